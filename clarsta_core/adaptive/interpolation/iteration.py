"""A model-based trust-region iteration in the manner of Powell's. `Interpolation._next_phase` chooses each round."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.geometry import spare_steps
from clarsta_core.adaptive.interpolation.model import LocalModel
from clarsta_core.adaptive.interpolation.neighbourhood import Chart, Neighbourhood, Step
from clarsta_core.adaptive.interpolation.reliability import Reliability
from clarsta_core.adaptive.interpolation.samples import Nearby, Samples, fence
from clarsta_core.adaptive.interpolation.trials import Trials
from clarsta_core.adaptive.interpolation.trust import TrustRegion, shrinking_to
from clarsta_core.adaptive.phase import Phase
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.method import Context
from clarsta_core.rounds import OTHER_ROUND, Point, Round, Vector
from clarsta_core.state import stored

Kind = TypeVar("Kind", bound=LocalModel)


@stored("any_interpolation", "chart trust samples incumbent first_value reliability noise_deviation phase")
@dataclass
class Interpolation(ABC, Generic[Kind]):
    """What is the same whether the model is of single values, of a fit's residuals, or of outputs with limits too."""

    chart: Chart
    trust: TrustRegion
    samples: Samples
    incumbent: Point
    first_value: float
    reliability: Reliability
    noise_deviation: float  # as the model sees it; 0 where it sees none
    phase: Phase | None  # under way

    def propose(self, context: Context) -> Round | None:
        """None once it has no more to give, which does not say that a minimum was checked."""
        self.phase = self.phase or self._next_phase(context)
        return self.phase.propose(context) if self.phase else None

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert self.phase is not None
        self.phase.absorb(context, *self._without_useless(context, points, values))
        if self.phase.done:
            ended, self.phase = self.phase, None
            self._take(context, ended)

    def adopt(self, context: Context, better: Point) -> None:
        self.take_samples(Round.of_points(better.x, [better.x]), np.array([better.value]))
        self.samples.move_center(len(self.samples.values) - 1)
        self.incumbent, self.phase = better, None
        self.reliability.note_new_center()
        # A radius that was shrunk around the old point would take many steps to grow again.
        distance = np.linalg.norm(self._place(context).offsets(self.samples.coordinates[:-1]), axis=1).min()
        self._resize(context, max(1.0, tuning.STRONGEST_SHRINK * float(distance)))

    def count_from(self, first_value: float) -> None:
        """Other steps have led from that value to its start."""
        self.first_value = first_value

    def take_samples(self, points: Round, values: Vector) -> None:
        """Keeps points that were evaluated for another purpose."""
        self.samples.add(np.array([x[self.chart.independent] for x in points]), values)

    @abstractmethod
    def derivatives(self, context: Context) -> list[Derivatives]: ...

    @abstractmethod
    def _groundwork(self, context: Context) -> Phase | None:
        """What has to come before a step: the opening along each direction, or a look at the noise."""

    @abstractmethod
    def _take(self, context: Context, ended: Phase) -> None:
        """Keeps a phase's points, moves to the best, and resizes the region by how the steps did."""

    @abstractmethod
    def _fit(self, context: Context, nearby: Nearby) -> Kind: ...

    @abstractmethod
    def _is_useful(self, model: Kind, step: Step) -> bool: ...

    @abstractmethod
    def _is_settled(self, model: Kind, step: Step) -> bool: ...

    @abstractmethod
    def _geometry_steps(
        self, context: Context, place: Neighbourhood, nearby: Nearby, model: Kind, step: Step
    ) -> list[Step]: ...

    @abstractmethod
    def _learn(self, context: Context, model: Kind, step: Step, trials: Trials | None) -> None:
        """Keeps what a model has shown, once its round is planned."""

    def _next_phase(self, context: Context) -> Phase | None:
        """After the groundwork: model, step and mend."""
        if phase := self._groundwork(context):
            return phase

        while not self._is_exhausted(context):
            place = self._place(context)
            nearby = self.samples.around(place, self.noise_deviation > 0)
            model = self._fit(context, nearby)  # 1. model
            place.add_halfspaces(*fence(nearby))
            step = model.minimizer(place)  # 2. step
            useful = self._is_useful(model, step)
            mending = self._geometry_steps(context, place, nearby, model, step)  # 3. mend, if the model is in doubt
            if mending and (not useful or context.settings.parallelism == 1):
                trials: Trials | None = Trials.of(self.incumbent.x, [], mending)
            else:
                trials = self._trials(context, nearby, model, step, mending) if useful else None
            self._learn(context, model, step, trials)
            if trials and context.settings.asynchronous:
                trials.allow_to_end_early(context.settings.parallelism)
            if trials or self._is_settled(model, step):
                return trials
            self._shrink_to(context, step)  # a sound model without a step: look closer
        return None

    def _trials(self, context: Context, nearby: Nearby, model: Kind, step: Step, mending: list[Step]) -> Trials:
        """The step, and work for every other worker."""
        steps, others = [step] if mending else self._at_several_lengths(context, nearby, model, step), mending
        if (idle := context.settings.parallelism - len(steps) - len(mending)) > 0:
            ahead = self._place(context, tuning.AHEAD * max(step.length, tuning.SHORT_STEP), step.x)
            spare = spare_steps(ahead, model, ahead.offsets(self.samples.coordinates), idle)
            others = mending + [each for each in spare if self._is_within_max_radius(context, each.x)]
        return Trials.of(self.incumbent.x, steps, others, model)

    def _at_several_lengths(self, context: Context, nearby: Nearby, model: Kind, step: Step) -> list[Step]:
        """The step, and those of a larger and a smaller region, where there are workers for them and they differ."""
        settings, steps = context.settings, [step]
        may_grow = step.length > 1 - tuning.SHORT_STEP and tuning.LONGER * self.trust.radius <= settings.max_radius
        sizes = [tuning.LONGER] if settings.parallelism > 1 and may_grow else []
        if settings.parallelism >= tuning.WORKERS_FOR_SHORTER:
            sizes.append(tuning.SHORTER * step.length)
        for size in sizes:
            place, (normals, room) = self._place(context, size), fence(nearby)
            place.add_halfspaces(size * normals, room)
            offset, x = model.minimizer(place, size)
            apart = min(np.linalg.norm(size * offset - taken.offset) for taken in steps)
            if apart > tuning.SHORT_STEP and model.decrease(size * offset) > 0:
                steps.append(Step(size * offset, x))
        return steps

    def _without_useless(self, context: Context, points: Round, values: Vector) -> tuple[Round, Vector]:
        """A point from another round may be known already, or lie outside this part of the set."""
        if points.places is None or not (is_other := points.places == OTHER_ROUND).any():
            return points, values
        xs, kept = np.array(list(points)), ~is_other
        known = np.vstack((self.samples.coordinates, xs[kept][:, self.chart.independent]))
        for position in np.flatnonzero(is_other):
            x = xs[position]
            is_new = not (known == x[self.chart.independent]).all(axis=1).any()
            if is_new and context.region.contains(x) and self._is_within_max_radius(context, x):
                kept[position], known = True, np.vstack((known, x[self.chart.independent]))
        return replace(points.only(np.flatnonzero(kept)), places=points.places[kept]), values[kept]

    def _is_within_max_radius(self, context: Context, x: Vector) -> bool:
        """Any point of a round may become the next centre."""
        return context.distance(x, self.incumbent.x) <= context.settings.max_radius

    def _log_step(self, context: Context, gain: float, promised: float, length: float) -> None:
        radius, outcome = self.trust.radius, "success" if gain > 0 else "failure"
        criticality = promised / (length * radius)
        context.end_iteration(self.incumbent.value, radius, gain / promised, criticality, self._dimension, outcome)
        self.reliability.note_step(gain, promised, self.noise_deviation)

    def _shrink_after_failure(self, context: Context, nearby: Nearby) -> None:
        self._resize(context, tuning.FENCED_SHRINK if fence(nearby)[1].size else tuning.REGION_SHRINK)

    def _shrink_to(self, context: Context, step: Step) -> None:
        context.end_iteration(self.incumbent.value, self.trust.radius, None, None, self._dimension, "no_step")
        self._resize(context, shrinking_to(2 * step.length))
        self.reliability.note_no_step()

    def _is_exhausted(self, context: Context) -> bool:
        settings = context.settings
        smallest = max(settings.min_radius, tuning.FINAL_RADIUS * settings.initial_radius)
        within = smallest <= self.trust.radius <= tuning.RUNAWAY_RADIUS * settings.initial_radius
        return not within or self.reliability.inaudible > tuning.INAUDIBLE_PATIENCE * (self._dimension + 1)

    def _move_center(
        self, place: Neighbourhood, nearby: Nearby, points: Round, misreadings: Callable[[], Vector]
    ) -> None:
        """To the best point; under noise, to the best by a model, as the lowest reading is only lucky."""
        samples = self.samples
        candidates, estimates = np.arange(len(samples.values)), samples.values
        if self.noise_deviation and len(nearby.usable):
            candidates = np.append(samples.center, nearby.usable)
            estimates = samples.values[candidates] - misreadings()
        best = int(np.nanargmin(estimates))
        chosen, x = int(candidates[best]), self.incumbent.x
        if chosen >= len(samples.values) - len(points):
            x = points[chosen - len(samples.values)]
        elif chosen != samples.center:
            x = place.step_to(nearby.offsets[chosen]).x
        samples.move_center(chosen)
        self.incumbent = Point(x, float(max(estimates[best], np.nanmin(samples.values))))

    def _resize(self, context: Context, factor: float) -> float:
        """Gives the factor that the largest radius allowed."""
        factor = min(factor, context.settings.max_radius / self.trust.radius)
        self.trust.resize(factor)
        return factor

    def _place(self, context: Context, size: float = 1.0, center: Vector | None = None) -> Neighbourhood:
        center = self.incumbent.x if center is None else center
        return Neighbourhood(context, self.chart, center, size * self.trust.axes)

    def _as_offsets(self, moves: Vector) -> Vector:
        """Each row is a change of x along the hull."""
        return np.asarray(np.linalg.solve(self.trust.axes.T, moves[:, self.chart.independent].T)).T

    def _leverages(self, nearby: Nearby, offsets: Vector) -> Vector:
        """The least by which the slope along each offset errs, if each value does by 1."""
        _, lengths, axes = np.linalg.svd(nearby.offsets[nearby.usable], full_matrices=False)
        return np.linalg.norm(offsets @ axes.T / lengths, axis=1)

    def _by_variables(self, rates: Vector, dimension: int) -> Vector:
        """From a row for each axis of the region to one for each variable. Those of the dependent ones are 0."""
        found = np.zeros((dimension, rates.shape[1]))
        found[self.chart.independent] = np.linalg.solve(self.trust.axes, rates)
        return found

    @property
    def _dimension(self) -> int:
        return len(self.chart.independent)
