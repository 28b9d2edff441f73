"""The point that a report is about, and what is known around it. All is in the method's coordinates."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.derivatives import Derivatives, FirstDerivatives, Jacobian, SecondDerivatives, own_moves
from clarsta_core.method import Context
from clarsta_core.report import tuning
from clarsta_core.rounds import Mask, Point, Vector
from clarsta_core.run import Run
from clarsta_core.sets import Region
from clarsta_core.sets.limits import Matrix
from clarsta_core.standard_errors.linearization import column_norms
from clarsta_core.variables import Variables


@dataclass(frozen=True)
class Site:
    context: Context
    variables: Variables | None
    x0: Vector
    best: Point  # or else the nearest miss
    believed: Point | None  # under noise, the point that is recommended
    known: list[Derivatives]
    has_converged: bool
    names: Sequence[str] | None = None

    @classmethod
    def of(
        cls, run: Run, names: Sequence[str] | None = None, best: Point | None = None, recommended: Point | None = None
    ) -> Self | None:
        """At the run's own points, unless `best` is given. None until a point has a value."""
        own = run.context.best
        if best is None:
            best, recommended = own, run.recommended()
        if best is None:
            return None
        is_same = recommended is None or (recommended.value == best.value and np.array_equal(recommended.x, best.x))
        has_converged = own is not None and own.value == best.value and any(each.converged for each in run.optima()[:1])
        believed = None if is_same else recommended
        return cls(run.context, run.variables, run.start.x0, best, believed, run.derivatives(), has_converged, names)

    @property
    def x(self) -> Vector:
        return (self.believed or self.best).x

    @cached_property
    def units(self) -> Vector:
        """The change in each of the user's variables for a unit of its coordinate."""
        return self.variables.slopes(self.x) if self.variables else np.ones(len(self.x))

    @cached_property
    def is_stepped(self) -> Mask:
        return np.isin(np.arange(len(self.x)), self.context.grid.variables if self.context.grid else ())

    @cached_property
    def region(self) -> Region:
        """In which the point can move by a little, so with its stepped variables fixed."""
        region, grid = self.context.region, self.context.grid
        return region if grid is None else region.holding(self.x, grid.variables)

    @property
    def meets_limits(self) -> bool:
        return not self.context.violation(self.best.outputs)

    @cached_property
    def residuals(self) -> Vector | None:
        misfit, predictions = self.context.misfit, self.best.predictions
        return None if misfit is None or predictions is None else misfit.residuals(predictions)

    @cached_property
    def jacobians(self) -> list[Jacobian]:
        """Those whose errors are known."""
        return [each for each in self._near if isinstance(each, Jacobian) and each.blur is not None]

    @cached_property
    def gradients(self) -> list[FirstDerivatives]:
        """Rounding can make a model sure of any slopes, so one counts only where no differences contradict it."""
        known = [each for each in self._near if isinstance(each, FirstDerivatives)]
        measured = [each for each in known if each.source == "differences"]
        modelled = [
            each
            for each in known
            if each.source == "model" and not any(self._contradicts(other, each) for other in measured)
        ]
        return measured + modelled + ([] if self.believed else [self._gradient_by(each) for each in self.jacobians])

    @cached_property
    def bends(self) -> tuple[Vector, Vector]:
        """For each variable, the second derivative that is least in doubt, and that doubt; NaN if there is none."""
        known = [each for each in self._near if isinstance(each, SecondDerivatives)]
        known += [self._bends_by(each) for each in self.jacobians]
        if not known:
            return np.full(len(self.x), np.nan), np.full(len(self.x), np.nan)
        values, errors = np.array([each.values for each in known]), np.array([each.errors for each in known])
        shares = np.array([[tuning.BEND_DOUBTS[each.source]] for each in known])
        # They are compared at one size, or a source would seem sure merely because it has found a small one.
        doubts = errors + shares * np.fmax.reduce(abs(values) - errors).clip(0.0)
        chosen = np.where(np.isnan(values + doubts), np.inf, doubts).argmin(axis=0), np.arange(len(self.x))
        return values[chosen], (errors + shares * abs(values))[chosen]

    @cached_property
    def sure_bends(self) -> Vector:
        """The same, but 0 where it does not stand out from its doubt."""
        bends, doubts = self.bends
        return np.where(abs(bends) > doubts, bends, 0.0)

    @cached_property
    def moves(self) -> Matrix | None:
        """Where there are equalities, a row for each variable: its own move. None if they would be too many."""
        if not self.context.region.tied.any() or (own := own_moves(self.context.region, self.context.scale)) is None:
            return None
        return sparse.eye_array(len(self.x), format="csc")[:, own[0]] @ sparse.csr_array(own[1])

    def along_moves(self, rates: Vector) -> Vector:
        """For each variable, a slope for each unit that it moves while others keep the equalities."""
        if self.moves is None:
            return np.where(self.context.region.tied, np.nan, rates)
        return self.moves @ np.where(self.context.region.fixed, 0.0, rates) / self.moves.diagonal()

    def drift_since(self, gradient: FirstDerivatives) -> Vector:
        """Of each slope, on the way from where it was measured."""
        return self.sure_bends * (self.x - gradient.center)

    def offsets(self, derivatives: Derivatives) -> Vector:
        """From where they were measured, in units of the scale."""
        return (self.x - derivatives.center) / self.context.scale

    @cached_property
    def _near(self) -> list[Derivatives]:
        return [each for each in self.known if abs(self.offsets(each)).max() <= tuning.SAME_SURROUNDINGS]

    def _contradicts(self, measured: FirstDerivatives, modelled: FirstDerivatives) -> bool:
        """By more than half of the slopes, and by more than their errors and their way explain."""
        rows, region, scale = len(modelled.values), self.context.region, self.context.scale
        slopes, errors = measured.values[:rows], np.nan_to_num(measured.errors[:rows] * scale)
        lengths, misses = (
            np.linalg.norm(region.tangent(np.nan_to_num(each) * scale**2, scale) / scale, axis=1)
            for each in (slopes, slopes - modelled.values)
        )
        drift = np.linalg.norm(self.sure_bends * (measured.center - modelled.center) * scale)
        return bool((misses > lengths / 2 + tuning.MODEL_DOUBT * np.linalg.norm(errors, axis=1) + drift).any())

    def _gradient_by(self, jacobian: Jacobian) -> FirstDerivatives:
        residuals = self.residuals
        assert residuals is not None and jacobian.blur is not None
        slopes = np.where(self.region.fixed, np.nan, 2 * residuals @ jacobian.matrix)
        errors = 2 * np.linalg.norm(residuals) / np.sqrt(len(residuals)) * column_norms(jacobian.blur.T)
        errors *= tuning.MODEL_DOUBT if jacobian.source == "model" else 1.0
        return FirstDerivatives("jacobian", jacobian.center, slopes[None], errors[None])

    def _bends_by(self, jacobian: Jacobian) -> SecondDerivatives:
        """Those of Gauss and Newton."""
        matrix, blur, shares = jacobian.matrix, jacobian.blur, np.where(self.context.region.tied, np.nan, 1.0)
        assert blur is not None
        if self.moves is not None:
            matrix, blur, shares = matrix @ self.moves.T, self.moves @ blur, self.moves.diagonal()
        squares = 2 * np.array([column_norms(matrix), column_norms(blur.T)]) ** 2 / shares**2
        return SecondDerivatives("jacobian", jacobian.center, *np.where(self.region.fixed, np.nan, squares))
