"""What the samples say of the surroundings of a centre: which points would gain, and which would teach the most."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.limits.results import head, limits_of
from clarsta_core.fingerprints import among, fingerprints
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import Frame
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.model import Model, Prior
from clarsta_core.stepped.samples import Sample, Samples, violations
from clarsta_core.stepped.subproblem import ModelledLimits, Subproblem


class Forecast(NamedTuple):
    """A row for each point: the cost's rise and then the limits' excesses, and their standard errors."""

    results: Vector
    errors: Vector

    def ranks(self, context: Context, boldness: float) -> tuple[Vector, Vector]:
        """The violations and the rises, if the model errs by so many standard errors in each point's favour."""
        hoped = self.results - boldness * self.errors
        return violations(context, hoped[:, 1:]), hoped[:, 0]


class Outlook:
    """The variables `held` are in the model, but stay where they are."""

    def __init__(
        self,
        context: Context,
        memory: Memory,
        samples: Samples,
        center: Sample,
        radius: float,
        held: Mask,
        prior: Prior,
    ) -> None:
        self._context, self._head, self.memory, self.center, self.held = context, head(context), memory, center, held
        self.frame = Frame(context, center.x, samples.variables, memory.units[samples.variables])
        self.grid_radius = _grid_radius(self.frame.spacing[~held])
        self.radius = max(radius, self.grid_radius) or context.settings.initial_radius
        offsets, rises = self.frame.offset_of(samples.parts), samples.results - center.result
        self._samples, self._tried, self._has_failed = samples, offsets, _failed(offsets, rises[:, 0])
        if len(residuals := center.result[self._head :]):  # the rest of the cost is the square of their changes
            rises[:, 0] = 2 * rises[:, self._head :] @ residuals
        self.rows = _modelled(offsets, rises, ~self._has_failed, self.radius, memory.is_random)
        changes = int(np.clip(tuning.PRIOR_WORK // (len(self.rows) ** 2 + 1), 1, tuning.MOST_PRIOR_CHANGES))
        self.model = Model.likeliest(offsets[self.rows], rises[self.rows], self._head, prior, changes, memory.noise_is)
        self.luck = self.model.luck * memory.is_random
        self.noise = self.model.sizes * np.sqrt(self.model.prior.noise)

    @property
    def has_few_samples(self) -> bool:
        return len(self.rows) < 2 * len(self.held)

    @property
    def smoothed_center(self) -> Sample:
        result = self.center.result - self.luck
        if len(residuals := result[self._head :]):
            result[0] = residuals @ residuals
        return Sample(self.center.x, result)

    @property
    def evening_factors(self) -> Vector:
        """For the units, a part of the way to those in which all curvatures are equal."""
        curvatures = self.hessian.diagonal()
        if self.has_few_samples or not (is_curved := curvatures > 0).any():
            return np.ones(len(curvatures))
        logarithms = np.log(np.where(is_curved, curvatures, np.nan))
        factors = np.exp(tuning.UNIT_PACE * np.nan_to_num(np.nanmean(logarithms) - logarithms))
        return factors.clip(1 / tuning.UNIT_CHANGE, tuning.UNIT_CHANGE)

    @cached_property
    def hessian(self) -> Vector:
        """Of the cost."""
        jacobian = self.model.slopes[:, self._head :]
        return self.model.hessian(np.ones(1)) + 2 * jacobian @ jacobian.T

    def forecast(self, offsets: Vector) -> Forecast:
        rises = self.model.predict(offsets)
        results = rises[:, : self._head] + self._excesses_with_cost
        changes = rises[:, self._head :]
        results[:, 0] += np.vecdot(changes, changes - 2 * self.luck[self._head :])
        return Forecast(results, self.model.errors(offsets))

    def subproblem(self, widths: Vector, held: Mask) -> Subproblem:
        limits = ModelledLimits(self._linearized, self._limits_hessian) if self._head > 1 else None
        gradient = self.model.slopes[:, 0] - 2 * self.model.slopes[:, self._head :] @ self.luck[self._head :]
        return Subproblem(self.frame, gradient, self.hessian, widths, held, limits)

    def steps(self, examined: int = tuning.EXAMINED, known: int = tuning.EXAMINED_KNOWN) -> Vector:
        """The model's best points with other steps than the centre's: so many with new steps, and with known ones."""
        frame = self.frame
        if not self.grid_radius:
            return self._tried[:0]
        subproblem = self.subproblem(self.reach, self.held)
        offsets = subproblem.grid_points(tuning.BEAM_WIDTH if self.has_stalled else tuning.BEAM_WIDTH // 4)
        offsets = offsets[frame.pattern(offsets).any(axis=1)]
        if frame.is_stepped.all():  # where the region has cut the step short, the model would only favour longer ones
            return offsets[:examined] if subproblem.is_damped and not self.has_stalled else offsets
        is_known = among(fingerprints(frame.pattern(offsets)), fingerprints(frame.pattern(self._tried)))
        chosen = (*offsets[~is_known][:examined], *offsets[is_known][:known])
        return _stacked([subproblem.finished(offset) for offset in chosen], offsets)

    def adjustment(self) -> Vector:
        """The model's best point with the centre's steps: one row, or none."""
        held, center = self.frame.is_stepped, np.zeros(len(self.held))
        found = None if held.all() else self.subproblem(center + self.radius, held).finished(center)
        return _stacked([found], self._tried)

    @property
    def has_stalled(self) -> bool:
        return self.radius <= self.grid_radius

    @property
    def reach(self) -> Vector:
        """How far each variable may go in a move across the grid."""
        return np.maximum(self.radius, tuning.STEPS_IN_REACH * self.frame.spacing)

    def changes_at(self, x: Vector) -> Vector:
        """Of the cost and the excesses from the centre's; NaN if x is not among the samples."""
        rows = np.flatnonzero((self._samples.parts == x[self._samples.variables]).all(axis=1))
        result = self._samples.results[rows[0]] if len(rows) else np.nan
        return (result - self.center.result)[: self._head]

    def is_worth_trying(self, offset: Vector) -> bool:
        """Not if the nearest sample has failed, or is no better than the centre and as good as the same point."""
        distances = np.linalg.norm(self._tried - offset, axis=1)
        nearest, length = int(distances.argmin()), float(np.linalg.norm(offset))
        same_steps = not self.frame.pattern(self._tried[nearest] - offset).any()
        is_old = same_steps and distances[nearest] < tuning.TRIED_BEFORE * length and self._head == 1
        return not self._has_failed[nearest] and (self.memory.believed is not None or not is_old)

    def with_noise(self) -> Vector:
        """The deviations of the noise that would explain the samples best, whatever is known of it."""
        model = self.model
        model = Model.likeliest(
            model.offsets, model.rises, self._head, model.prior, 2 * len(tuning.PRIOR_CHANGES), "possible"
        )
        return model.sizes * np.sqrt(model.prior.noise)

    @cached_property
    def _excesses_with_cost(self) -> Vector:
        """The centre's entries in a forecast."""
        return np.append(0.0, (self.center.result - self.luck)[1 : self._head])

    def _linearized(self, offset: Vector) -> tuple[Vector, Vector]:
        """A step aims a little inside a limit, so that a good point is also a valid one."""
        forecast, gradients = self.forecast(offset[None]), self.model.gradients(offset, slice(1, self._head))
        margins = tuning.MARGIN_IN_ERRORS * forecast.errors[0, 1:] + tuning.LEAST_MARGIN * abs(gradients) @ abs(offset)
        margins = np.minimum(margins + tuning.THOROUGH * self.noise[1:], limits_of(self._context).sides.widths / 3)
        return forecast.results[0, 1:] + margins, gradients

    def _limits_hessian(self, weights: Vector) -> Vector:
        return self.model.hessian(np.append(0.0, weights))


def _grid_radius(spacing: Vector) -> float:
    """Under this, a trust region would hold few points of the coarsest steps. 0 if no variable has any."""
    coarse = spacing[spacing > spacing.max(initial=0.0) / tuning.ALIKE_STEPS]
    return tuning.STEPS_IN_REACH * float(np.median(coarse) * len(coarse) ** (1 / 4)) if len(coarse) else 0.0


def _failed(offsets: Vector, rises: Vector) -> Mask:
    """Failures, and penalties: rises out of all proportion to the usual ones."""
    lengths = np.linalg.norm(offsets, axis=1)
    steepness = rises / (lengths + lengths**4)
    usual = abs(steepness[np.isfinite(steepness) & (steepness != 0)])
    wild = tuning.WILD_RISE * np.quantile(usual, 1 / 2, method="lower") if len(usual) else np.inf
    return np.isnan(rises) | ((steepness > wild) & (lengths > 0))


def _modelled(offsets: Vector, rises: Vector, usable: Mask, radius: float, is_random: bool) -> Indices:
    """The rows of the nearest samples but the centre. Under noise every one counts; else a cluster counts once."""
    rows = np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")
    rows = rows[usable[rows] & (offsets[rows].any(axis=1) | (is_random & rises[rows].any(axis=1)))]
    if is_random:
        return rows[: tuning.MODEL_POINTS]
    cells, dimension = np.rint(offsets[rows] / (tuning.SAME_SAMPLE * radius)), offsets.shape[1]
    newest_first = np.argsort(-rows)
    first = np.sort(newest_first[np.unique(fingerprints(cells)[newest_first], return_index=True)[1]])
    enough = int(tuning.MODEL_SURPLUS * dimension * (dimension + 3) / 2) + tuning.MODEL_EXTRA
    return rows[first[cells[first].any(axis=1)]][: min(enough, tuning.MODEL_POINTS)]


def _stacked(offsets: list[Vector | None], like: Vector) -> Vector:
    return np.array([offset for offset in offsets if offset is not None]).reshape(-1, like.shape[1])
