"""The best point of a fit, in the terms of SciPy's `least_squares`."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult
from scipy.sparse.linalg import lsmr

from clarsta_core.optimizer import Optimizer
from clarsta_core.report import Site
from clarsta_core.report.fit_errors import fit_errors
from clarsta_core.report.prices import prices
from clarsta_core.rounds import Vector
from clarsta_core.scipy_interface.standing import Standing
from clarsta_core.sets import Region
from clarsta_core.sets.limits import EPSILON, Matrix
from clarsta_core.standard_errors import JACOBIAN_ACCURACY, Binding, Linearization, StandardErrors
from clarsta_core.standard_errors.linearization import column_norms, times_columns, times_rows

TANGENT_MOVE = 1e-4  # of the scale: the set looks like its tangent cone, and a projection's tolerance is still small
STATIONARY = 1e-10  # of the cost: a step that promises less shows that no limit is holding the fit back


class Solution:
    """Each part is worked out when it is first needed, as a run makes one of these in every iteration."""

    def __init__(self, optimizer: Optimizer, standing: Standing) -> None:
        self._optimizer, self._context, self._standing = optimizer, optimizer._run.context, standing
        self._best = self._context.best
        # All is worked out in the method's coordinates. `_slopes` turn those into the user's.
        self.x, variables = self._best.x if self._best else optimizer._run.start.x0, optimizer._run.variables
        self._users_x = variables.to_user(self.x) if variables else self.x
        self._slopes = variables.slopes(self.x) if variables else np.ones(len(self.x))
        self.cost = self._best.value / 2 if self._best else np.nan

    def progress(self) -> OptimizeResult:
        fun = np.array(self._best.predictions) if self._best else None
        counts = {"nfev": self._optimizer.evaluations, "nit": self._optimizer.iterations}
        return OptimizeResult(x=self._users_x.copy(), cost=self.cost, fun=fun, **counts, **self._standing.fields())

    def result(self) -> OptimizeResult:
        result, jac, linear = self.progress(), None, self._linear
        if linear:
            jac = times_columns(
                times_rows(linear.jacobian, np.sqrt(np.maximum(linear.bends, EPSILON))), 1 / self._slopes
            )
        gradient = None if self._gradient is None else self._gradient / self._slopes
        result.update(jac=jac, grad=gradient, optimality=self.optimality)
        result.update(active_mask=Binding(self._context.region, self.x, self._context.scale).sides, njev=None)
        return result

    @np.errstate(all="ignore")
    def standard_errors(self) -> StandardErrors:
        if self._obstacle:
            remark = f"no standard errors, and no optimality: {self._obstacle}"
            return StandardErrors(np.full(len(self.x), np.nan), remarks=[remark])
        if (site := Site.of(self._optimizer._run)) is None:
            return StandardErrors.unknown(len(self.x), "no point has a value")
        return fit_errors(site, prices(site, None).walls)

    @property
    def optimality(self) -> float:
        """The largest entry of the gradient, less what the binding constraints hold. NaN if one is nonlinear."""
        if (gradient := self._gradient) is None or self._obstacle:
            return np.nan
        region, steepest = self._region, np.abs(gradient / self._context.scale).max()
        if region.is_box or not steepest:
            return float(np.abs(gradient / self._slopes)[self._free].max(initial=0.0))
        length = TANGENT_MOVE / steepest
        return float(np.abs(region.project(self.x - length * gradient) - self.x).max() / length)

    @property
    def promise(self) -> float:
        """The fall in the cost that a Gauss-Newton step promises, heeding only the bounds that bind. NaN if unknown."""
        if not (linear := self._linear):
            return np.nan
        weights = np.sqrt(linear.weights)
        matrix: Matrix = times_rows(linear.jacobian, weights)[:, self._free]
        norms = column_norms(matrix)
        matrix, errors = times_columns(matrix, 1 / np.where(norms > 0, norms, 1)), weights * linear.errors
        if not sparse.issparse(matrix):
            step = np.linalg.lstsq(matrix, errors, rcond=JACOBIAN_ACCURACY)[0]
        else:
            step, ending = lsmr(matrix, errors, atol=JACOBIAN_ACCURACY, btol=JACOBIAN_ACCURACY)[:2]
            if ending == 7:  # out of iterations
                return np.nan
        return float(np.sum((matrix @ step) ** 2) / 2)

    @cached_property
    def _obstacle(self) -> str | None:
        return self._standing.obstacle(self.promise <= STATIONARY * self.cost) if self._context.limits else None

    @cached_property
    def _linear(self) -> Linearization | None:
        best, misfit, jacobian = self._best, self._context.misfit, self._optimizer.jacobian
        if best is None or best.predictions is None or misfit is None or jacobian is None:
            return None
        return Linearization.of(misfit, best.predictions, times_columns(jacobian, self._slopes))

    @cached_property
    def _gradient(self) -> Vector | None:
        return None if self._linear is None else self._linear.pulls @ self._linear.jacobian

    @cached_property
    def _binding(self) -> Binding:
        return Binding(self._region, self.x, self._context.scale)

    @cached_property
    def _region(self) -> Region:
        """In which the point can move by a little, so with its stepped variables fixed."""
        region, grid = self._context.region, self._context.grid
        return region if grid is None else region.holding(self.x, grid.variables)

    @property
    def _free(self) -> np.ndarray:
        """The variables that no bound keeps from going downhill."""
        assert self._gradient is not None
        return (self._binding.sides * self._gradient >= 0) & ~self._region.fixed
