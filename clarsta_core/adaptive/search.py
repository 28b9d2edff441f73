"""Finds how far to go along a step. A gradient costs many evaluations, so a few more on its use are well spent."""

import bisect
import math
from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.noise import Noise
from clarsta_core.adaptive.step import Step
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector

WORTH = 0.1  # one more round must promise this share of what a round has bought in this iteration
FARTHEST = 4.0  # a trial goes at most this many times as far as the best one,
FARTHEST_BLIND = 10.0  # or this many where the first length was a mere guess
STRIDE = 1.6  # a parabola that fell short twice is overtaken by this factor
NEAREST, HALF = 0.1, 0.5  # after a failure, the next length lies between these shares of the last
AFTER_NO_VALUE = 0.3  # a failed evaluation says only that the step was too long
MOST_ROUNDS, MOST_FAILURES = 8, 5  # beyond these, the direction is at fault and not the length
BLIND_ROUNDS = 4  # more of each where the first length was a guess
RESOLUTION = 2.0  # a change under this many times the noise cannot be seen
MOST_AT_ONCE = 15  # lengths in one round; more would lie too close to matter
BLIND_OCTAVES, WIDE_OCTAVES, USUAL_OCTAVES, NARROW_OCTAVES = 6.0, 3.0, 1.5, 0.2  # their spread, to each side
STRAIGHT = 0.9  # of what the slopes promise; the lowest point of a parabola gains only half of that
SAME = 1e-3  # of the step; two trials nearer than this are one


@dataclass
class Search:
    """Trial t is the projection of origin + t · direction. Trials are kept in order of length, the origin first."""

    origin: Point
    step: Step
    cost: int  # the rounds that the gradient took
    best: Point
    unseen: bool  # the step promises less than the noise, so it is taken unless it proves harmful
    pending: list[float] = field(default_factory=list)
    trials: Vector = field(default_factory=lambda: np.empty(0))  # the points for `pending`
    lengths: list[float] = field(default_factory=lambda: [0.0])
    rises: list[float] = field(default_factory=lambda: [0.0])  # of f; infinite where it failed
    falls: list[float] = field(default_factory=lambda: [0.0])  # what the slopes alone promise
    rounds: int = 0
    negligible: float = 0.0  # a gain that is not worth shortening the step for

    @classmethod
    def begin(
        cls, context: Context, origin: Point, step: Step, samples: int, radius: float, noise: Noise, width: int
    ) -> "Search":
        """The first round tries `width` lengths."""
        visible = step.promised > RESOLUTION * noise.level(origin.value)
        unseen = not (visible or step.blind or noise.is_slight(origin.value))
        search = cls(origin, step, math.ceil(samples / context.settings.parallelism), origin, unseen)
        if step.length > 0 and step.promised > 0:
            octaves = BLIND_OCTAVES if step.blind else USUAL_OCTAVES
            search._plan(context, min(1.0, radius / step.length), octaves, 1 if unseen else width)
        return search

    @property
    def done(self) -> bool:
        return not self.pending

    @property
    def chosen_length(self) -> float:
        return self.lengths[self._chosen]

    def propose(self) -> Round:
        return Round.of_points(self.origin.x, self.trials)

    def absorb(self, context: Context, values: Vector, noise: Noise) -> None:
        for length, x, value in zip(self.pending, self.trials, values.tolist(), strict=True):
            place = bisect.bisect(self.lengths, length)
            self.lengths.insert(place, length)
            self.rises.insert(place, math.inf if math.isnan(value) else value - self.origin.value)
            self.falls.insert(place, float(self.step.slopes @ (self.origin.x - x)))
            if value < self.best.value:
                self.best = Point(x.copy(), value)
        self.rounds += 1
        self.pending = []
        resolution = RESOLUTION * noise.level(self.best.value)
        if self.unseen and self.rounds == 1 and abs(self.rises[1]) < 2 * resolution:
            # Under random noise, the one reading is about as good as the forecast from the origin.
            forecast = self.origin.value - self.step.promised if noise.random else float(values[0])
            self.best = Point(self.trials[0].copy(), (float(values[0]) + forecast) / 2)
            return
        self.unseen = False
        if following := self._shorter(resolution) if self._chosen == 0 else self._better(resolution):
            bracketed = 0 < self._chosen < len(self.lengths) - 1
            self._plan(context, following, NARROW_OCTAVES if bracketed else WIDE_OCTAVES, context.settings.parallelism)

    def was_blocked(self, cliff: float) -> bool:
        """Whether a failure, or a penalty that stands for one, cut the step short."""
        return self.rises[-1] >= cliff and self.chosen_length < 1

    def past_kink(self, context: Context, cliff: float) -> Point | None:
        """The trial after the best one, if a kink lies between them. Beyond a cliff there is no slope to learn."""
        after = self._chosen + 1
        if not self._brackets_kink or self.rises[after] > cliff:
            return None
        x = self.step.points(context, self.origin.x, [self.lengths[after]])[0]
        return Point(x, self.origin.value + self.rises[after])

    @property
    def _chosen(self) -> int:
        return self.rises.index(min(self.rises))

    @property
    def _brackets_kink(self) -> bool:
        """Whether f falls in a straight line up to the best trial, and yet is higher at the next."""
        best = self._chosen
        straight = -self.rises[best] >= STRAIGHT * self.falls[best]
        return straight and best + 1 < len(self.lengths) and self.rises[best + 1] < math.inf

    def _plan(self, context: Context, length: float, octaves: float, width: int) -> None:
        """A trial at `length` and, with room for more, others within `octaves` of it."""
        count = max(min(width, context.remaining, MOST_AT_ONCE), 1)
        spacing = min(octaves / max(count // 2, 1), 1.0)
        longest = context.settings.max_radius / self.step.length
        lengths = sorted({min(length * 2 ** (spacing * (k - count // 2)), longest) for k in range(count)})
        trials: list[Vector] = []
        for candidate, trial in zip(lengths, self.step.points(context, self.origin.x, lengths), strict=True):
            near = SAME * abs((trial - self.origin.x) / context.scale).max()
            repeated = any(abs((trial - other) / context.scale).max() <= near for other in (self.best.x, *trials[-1:]))
            if not repeated and candidate not in self.lengths:
                trials.append(trial)
                self.pending.append(candidate)
        self.trials = np.array(trials)

    def _shorter(self, resolution: float) -> float | None:
        """The next length while no trial has been a gain."""
        if self.rounds >= MOST_FAILURES + BLIND_ROUNDS * self.step.blind:
            return None
        share = _parabola_from_slope(self.falls[1], self.rises[1])[0] if self.rises[1] < math.inf else AFTER_NO_VALUE
        share = min(max(share, NEAREST), HALF)
        return share * self.lengths[1] if share * self.falls[1] > max(resolution, self.negligible) else None

    def _better(self, resolution: float) -> float | None:
        """The next length, if a parabola through the trials promises enough more than the best of them."""
        lengths, rises, best = self.lengths, self.rises, self._chosen
        last, first = len(lengths) - 1, min(best - 1, len(lengths) - 3)
        if self.rounds >= MOST_ROUNDS + BLIND_ROUNDS * self.step.blind or math.inf in rises[max(first, 0) : best + 2]:
            return None
        if self._brackets_kink:  # nearer to it, the next gradient's samples would straddle it
            return None
        share, lowest = _parabola_from_slope(self.falls[best], rises[best])
        if last == 1:
            length = share * lengths[best]
        elif best < last and lengths[best + 1] > FARTHEST * lengths[best] and rises[best + 1] > -10 * rises[best]:
            # A parabola through a far, high value says less than the slope at the origin.
            length = min(share * lengths[best], math.sqrt(lengths[best] * lengths[best + 1]))
        else:
            length, lowest = _parabola(lengths[first : first + 3], rises[first : first + 3])
            if best == last > 2 and length > lengths[best]:
                length = max(length, STRIDE * lengths[best])
        if not rises[best] - lowest > max(-WORTH * rises[best] / (self.cost + self.rounds), resolution):
            return None
        farthest = FARTHEST_BLIND if self.step.blind else FARTHEST
        return min(max(length, NEAREST * lengths[best]), farthest * lengths[best])


def _parabola_from_slope(fall: float, rise: float) -> tuple[float, float]:
    """The lowest point of the parabola that leaves 0 with slope −fall and has the value `rise` at 1."""
    bend = rise + fall
    return (fall / (2 * bend), -fall * fall / (4 * bend)) if bend > 0 else (math.inf, -math.inf)


def _parabola(lengths: list[float], rises: list[float]) -> tuple[float, float]:
    """The lowest point of the parabola through three points."""
    (a, b, c), (fa, fb, fc) = lengths, rises
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    bend = (right - left) / (c - a)
    if not bend > 0:
        return math.inf, -math.inf
    slope = left + bend * (b - a)
    return b - slope / (2 * bend), fb - slope * slope / (4 * bend)
