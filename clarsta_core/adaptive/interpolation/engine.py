"""The iteration: open along each direction, then step on the model, and mend it where a step shows the need."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.interpolation.geometry import doubtful_steps, opening_step, spare_steps
from clarsta_core.adaptive.interpolation.model import Model, Texture, fit_model
from clarsta_core.adaptive.interpolation.neighbourhood import Chart, Neighbourhood, Step
from clarsta_core.adaptive.interpolation.samples import Nearby, Samples, fence
from clarsta_core.adaptive.interpolation.trust import (
    AUDIBLE,
    FENCED_SHRINK,
    POOR,
    SHRINK,
    STRONGEST_SHRINK,
    TrustRegion,
    resizing,
)
from clarsta_core.adaptive.ladder import GLANCE, Ladder
from clarsta_core.adaptive.noise import Noise
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector

SOUND = 1.5  # the doubt in a slope that well-spread points on the region's edge leave
SHORT = 0.1  # in radii; after a failure, a step this short is not worth an evaluation
ROUNDING = 1e-14  # a smaller relative decrease cannot be seen
STUCK = 4  # setbacks in a row that hint at noise; a curved valley gives fewer
LOUDEST = 100.0  # times the noise that a ladder finds; a model that sees more has met a kink or a sharp bend

# With several workers.
LONGER, SHORTER = 2.5, 0.4  # the other steps' lengths: about those that the next round would have tried
AHEAD = 0.5  # spare points lie this share of the step's length around its end

# The end.
FINAL_RADIUS = 1e-9  # in initial radii; from there on differences do as well
RUNAWAY_RADIUS = 1e9  # in initial radii; f is probably unbounded, which is not this engine's to judge
SETTLED, SETTLED_ERROR = 1e-12, 1e-6  # the promised decrease and the model's error, over the progress made
PATIENCE = 5  # steps lost in the noise, in a row and for each variable


@dataclass
class Interpolation:
    """The state of the method. Its "converged" means that it has no more to give, not that a minimum was checked."""

    chart: Chart
    trust: TrustRegion
    samples: Samples
    incumbent: Point
    first_value: float
    unexplored: Vector  # projects on the directions that the opening has yet to sample
    texture: Texture = field(default_factory=Texture)
    noise: float = 0.0  # the estimated standard deviation of a value; 0 where none was seen
    ladder: Ladder | None = None  # under way; it checks the first noise that the model sees
    loudest: float = np.inf  # the most noise that is believed after that check
    suspect: bool = False  # the last step failed or was lost in the noise, so the model's points are checked
    setbacks: int = 0  # times in a row that the model gave no good step
    mended: int = 0  # points spent on mending the model since it last gave a good step
    inaudible: int = 0  # steps since the last one whose gain stood out from the noise
    # The open round starts with a step for each promised decrease; its other points serve the model.
    promises: Vector = field(default_factory=lambda: np.empty(0))
    lengths: Vector = field(default_factory=lambda: np.empty(0))

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        chart = Chart.of(context, start.x)
        identity = np.eye(len(chart.independent))
        trust = TrustRegion(chart.unit_axes(context.scale), identity, context.settings.initial_radius)
        samples = Samples(start.x[None, chart.independent], np.array([start.value]))
        return cls(chart, trust, samples, start, start.value, identity.copy())

    @property
    def radius(self) -> float:
        """The longest step that the model is trusted for, in units of the scale."""
        return self.trust.radius

    def propose(self, context: Context) -> Round | Verdict:
        self.promises = self.lengths = np.empty(0)
        if self.noise and self.loudest == np.inf:
            self.ladder = self.ladder or Ladder.at(context, self._as_read(), glance_first=True)
            return self.ladder.propose(context)
        steps = self._opening(context)
        while not steps:
            if self._exhausted(context) or (planned := self._plan(context)) is None:
                return "converged"
            steps = planned
        # Steps that end in the same corner of the set would be the same point. Those with a promise all differ.
        return Round.of_points(self.incumbent.x, list({step.x.tobytes(): step.x for step in steps}.values()))

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        if self.ladder:
            self._absorb_ladder(self.ladder, values)
            return
        before, first = self.incumbent.value, len(self.samples.values)
        self.samples.add(np.array([x[self.chart.independent] for x in points]), values)
        place = self._place(context)
        nearby = self.samples.around(place, self.noise > 0)
        self.samples.strike_penalties(nearby)
        values = self.samples.values[first:]
        self.suspect = False
        self._move_center(place, nearby, points)
        if len(self.promises):
            gains = np.where(np.isnan(values), -np.inf, before - values)[: len(self.promises)]
            self._judge(context, gains, fenced=bool(fence(nearby)[1].size))
        elif np.isnan(values).all() and not self._directions_left:
            self._resize(context, FENCED_SHRINK)
        self.samples.forget_farthest(self._place(context))

    def adopt(self, context: Context, better: Point) -> None:
        self.samples.add(better.x[None, self.chart.independent], np.array([better.value]))
        self.samples.center, self.incumbent = len(self.samples.values) - 1, better
        self.suspect, self.mended, self.inaudible, self.ladder = False, 0, 0, None
        # A radius that was shrunk around the old point would take many steps to grow again.
        distance = np.linalg.norm(self._place(context).offsets(self.samples.coordinates[:-1]), axis=1).min()
        self._resize(context, max(1.0, STRONGEST_SHRINK * float(distance)))

    @property
    def _directions_left(self) -> int:
        return round(float(self.unexplored.trace()))

    def _as_read(self) -> Point:
        """The incumbent with its own value, not the model's estimate."""
        return Point(self.incumbent.x, float(self.samples.values[self.samples.center]))

    def _absorb_ladder(self, ladder: Ladder, values: Vector) -> None:
        if len(values) == len(GLANCE) and self.noise < LOUDEST * abs(values[1] - 2 * values[0] + ladder.start.value):
            self.ladder, self.loudest = None, LOUDEST * self.noise  # so plain that it needs no more rungs
            return
        ladder.absorb(values)
        if ladder.done:
            found = Noise()
            found.rounding.observe(self.samples.values)
            found.take_ladder(ladder.reading, ladder.start.value)
            self.ladder, self.loudest = None, LOUDEST * found.level(ladder.start.value)
            if self.noise > self.loudest:
                self.incumbent, self.noise, self.inaudible = self._as_read(), 0.0, 0

    def _place(self, context: Context, size: float = 1.0, center: Vector | None = None) -> Neighbourhood:
        center = self.incumbent.x if center is None else center
        return Neighbourhood(context, self.chart, center, size * self.trust.axes)

    def _opening(self, context: Context) -> list[Step]:
        """One step along each direction, each from the best point so far."""
        steps = []
        for _ in range(min(self._directions_left, context.settings.parallelism)):
            step, self.unexplored = opening_step(self._place(context, len(self.unexplored) ** -0.5), self.unexplored)
            steps.append(step)
        return steps

    def _exhausted(self, context: Context) -> bool:
        settings = context.settings
        smallest = max(settings.min_radius, FINAL_RADIUS * settings.initial_radius)
        within = smallest <= self.radius <= RUNAWAY_RADIUS * settings.initial_radius
        return not within or self.inaudible > PATIENCE * (len(self.unexplored) + 1)

    def _fit(self, nearby: Nearby) -> Model:
        offsets, values = nearby.offsets[nearby.usable], self.samples.values
        rises = values[nearby.usable] - values[self.samples.center]
        if not len(rises):  # a point too far away to matter gives a model that knows nothing
            offsets, rises = np.full((1, offsets.shape[1]), 1e3), np.zeros(1)
        model = fit_model(offsets, rises, self.texture, self.setbacks >= STUCK)
        if model.noise > self.loudest:
            model = fit_model(offsets, rises, Texture(self.texture.roughness), stuck=False)
        self.texture, self.noise = model.texture, model.noise
        return model

    def _plan(self, context: Context) -> list[Step] | None:
        """The next round; none if the region was shrunk instead, and None at the end."""
        place, workers = self._place(context), context.settings.parallelism
        nearby = self.samples.around(place, self.noise > 0)
        place.add_walls(*fence(nearby))
        model = self._fit(nearby)
        step = place.minimize(model.gradient, model.hessian)
        promised, length = model.decrease(step.offset), float(np.linalg.norm(step.offset))
        useless = not promised > ROUNDING * abs(self.incumbent.value) or length < (SHORT if self.suspect else 1e-6)

        mending = []
        if (self.suspect or useless) and self.mended < 2 * len(step.offset):
            least_doubt = 0.0 if self.inaudible else SOUND  # noise is averaged out best by points that lie far apart
            mending = doubtful_steps(
                place, model, nearby.offsets, workers if useless else max(workers - 1, 1), least_doubt
            )
            self.mended += len(mending)
        if mending and (useless or workers == 1):
            return mending
        if useless:
            if self._settled(model, promised):
                return None
            context.end_iteration(self.incumbent.value, self.radius, None, None, len(step.offset), "no_step")
            self._resize(context, min(max(2 * length, STRONGEST_SHRINK), SHRINK))
            self.suspect, self.mended, self.setbacks = False, 0, self.setbacks + 1
            return []

        steps = [step] if mending else self._at_several_lengths(context, nearby, model, step)
        self.promises = np.array([model.decrease(taken.offset) for taken in steps])
        self.lengths = np.array([np.linalg.norm(taken.offset) for taken in steps])
        steps += mending
        if len(steps) < workers:
            ahead = self._place(context, AHEAD * max(length, SHORT), step.x)
            steps += spare_steps(ahead, model, ahead.offsets(self.samples.coordinates), workers - len(steps))
        self.trust.reshape(model, promised)
        return steps

    def _at_several_lengths(self, context: Context, nearby: Nearby, model: Model, step: Step) -> list[Step]:
        """The step, and those of a larger and a smaller region, where there are workers for them and they differ."""
        workers, length, steps = context.settings.parallelism, float(np.linalg.norm(step.offset)), [step]
        may_grow = length > 1 - SHORT and LONGER * self.radius <= context.settings.max_radius
        sizes = [LONGER] if workers > 1 and may_grow else []
        for size in [*sizes, SHORTER * length] if workers > 3 else sizes:
            place, (normals, room) = self._place(context, size), fence(nearby)
            place.add_walls(size * normals, room)
            offset, x = place.minimize(size * model.gradient, size**2 * model.hessian)
            apart = min(np.linalg.norm(size * offset - taken.offset) for taken in steps)
            if apart > SHORT and model.decrease(size * offset) > 0:
                steps.append(Step(size * offset, x))
        return steps

    def _settled(self, model: Model, promised: float) -> bool:
        value = self.incumbent.value
        progress = self.first_value - value
        # After a start at 1e20, what is left may matter although it is nothing beside the progress.
        reference = min(progress, max(abs(value), SETTLED_ERROR * progress))
        unseen = ROUNDING * abs(value)
        return promised <= SETTLED * reference + unseen and model.error <= SETTLED_ERROR * reference + unseen

    def _move_center(self, place: Neighbourhood, nearby: Nearby, points: Round) -> None:
        """To the best point; under noise, to the best by the model, as the lowest reading is only lucky."""
        samples = self.samples
        candidates, estimates = np.arange(len(samples.values)), samples.values
        if self.noise and len(nearby.usable):
            candidates = np.append(samples.center, nearby.usable)
            estimates = samples.values[candidates] - self._fit(nearby).misreadings
        best = int(np.nanargmin(estimates))
        chosen, x = int(candidates[best]), self.incumbent.x
        if chosen >= len(samples.values) - len(points):
            x = points[chosen - len(samples.values)]
        elif chosen != samples.center:
            x = place.step_to(nearby.offsets[chosen]).x
        samples.center, self.incumbent = chosen, Point(x, float(max(estimates[best], np.nanmin(samples.values))))

    def _judge(self, context: Context, gains: Vector, fenced: bool) -> None:
        """Resizes the region by how the round's best step did."""
        best = int(np.argmax(gains)) if gains.max() > 0 else int(np.argmin(self.lengths))
        gain, promised, length = gains[best], self.promises[best], self.lengths[best]
        ratio, outcome = gain / promised, "success" if gain > 0 else "failure"
        criticality = promised / (length * self.radius)
        context.end_iteration(self.incumbent.value, self.radius, ratio, criticality, len(self.unexplored), outcome)
        self.inaudible = self.inaudible + 1 if max(gain, promised) < AUDIBLE * self.noise else 0
        self.suspect = bool(ratio < POOR or self.inaudible)
        if gain == -np.inf:
            self._resize(context, FENCED_SHRINK if fenced else SHRINK)
            return
        self.setbacks = self.setbacks + 1 if self.suspect else max(self.setbacks - 1, 0)
        self.mended = self.mended if self.suspect and not self.inaudible else 0
        self._resize(context, resizing(gain, promised, length, self.noise))

    def _resize(self, context: Context, factor: float) -> None:
        factor = min(factor, context.settings.max_radius / self.radius)
        self.trust.radius *= factor
        self.texture = self.texture.rescaled(factor)
