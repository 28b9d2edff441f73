"""Interpolation of single values, by a quadratic model."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.geometry import doubtful_steps, opening_step
from clarsta_core.adaptive.interpolation.iteration import Interpolation
from clarsta_core.adaptive.interpolation.model import Model, Texture, fit_model
from clarsta_core.adaptive.interpolation.neighbourhood import Chart, Neighbourhood, Step
from clarsta_core.adaptive.interpolation.pace import Pace
from clarsta_core.adaptive.interpolation.reliability import Reliability
from clarsta_core.adaptive.interpolation.samples import Nearby, Samples
from clarsta_core.adaptive.interpolation.trials import Trials
from clarsta_core.adaptive.interpolation.trust import TrustRegion, resizing
from clarsta_core.adaptive.lesson import Lesson
from clarsta_core.adaptive.noise.level import Noise, Rounding
from clarsta_core.adaptive.noise.probe import NoiseProbe
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.scale.guess import usual_step
from clarsta_core.adaptive.scale.survey import Evidence
from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Along,
    Derivatives,
    of_model,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("interpolation", "unexplored texture loudest pace opening learned")
@dataclass
class ValueInterpolation(Interpolation[Model]):
    unexplored: Vector  # projects on the directions that the opening has yet to sample
    texture: Texture = field(default_factory=Texture)
    loudest: float = np.inf  # the most noise that is believed, once it has been checked
    pace: Pace = field(default_factory=Pace)
    opening: Vector | None = None  # two rows: each variable's step in it, in units of the scale, and the rise of f
    learned: int = 0  # samples that it did not ask for

    @classmethod
    def begin(cls, context: Context, start: Point, first_value: float) -> Self:
        chart = Chart.of(context, start.x)
        identity = np.eye(len(chart.independent))
        trust = TrustRegion(chart.unit_axes(context.scale), identity, context.settings.initial_radius)
        samples = Samples(start.x[None, chart.independent], np.array([start.value]))
        opening = np.full((2, len(start.x)), np.nan)
        return cls(
            chart, trust, samples, start, first_value, Reliability(), 0.0, None, identity.copy(), opening=opening
        )

    def evidence(self, context: Context) -> Evidence | None:
        """What the opening says of the scale, once it has ended."""
        if self._directions_left or self.opening is None:
            return None
        steps, rises = self.opening
        return Evidence(rises * usual_step(context.region) / abs(steps), np.sign(steps), self.first_value)

    def derivatives(self, context: Context) -> list[Derivatives]:
        """None before there are points for a slope and a curvature along each direction."""
        nearby = self.samples.around(self._place(context), self.noise_deviation > 0)
        if len(nearby.usable) < 2 * self._dimension:
            return []
        model, rounding = self._modelled(nearby), Rounding()
        rounding.observe(self.samples.values)
        deviation = rounding.deviation(self.incumbent.value)

        def along(moves: Vector) -> Along:
            offsets = self._as_offsets(moves)
            lengths, leverages = np.linalg.norm(offsets, axis=1), self._leverages(nearby, offsets)
            errors = np.maximum(model.error * np.linalg.norm(offsets @ model.doubt, axis=1), deviation * leverages)
            bends = np.vecdot(offsets @ model.hessian, offsets)
            # A slope's error passes for a bend's over a radius, or over the points' spacing if that is less.
            return Along((offsets @ model.gradient)[None], errors[None], bends, errors * np.maximum(lengths, leverages))

        return of_model(context.region, context.scale, self.incumbent.x, along, np.array([deviation]))

    def resume(self, context: Context, lowest: Point, rescaled: bool) -> None:
        """After a survey of the scale, whose `lowest` point is among the samples."""
        if rescaled:
            self.trust = TrustRegion(self.chart.unit_axes(context.scale), self.trust.shape, self.trust.radius)
            if lowest.value < self.incumbent.value:
                self.samples.move_center(int(np.flatnonzero(self.samples.values == lowest.value)[-1]))
                self.incumbent = lowest
        if rescaled or len(self.samples.values) > self._dimension + 1:
            self.samples.forget_beyond(self._place(context), tuning.KEPT_AFTER_SURVEY)

    def learn(self, context: Context, others: Archive) -> None:
        """Keeps the feasible ones that are no better than the incumbent."""
        is_news = (others.costs > self.incumbent.value) & (others.x != self.incumbent.x).any(axis=1)
        place, candidates = self._place(context), np.flatnonzero(is_news)
        distances = np.linalg.norm(place.offsets(others.x[candidates][:, self.chart.independent]), axis=1)
        nearest = np.sort(candidates[np.argsort(distances, kind="stable")[: tuning.MOST_POINTS]])
        kept = [position for position in nearest if context.region.contains(others.x[position])]
        self.samples.add(others.x[kept][:, self.chart.independent], others.costs[kept])
        self.samples.forget_farthest(place)
        self.learned += len(kept)

    def open_with(self, context: Context, lesson: Lesson) -> bool:
        """Whether the samples stand in for the opening. The region then has the shape of the lesson's level sets."""
        if lesson.hessian is None or len(self.samples.values) <= self._dimension + 1:
            return False
        hessian = self.trust.axes @ lesson.hessian @ self.trust.axes.T
        bends = abs(hessian.diagonal())
        if not lesson.deviation and not bends.min() > tuning.FLATTEST_TAUGHT * bends.max():
            return False  # a variable may be in the wrong unit, which the opening would show
        self.trust.take_shape(hessian)
        if lesson.deviation:
            self.noise_deviation, self.loudest = lesson.deviation, tuning.LOUDEST * lesson.deviation
            self.texture = Texture(noise_variance=tuning.TAUGHT_NOISE_VARIANCE)
        else:
            self._resize(context, float(np.clip(lesson.step / context.settings.initial_radius, tuning.LEAST_TAUGHT, 1)))
        self._resize(context, 1.0)  # the new shape may have passed the largest radius
        self.unexplored, self.opening = np.zeros_like(self.unexplored), None
        return True

    def _groundwork(self, context: Context) -> Phase | None:
        if self.noise_deviation and self.loudest == np.inf:
            return NoiseProbe.at(context, self._as_read(), glance_first=True)
        return Trials.of(self.incumbent.x, [], self._opening(context)) if self._directions_left else None

    def _take(self, context: Context, ended: Phase) -> None:
        if isinstance(ended, NoiseProbe):
            self._limit_noise(ended)
        elif isinstance(ended, Trials):
            self._judge(context, ended)

    def _judge(self, context: Context, trials: Trials) -> None:
        (points, values), before, first = trials.result, self.incumbent.value, len(self.samples.values)
        self.take_samples(points, values)
        if first - self.learned <= self._dimension:
            self._note_opening(context, points, values)
        place = self._place(context)
        nearby = self.samples.around(place, self.noise_deviation > 0)
        if not self.noise_deviation and self.samples.look_for_jump(nearby):
            nearby = self.samples.around(place, noisy=False)
        self.samples.strike_penalties(nearby)
        gains = before - self.samples.values[first:]
        self.reliability.note_new_points()
        self._move_center(place, nearby, points, lambda: self._fit(context, nearby).misreadings)
        if len(trials.promises):
            self._end_iteration(context, nearby, *trials.to_judge_by(gains))
        elif np.isnan(gains).all() and not self._directions_left:
            self._resize(context, tuning.FENCED_SHRINK)
        self.samples.forget_farthest(self._place(context))
        is_rough = bool(self.noise_deviation or np.isnan(self.samples.values).any())
        self.pace.note(self._dimension, self.incumbent.value, is_rough)

    def _note_opening(self, context: Context, points: Round, values: Vector) -> None:
        for x, value in zip(points, values, strict=True):
            step = ((x - self.incumbent.x) / context.scale)[self.chart.independent]
            if self.opening is not None and np.count_nonzero(step) == 1:
                rise = np.nan_to_num(value - self.incumbent.value, nan=np.inf)
                self.opening[:, self.chart.independent[step.nonzero()[0][0]]] = step.sum(), rise

    def _end_iteration(self, context: Context, nearby: Nearby, gain: float, promised: float, length: float) -> None:
        self._log_step(context, gain, promised, length)
        if gain == -np.inf:
            self._shrink_after_failure(context, nearby)
        else:
            self._resize(context, resizing(gain, promised, length, self.noise_deviation))

    def _limit_noise(self, probe: NoiseProbe) -> None:
        """A kink or a sharp bend looks like noise to the model, but not to a probe."""
        noise = Noise()
        noise.observe(self.samples.values)
        noise.take_probe(probe.result, probe.start.value)
        self.loudest = tuning.LOUDEST * noise.deviation(probe.start.value)
        if self.noise_deviation > self.loudest:
            self.incumbent, self.noise_deviation = self._as_read(), 0.0
            self.reliability.note_no_noise()

    def _opening(self, context: Context) -> list[Step]:
        """One step along each direction, each from the best point so far."""
        steps = []
        for _ in range(min(self._directions_left, context.settings.parallelism)):
            step, self.unexplored = opening_step(self._place(context, self._dimension**-0.5), self.unexplored)
            steps.append(step)
        return steps

    def _fit(self, context: Context, nearby: Nearby) -> Model:
        model = self._modelled(nearby)
        self.texture, self.noise_deviation = model.texture, model.noise_deviation
        return model

    def _modelled(self, nearby: Nearby) -> Model:
        offsets, values = nearby.offsets[nearby.usable], self.samples.values
        rises = values[nearby.usable] - values[self.samples.center]
        if not len(rises):
            offsets, rises = np.full((1, offsets.shape[1]), tuning.STAND_IN_POINT), np.zeros(1)
        model = fit_model(offsets, rises, self.texture, stuck=self.reliability.setbacks >= tuning.STUCK)
        if model.noise_deviation > self.loudest:
            model = fit_model(offsets, rises, Texture(self.texture.roughness), stuck=False)
        return model

    def _is_useful(self, model: Model, step: Step) -> bool:
        shortest = tuning.SHORT_STEP if self.reliability.suspect else tuning.SHORTEST_STEP
        visible = model.decrease(step.offset) > tuning.UNSEEN_DECREASE * abs(self.incumbent.value)
        return visible and step.length >= shortest

    def _geometry_steps(
        self, context: Context, place: Neighbourhood, nearby: Nearby, model: Model, step: Step
    ) -> list[Step]:
        reliability, workers, has_step = self.reliability, context.settings.parallelism, self._is_useful(model, step)
        if (has_step and not reliability.suspect) or reliability.mended >= 2 * self._dimension:
            return []
        # Noise is averaged out best by points that lie far apart.
        least_doubt = 0.0 if reliability.inaudible else tuning.SOUND_DOUBT
        steps = doubtful_steps(place, model, nearby.offsets, max(workers - has_step, 1), least_doubt)
        reliability.note_mending(len(steps))
        return steps

    def _learn(self, context: Context, model: Model, step: Step, trials: Trials | None) -> None:
        """After a step, the region takes on the model's shape for the next."""
        if trials and len(trials.promises):
            self.trust.reshape(model, model.decrease(step.offset))

    def _is_settled(self, model: Model, step: Step) -> bool:
        value = self.incumbent.value
        progress = self.first_value - value
        # After a start at 1e20, what is left may matter although it is nothing beside the progress.
        reference = min(progress, max(abs(value), tuning.SETTLED_ERROR * progress))
        unseen = tuning.UNSEEN_DECREASE * abs(value)
        little_left = model.decrease(step.offset) <= tuning.SETTLED_DECREASE * reference + unseen
        return little_left and model.error <= tuning.SETTLED_ERROR * reference + unseen

    def _is_exhausted(self, context: Context) -> bool:
        return super()._is_exhausted(context) or self.pace.is_slow

    def _resize(self, context: Context, factor: float) -> float:
        factor = super()._resize(context, factor)
        self.texture = self.texture.rescaled(factor)
        return factor

    def _as_read(self) -> Point:
        """The incumbent with its own value, not the model's estimate."""
        return Point(self.incumbent.x, float(self.samples.values[self.samples.center]))

    @property
    def _directions_left(self) -> int:
        return round(float(self.unexplored.trace()))
