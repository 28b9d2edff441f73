"""Interpolation under limits on outputs: each step minimizes the value's model within the models of the limits."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.interpolation.geometry import either_side, opening_step
from clarsta_core.adaptive.interpolation.iteration import Interpolation
from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.aim import Aim, safety_of, sure_point
from clarsta_core.adaptive.interpolation.limited.entries import Belief, Entries
from clarsta_core.adaptive.interpolation.limited.model import LimitedModel
from clarsta_core.adaptive.interpolation.neighbourhood import Chart, Neighbourhood, Step
from clarsta_core.adaptive.interpolation.reliability import Reliability
from clarsta_core.adaptive.interpolation.samples import Nearby, fence
from clarsta_core.adaptive.interpolation.trials import Trials
from clarsta_core.adaptive.interpolation.tuning import FINAL_RADIUS, STAND_IN_POINT, STUCK
from clarsta_core.adaptive.interpolation.vector.region import first_region, resizing
from clarsta_core.adaptive.interpolation.vector.samples import VectorSamples
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior
from clarsta_core.adaptive.limits.noise import VectorNoise, VectorProbe
from clarsta_core.adaptive.limits.penalty import Penalty
from clarsta_core.adaptive.limits.results import Result, Standing, head, vectors_of
from clarsta_core.adaptive.limits.tuning import OVER_MULTIPLIER, SLOPE_SHOWS
from clarsta_core.adaptive.noise.tuning import FLOAT_ERROR
from clarsta_core.adaptive.phase import Phase
from clarsta_core.derivatives import (
    Along,
    Derivatives,
    Jacobian,
    of_model,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("limited_interpolation", "belief noise penalty multipliers slopes unexplored mended promised")
@dataclass
class LimitedInterpolation(Interpolation[LimitedModel]):
    samples: VectorSamples
    belief: Belief
    noise: VectorNoise
    penalty: Penalty
    multipliers: Vector
    slopes: Vector  # of the value and the excesses, as lengths in units of the scale
    unexplored: Vector  # projects on the directions that the opening has yet to sample
    mended: int = 0  # points spent on the model since the last step
    promised: float = np.inf  # by the last step

    @classmethod
    def begin(
        cls, context: Context, start: Result, first_value: float, noise: VectorNoise, share: float | None
    ) -> Self:
        """With this `share` of the usual first radius; None at the start of a run."""
        chart, count = Chart.of(context, start.x), head(context) - 1
        trust = first_region(context, chart, start.x, share is None, tuning.LIMITED_REGION)
        trust.resize(share := share or 1.0)
        samples = VectorSamples(start.x[None, chart.independent], np.array([start.value]), vectors=start.vector[None])
        shared = chart, trust, samples, Point(start.x, start.value), first_value, Reliability(), 0.0, None
        belief, unexplored = Belief(Prior(1.0, tuning.LIMITED_BEND, share)), np.eye(len(chart.independent))
        return cls(*shared, belief, noise, Penalty.none(count), np.zeros(count), np.ones(1 + count), unexplored)

    @property
    def center(self) -> Result:
        return Result(self.incumbent.x, self.samples.central)

    def standing(self, context: Context) -> Standing:
        """By the models, which know the noise."""
        entries = self._entries(context, self._nearby(context))
        center = Result(self.incumbent.x, np.append(entries.center, self.samples.central[len(entries.center) :]))
        return Standing(center, self.multipliers, self.slopes, safety_of(context, entries, self.noise), True)

    def derivatives(self, context: Context) -> list[Derivatives]:
        nearby, count, x = self._nearby(context), len(self.slopes), self.incumbent.x
        if len(nearby.usable) < self._dimension:
            return []
        entries = self._entries(context, nearby, rotates=False)
        deviations = self.noise.deviations(context, self.samples.central)

        def along(moves: Vector) -> Along:
            offsets = self._as_offsets(moves)
            return entries.along(offsets, deviations, self._leverages(nearby, offsets))

        known = of_model(context.region, context.scale, x, along, deviations)
        if len(nearby.usable) < 2 * self._dimension:
            known = known[:1]
        if self.samples.vectors.shape[1] > count:
            known.append(Jacobian("model", x, self._by_variables(entries.residual_slopes, len(x)).T))
        return known

    def first_slopes(self, context: Context) -> Vector | None:
        """Of the value and the excesses, in units of the scale, once the opening has ended. 0 where noise hides one."""
        if self.phase or self._directions_left:
            return None
        samples, independent, count = self.samples, self.chart.independent, len(self.slopes)
        known, slopes = ~np.isnan(samples.values), np.zeros((count, len(context.scale)))
        moves = (samples.coordinates[known] - samples.coordinates[samples.center]) / context.scale[independent]
        inverse, rises = np.linalg.pinv(moves), (samples.vectors[known] - samples.central)[:, :count]
        errors = self.noise.deviations(context, samples.central) + FLOAT_ERROR * abs(rises)
        found = inverse @ rises
        slopes[:, independent] = np.where(abs(found) > SLOPE_SHOWS * abs(inverse) @ errors, found, 0.0).T
        return slopes

    def move_to(self, context: Context, better: Result) -> None:
        self.samples.add_vectors(better.vector)
        self.adopt(context, Point(better.x, better.value))

    def _groundwork(self, context: Context) -> Phase | None:
        if left := self._directions_left:
            length = tuning.NOISY_OPENING if self.noise.measured.any() else tuning.LIMITED_OPENING
            steps, place = [], self._place(context, length * self._dimension**-0.5)
            for _ in range(min(left, context.settings.parallelism)):
                step, self.unexplored = opening_step(place, self.unexplored)
                steps.append(step)
            return Trials.of(self.incumbent.x, [], steps)
        if self.reliability.setbacks >= STUCK and self.noise.is_outdated(context, self.samples.central):
            return VectorProbe.at(context, self.center, self.noise.is_unread)
        return None

    def _take(self, context: Context, ended: Phase) -> None:
        if isinstance(ended, VectorProbe):
            self._hear(context, ended)
        elif isinstance(ended, Trials):
            self._judge(context, ended)

    def _hear(self, context: Context, probe: VectorProbe) -> None:
        """Steps that noise has spoilt have shrunk the region for nothing, and made every entry look curved."""
        is_news = not self.noise.measured.any()
        self.noise.take_probe(context, probe)
        if is_news and self.noise.measured.any():
            start = self.begin(context, self.center, self.first_value, self.noise, 1.0)
            self.trust, self.belief, self.unexplored = start.trust, start.belief, start.unexplored
            self.penalty, self.reliability = start.penalty, start.reliability

    def _judge(self, context: Context, trials: Trials) -> None:
        (points, values), samples, first = trials.result, self.samples, len(self.samples.values)
        vectors = vectors_of(context, points, values)
        self.noise.observe(context, points, values)
        self.take_samples(points, values)
        samples.add_vectors(vectors)
        if self.belief.curvatures is None:  # the opening
            return
        samples.strike(first + np.flatnonzero(self._are_wild(vectors)))
        gains = self._move_on(context, points)
        if len(trials.promises):
            gain, promised, length = trials.to_judge_by(gains)
            self._log_step(context, gain, promised, length)
            is_fenced = gain == -np.inf and fence(self._nearby(context))[1].size > 0
            factor = resizing(gain, promised, length, self.noise_deviation, is_fenced, tuning.LIMITED_REGION)
            self._resize(context, min(factor, self._most_growth) if self.reliability.inaudible else factor)
            self.mended, self.promised = 0, promised
        elif np.isnan(gains).all():
            self._shrink_after_failure(context, self._nearby(context))
        if samples.is_full:
            samples.forget_farthest(self._place(context))

    def _are_wild(self, vectors: Vector) -> Vector:
        """Such a change is a penalty or an overflow. It would swamp all that the models have seen."""
        assert self.belief.curvatures is not None
        count, central = len(self.slopes), self.samples.central
        moves = self.samples.coordinates[-len(vectors) :] - self.samples.coordinates[self.samples.center]
        lengths = np.linalg.norm(np.linalg.solve(self.trust.axes.T, moves.T), axis=0)[:, None]
        expected = self.slopes * self.trust.radius * lengths + abs(central[:count])
        expected += self.belief.curvatures * (self.belief.prior.size * lengths) ** 2
        # Of an entry that has been flat so far, such as max(0, excess), nothing is expected.
        has_moved = (abs(self.samples.vectors[: -len(vectors), :count] - central[:count]) > 0).any(axis=0)
        return (has_moved & (abs(vectors[:, :count] - central[:count]) > tuning.WILD_RESULT * expected)).any(axis=1)

    def _move_on(self, context: Context, points: Round) -> Vector:
        """To the new point of least merit, if it gains; under noise, by the models. Gives the new points' gains."""
        samples, first = self.samples, len(self.samples.values) - len(points)
        estimates = np.where(np.isnan(samples.values)[:, None], np.nan, samples.vectors[:, : len(self.slopes)])
        if self.noise.random and len((nearby := self._nearby(context)).usable):
            entries = self._entries(context, nearby)
            estimates[np.append(samples.center, nearby.usable)] = entries.denoised
            estimates[:, 1:] += safety_of(context, entries, self.noise)
        gains = self.penalty.gain(estimates[samples.center], estimates[first:])
        if (gains > 0).any():
            chosen = int(np.nanargmax(gains))
            samples.move_center(first + chosen)
            self.incumbent = Point(points[chosen], float(estimates[first + chosen, 0]))
        return gains

    def _nearby(self, context: Context) -> Nearby:
        return self.samples.around(self._place(context), self.noise.random)

    def _entries(self, context: Context, nearby: Nearby, rotates: bool = True) -> Entries:
        offsets, rows = nearby.offsets[nearby.usable], np.append(self.samples.center, nearby.usable)
        if not len(offsets):
            offsets, rows = np.full((1, self._dimension), STAND_IN_POINT), rows[[0, 0]]
        deviations = self.noise.deviations(context, self.samples.central)
        return Entries(offsets, self.samples.vectors[rows], self.belief, deviations, self.noise.measured > 0, rotates)

    def _fit(self, context: Context, nearby: Nearby) -> LimitedModel:
        entries, noise = self._entries(context, nearby), self.noise
        if noise.random:
            offset = self._place(context).offsets(noise.sure.x[self.chart.independent]) if noise.sure else None
            noise.vouch_for(sure_point(context, entries, noise, self.center, offset))
        rates = np.linalg.solve(self.trust.axes, entries.slopes(entries.origin)[1:].T)
        sway = abs(self.samples.coordinates[self.samples.center]) @ abs(rates)
        aim = Aim.of(context, entries, noise, sway, self.first_value)
        return LimitedModel(entries, self.belief.prior.size, self.penalty, aim, self.multipliers, self.promised)

    def _learn(self, context: Context, model: LimitedModel, step: Step, trials: Trials | None) -> None:
        self.penalty, self.multipliers, self.slopes = model.penalty, model.multipliers, model.units / self.trust.radius
        self.belief, stretch, deviations = model.entries.lesson(model.weights)
        if self.noise.random:
            self.noise.revise(deviations)
            weights = model.weights * np.append(1.0, np.full(len(self.multipliers), OVER_MULTIPLIER))  # as in the merit
            self.noise_deviation = float(np.linalg.norm(weights * self.noise.measured))
        self.trust.stretch(stretch)
        if context.settings.max_radius < self.trust.radius:
            self._resize(context, 1.0)

    def _is_useful(self, model: LimitedModel, step: Step) -> bool:
        """A centre that just misses the limits is worth a step, however little the merit gains."""
        misses = bool((model.center[1:] > 0).any()) and model.penalty.units is None
        return step.length > 0 and model.decrease(step.offset) > (0.0 if misses else model.negligible)

    def _is_settled(self, model: LimitedModel, step: Step) -> bool:
        """A step that loses merit shows a solver at a loss, which a smaller region helps."""
        return model.decrease(step.offset) > -model.negligible and not self.noise.random

    def _geometry_steps(
        self, context: Context, place: Neighbourhood, nearby: Nearby, model: LimitedModel, step: Step
    ) -> list[Step]:
        """Along the directions whose doubt would cost the step more than it promises."""
        if self.mended >= self._dimension:
            return []
        losses, directions = model.losses(step)
        # Steps that have failed show more doubt than the model knows of.
        price = tuning.LIMITED_WORTH * tuning.AFTER_SETBACK ** min(self.reliability.setbacks, STUCK)
        worth = max(price * model.decrease(step.offset), model.negligible)
        directions = directions[np.cumsum(losses[::-1])[::-1] > worth][: max(context.settings.parallelism - 1, 1)]
        self.mended += len(directions)
        length = 1.0 if self.noise.measured.any() else max(tuning.LIMITED_MENDING * step.length, tuning.LEAST_MENDING)
        near = self._place(context, length) if len(directions) else place
        return [either_side(near, -each if each @ model.gradient > 0 else each) for each in directions]

    @property
    def _most_growth(self) -> float:
        """Under noise a wider region helps only until its curvature stands far out."""
        assert self.belief.curvatures is not None
        curvature = float(np.append(1.0, self.multipliers) @ self.belief.curvatures) * self.belief.prior.size**2
        return max((tuning.CURVATURE_HEARD * self.noise_deviation / curvature) ** 0.5, tuning.LIMITED_REGION.kept)

    @property
    def _directions_left(self) -> int:
        return round(float(self.unexplored.trace()))

    def _resize(self, context: Context, factor: float) -> float:
        factor = super()._resize(context, factor)
        self.belief = self.belief.resized(factor)
        return factor

    def _is_exhausted(self, context: Context) -> bool:
        within = FINAL_RADIUS < self.belief.prior.size < tuning.LIMITED_RUNAWAY
        is_lost_in_noise = self.reliability.inaudible > tuning.LIMITED_PATIENCE * (self._dimension + 1)
        return is_lost_in_noise or not within or self.trust.radius < context.settings.min_radius
