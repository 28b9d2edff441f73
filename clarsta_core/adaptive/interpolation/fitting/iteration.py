"""Interpolation of a fit's residuals. A point is spent on the model only where that is expected to pay."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from clarsta_core.adaptive.interpolation.fitting import tuning
from clarsta_core.adaptive.interpolation.fitting.model import SquaresModel
from clarsta_core.adaptive.interpolation.fitting.opening import Opening, sample_length
from clarsta_core.adaptive.interpolation.geometry import either_side, opening_step
from clarsta_core.adaptive.interpolation.iteration import Interpolation
from clarsta_core.adaptive.interpolation.neighbourhood import Chart, Neighbourhood, Step
from clarsta_core.adaptive.interpolation.reliability import Reliability
from clarsta_core.adaptive.interpolation.samples import Nearby, fence
from clarsta_core.adaptive.interpolation.trials import Trials
from clarsta_core.adaptive.interpolation.tuning import FINAL_RADIUS, STAND_IN_POINT, STUCK
from clarsta_core.adaptive.interpolation.vector.region import first_region, resizing
from clarsta_core.adaptive.interpolation.vector.samples import VectorSamples, fewest_points
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior
from clarsta_core.adaptive.noise.resolution import Resolution
from clarsta_core.adaptive.noise.tuning import OUTGROWN
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.scale.tuning import SCALE_LIMITS
from clarsta_core.derivatives import (
    Derivatives,
    Jacobian,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("fit_interpolation", "prior resolution opening steepness mended listens listened_at")
@dataclass
class FitInterpolation(Interpolation[SquaresModel]):
    samples: VectorSamples
    prior: Prior
    resolution: Resolution
    opening: Opening | None  # None once it is over
    steepness: float = 0.0  # the most that the opening saw the residuals change, for each of the prior's lengths
    mended: int = 0  # points spent on the model since the last step
    listens: bool = False  # the next point all but repeats the centre, to hear the noise
    listened_at: float = np.inf  # the value where that was last done

    @staticmethod
    def suits(context: Context, start: Point) -> bool:
        """Whether the start's residuals are known, and those of enough points fit in memory."""
        residuals, points = context.residuals_at(start.x), fewest_points(context.region.free_dimension)
        return residuals is not None and points * len(residuals) <= tuning.MOST_RESIDUALS

    @classmethod
    def begin(cls, context: Context, start: Point, first_value: float) -> Self:
        chart, residuals, resolution = Chart.of(context, start.x), context.residuals_at(start.x), Resolution()
        assert residuals is not None
        resolution.observe(context)
        trust = first_region(context, chart, start.x, start.value == first_value, tuning.FIT_REGION)
        samples = VectorSamples(start.x[None, chart.independent], np.array([start.value]), vectors=residuals[None])
        prior = Prior(tuning.FIRST_CURVATURE * start.value, tuning.FIRST_BEND, 1.0)
        opening = Opening(np.eye(len(chart.independent)), whispers=True)
        return cls(chart, trust, samples, start, first_value, Reliability(), 0.0, None, prior, resolution, opening)

    def adopt(self, context: Context, better: Point) -> None:
        residuals = context.residuals_at(better.x)
        assert residuals is not None
        self.samples.add_vectors(residuals)
        super().adopt(context, better)

    @property
    def is_lost_in_noise(self) -> bool:
        return self.reliability.inaudible > tuning.NOISY_STEPS * (self._dimension + 1)

    def learned_scale(self, context: Context) -> Vector:
        """The trust region's extent in each variable, at the size that it had first."""
        extents = np.linalg.norm(self.trust.axes @ self.chart.basis, axis=0) / self.prior.size
        return np.where(extents > 0, np.clip(extents, *SCALE_LIMITS), context.scale)

    def derivatives(self, context: Context) -> list[Derivatives]:
        """At the centre; or at the best point, if that is no mere lucky reading."""
        if self.opening or context.best is None:
            return []
        place, x = self._place(context), self.incumbent.x if self.noise_deviation else context.best.x
        surrogate = self._fit(context, self.samples.around(place, self.noise_deviation > 0), rotates=False).surrogate
        slopes = self._by_variables(surrogate.slopes(place.offsets(x[self.chart.independent])), len(x))
        return [Jacobian("model", x, slopes.T, self._by_variables(surrogate.doubt, len(x)))]

    def _groundwork(self, context: Context) -> Phase | None:
        x, is_stuck = self.incumbent.x, self.reliability.setbacks >= STUCK and not self.prior.noise
        self.listens = self.listens or (is_stuck and OUTGROWN * self.incumbent.value < self.listened_at)
        if self._is_exhausted(context):
            return None
        if self.listens:
            place = self._place(context, tuning.REPEAT_LENGTH)
            return Trials.of(x, [], [opening_step(place, np.eye(self._dimension))[0]])
        if self.opening is None:
            return None
        steps = self.opening.steps(partial(self._place, context), self._sample_length, context.settings.parallelism)
        return Trials.of(x, [], steps)

    def _take(self, context: Context, ended: Phase) -> None:
        assert isinstance(ended, Trials)
        (points, values), first = ended.result, len(self.samples.values)
        assert points.residuals is not None
        self.take_samples(points, values)
        self.samples.add_vectors(points.residuals)
        self.resolution.observe(context, points)
        offsets = self._place(context).offsets(self.samples.coordinates[first:])
        changes = np.linalg.norm(points.residuals - self.samples.central, axis=1)
        expected = self.steepness * self.prior.size * np.linalg.norm(offsets, axis=1)
        # Such a change is a penalty or an overflow. It would swamp all that the model has seen.
        is_wild = changes > tuning.WILD * (math.sqrt(self.incumbent.value) + expected)
        if self.listens:
            self._hear(float(changes[0]) if not is_wild[0] else np.nan, float(expected[0]))
        elif self.opening:
            self._take_opening(context, self.opening, points, offsets, changes)
        else:
            self.samples.strike(first + np.flatnonzero(is_wild))
            self._judge(context, ended, first)
        self.noise_deviation = 2 * math.sqrt(self.prior.noise) * float(np.linalg.norm(self.samples.central**2))
        self._resize(context, 1.0)  # a stretch may have passed the largest radius
        self.samples.forget_farthest(self._place(context))

    def _hear(self, change: float, expected: float) -> None:
        self.listens, self.listened_at = False, self.incumbent.value
        if change > tuning.HEARD * (expected + math.sqrt(self.resolution.variance)):
            self.prior = replace(self.prior, noise=change**2 / (2 * self.incumbent.value))
        if self.opening:
            self.steepness = 0.0
            self._open_anew(keeps_last=self.prior.noise > 0)

    def _open_anew(self, keeps_last: bool = False) -> None:
        self.opening = Opening(np.eye(self._dimension), whispers=False)
        self.samples.drop(np.arange(len(self.samples.values) - keeps_last))

    def _take_opening(
        self, context: Context, opening: Opening, points: Round, offsets: Vector, changes: Vector
    ) -> None:
        size, noise = math.sqrt(self.incumbent.value), math.sqrt(self._variance)
        if opening.whispers and changes[0] > tuning.LOUD_WHISPER * size + tuning.HEARD * noise:
            self.listens, self.steepness = True, float(changes[0] / np.linalg.norm(offsets[0]))
            return
        if self._sample_length > tuning.TOO_SHORT * opening.shortest and not (opening.whispers and len(changes) == 1):
            self._open_anew()
            return
        lesson = opening.take(offsets, changes, size, noise, self._sample_length)
        if self.prior.noise and not lesson.useless:  # such long samples may well gain
            place = self._place(context)
            nearby = self.samples.around(place, noisy=True)
            self._move_center(place, nearby, points, lambda: self._fit(context, nearby).misreadings)
        self.samples.drop(len(self.samples.values) - len(changes) + np.array(lesson.useless, int))
        self.trust.stretch(lesson.stretch)
        self.steepness = max(self.steepness, lesson.steepness / self.prior.size, size)
        self.opening = None if opening.is_over else opening

    def _judge(self, context: Context, trials: Trials, first: int) -> None:
        place, samples = self._place(context), self.samples
        nearby = samples.around(place, self.noise_deviation > 0)
        model, estimates = self._fit(context, nearby), samples.values.copy()
        self.prior, stretch = model.surrogate.learned()
        slopes = np.linalg.solve(self.trust.axes, model.surrogate.slopes(np.zeros(self._dimension)))
        self.resolution.take_slopes(np.square(slopes).sum(axis=1) * samples.coordinates[samples.center] ** 2)
        if self.noise_deviation:
            estimates[np.append(samples.center, nearby.usable)] -= model.misreadings
        gains = estimates[samples.center] - estimates[first:]
        self._move_center(place, nearby, trials.result[0], lambda: self._fit(context, nearby).misreadings)
        if len(trials.promises):
            gain, promised, length = trials.to_judge_by(gains)
            self._log_step(context, gain, promised, length)
            is_fenced = gain == -np.inf and fence(nearby)[1].size > 0
            self._resize(context, resizing(gain, promised, length, self.noise_deviation, is_fenced, tuning.FIT_REGION))
            self.mended = 0
        elif np.isnan(gains).all():
            self._shrink_after_failure(context, nearby)
        self.trust.stretch(stretch)

    def _fit(self, context: Context, nearby: Nearby, rotates: bool = True) -> SquaresModel:
        offsets, rows = nearby.offsets[nearby.usable], np.append(self.samples.center, nearby.usable)
        if not len(offsets):
            offsets, rows = np.full((1, self._dimension), STAND_IN_POINT), rows[[0, 0]]
        return SquaresModel(offsets, self.samples.vectors[rows], self.prior, self.resolution.variance, rotates)

    def _learn(self, context: Context, model: SquaresModel, step: Step, trials: Trials | None) -> None:
        """It learns from the model that judges the round."""

    def _is_useful(self, model: SquaresModel, step: Step) -> bool:
        return model.decrease(step.offset) > self._negligible

    def _is_settled(self, model: SquaresModel, step: Step) -> bool:
        """A model may have found no step at all because it curves so much within the region."""
        return bool(step.length or np.linalg.norm(model.gradient) <= self._negligible)

    def _geometry_steps(
        self, context: Context, place: Neighbourhood, nearby: Nearby, model: SquaresModel, step: Step
    ) -> list[Step]:
        """Along the directions whose doubt would cost the step more than it promises."""
        if self.mended >= self._dimension:
            return []
        losses, directions = model.losses(place, step)
        worth = tuning.WORTH_A_NOISY_POINT if self.prior.noise else tuning.WORTH_A_POINT
        is_due = np.cumsum(losses[::-1])[::-1] > max(worth * model.decrease(step.offset), self._negligible)
        directions = directions[is_due][: max(context.settings.parallelism - 1, 1)]
        if not len(directions):
            return []
        self.mended += len(directions)
        audible = tuning.AUDIBLE_LENGTH * (self._variance / self.prior.curvature) ** (1 / 4) / self.prior.size
        near = self._place(context, max(tuning.MENDING_LENGTH * step.length, min(audible, 1.0)))
        return [either_side(near, -each if each @ model.gradient > 0 else each) for each in directions]

    def _resize(self, context: Context, factor: float) -> float:
        factor = super()._resize(context, factor)
        self.prior = replace(self.prior, size=float(self.prior.size * factor))
        return factor

    def _is_exhausted(self, context: Context) -> bool:
        within = (
            FINAL_RADIUS < self.prior.size < tuning.RUNAWAY_SIZE and self.trust.radius >= context.settings.min_radius
        )
        return self.is_lost_in_noise or not within or self.incumbent.value <= self._negligible

    @property
    def _variance(self) -> float:
        """Of the noise and rounding at the centre, summed over the residuals."""
        return self.prior.noise * self.incumbent.value + self.resolution.variance

    @property
    def _sample_length(self) -> float:
        return sample_length(self._variance, self.incumbent.value)

    @property
    def _negligible(self) -> float:
        return self.resolution.negligible(self.incumbent.value, self.first_value, len(self.samples.central))
