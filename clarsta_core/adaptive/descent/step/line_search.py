"""Finds how far to go along a step. A gradient costs many evaluations, so a few more on its use are well spent.

It is a projected search (Bertsekas, 1976) by safeguarded parabolas.
"""

import bisect
import math
from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.descent.recovery.hidden_bounds import HiddenBounds
from clarsta_core.adaptive.descent.step import tuning
from clarsta_core.adaptive.descent.step.step import Step
from clarsta_core.adaptive.descent.step.subproblem import backtracked
from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Quorum, Round, Vector
from clarsta_core.state import stored


@stored(
    "line_search",
    "noise hidden_bounds origin step cost negligible best unseen",
    "pending trials lengths rises falls rounds",
)
@dataclass
class LineSearch(Phase[Point]):
    """Trial t is the projection of origin + t · direction. Trials are kept in order of length, the origin first."""

    noise: Noise
    hidden_bounds: HiddenBounds
    origin: Point
    step: Step
    cost: int  # the rounds that the gradient took
    negligible: float  # a gain that is not worth shortening the step for
    best: Point
    unseen: bool  # the step promises less than the noise, so it is taken unless it proves harmful
    pending: list[float] = field(default_factory=list)
    trials: Vector = field(default_factory=lambda: np.empty(0))  # the points for `pending`
    lengths: list[float] = field(default_factory=lambda: [0.0])
    rises: list[float] = field(default_factory=lambda: [0.0])  # of f; infinite where it failed
    falls: list[float] = field(default_factory=lambda: [0.0])  # what the slopes alone promise
    rounds: int = 0

    @classmethod
    def along(
        cls, origin: Point, step: Step, cost: int, negligible: float, noise: Noise, hidden_bounds: HiddenBounds
    ) -> "LineSearch":
        """A search that has yet to `open`."""
        visible = step.promised > tuning.CHANGE_RESOLVED * noise.deviation(origin.value)
        unseen = not (visible or step.blind or noise.is_slight(origin.value))
        return cls(noise, hidden_bounds, origin, step, cost, negligible, origin, unseen)

    def open(self, context: Context, radius: float, width: int) -> None:
        """Plans the first round: `width` lengths around the step's own, cut to the radius."""
        if self.step.length > 0 and self.step.promised > 0:
            octaves = tuning.BLIND_OCTAVES if self.step.blind else tuning.USUAL_OCTAVES
            self._plan(context, min(1.0, radius / self.step.length), octaves, 1 if self.unseen else width)

    @property
    def done(self) -> bool:
        return not self.pending

    @property
    def result(self) -> Point:
        return self.best

    @property
    def chosen_length(self) -> float:
        return self.lengths[self._chosen]

    def propose(self, context: Context) -> Round:
        points = Round.of_points(self.origin.x, self.trials[self._order(context)])
        return context.with_quorum(points, Quorum.of_trials(len(points)))

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        come = self._order(context)[points.proposed_places]
        self.pending, self.trials = [self.pending[place] for place in come], self.trials[come]
        for length, x, value in zip(self.pending, self.trials, values.tolist(), strict=True):
            place = bisect.bisect(self.lengths, length)
            self.lengths.insert(place, length)
            self.rises.insert(place, math.inf if math.isnan(value) else value - self.origin.value)
            self.falls.insert(place, float(self.step.slopes @ (self.origin.x - x)))
            if value < self.best.value:
                self.best = Point(x.copy(), value)
        self.rounds += 1
        self.pending = []
        resolution = tuning.CHANGE_RESOLVED * self.noise.deviation(self.best.value)
        if self.unseen and self.rounds == 1 and abs(self.rises[1]) < 2 * resolution:
            # Under random noise, the one reading is about as good as the forecast from the origin.
            forecast = self.origin.value - self.step.promised if self.noise.random else float(values[0])
            self.best = Point(self.trials[0].copy(), (float(values[0]) + forecast) / 2)
            return
        self.unseen = False
        if following := self._shorter(resolution) if self._chosen == 0 else self._better(resolution):
            bracketed = 0 < self._chosen < len(self.lengths) - 1
            octaves = tuning.NARROW_OCTAVES if bracketed else tuning.WIDE_OCTAVES
            self._plan(context, following, octaves, context.settings.parallelism)

    def was_blocked(self, cliff: float) -> bool:
        """Whether a failure, or a penalty that stands for one, cut the step short."""
        return self.rises[-1] >= cliff and self.chosen_length < 1

    def past_kink(self, context: Context, cliff: float) -> Point | None:
        """The trial after the best one, if a kink lies between them. Beyond a cliff there is no slope to learn."""
        after = self._chosen + 1
        if not self._brackets_kink or self.rises[after] > cliff:
            return None
        x = self._points(context, [self.lengths[after]])[0]
        return Point(x, self.origin.value + self.rises[after])

    def _order(self, context: Context) -> Indices:
        """Of the pending trials. Where some may not be awaited, the likeliest length goes out first."""
        places = np.arange(len(self.pending))
        return np.argsort(abs(places - len(places) // 2), kind="stable") if context.settings.asynchronous else places

    @property
    def _chosen(self) -> int:
        return self.rises.index(min(self.rises))

    @property
    def _brackets_kink(self) -> bool:
        """Whether f falls in a straight line up to the best trial, and yet is higher at the next."""
        best = self._chosen
        straight = -self.rises[best] >= tuning.STRAIGHT_FALL * self.falls[best]
        return straight and best + 1 < len(self.lengths) and self.rises[best + 1] < math.inf

    def _is_far_and_high(self, trial: int) -> bool:
        """Beside the trial before it."""
        far = self.lengths[trial] > tuning.FARTHEST_TRIAL * self.lengths[trial - 1]
        return far and self.rises[trial] > -tuning.FAR_HIGH * self.rises[trial - 1]

    def _points(self, context: Context, lengths: list[float]) -> list[Vector]:
        return self.step.points(self.hidden_bounds.around(context, self.origin.x), self.origin.x, lengths)

    def _plan(self, context: Context, length: float, octaves: float, width: int) -> None:
        """A trial at `length` and, with room for more, others within `octaves` of it."""
        count = max(min(width, context.remaining, tuning.MOST_AT_ONCE), 1)
        spacing = min(octaves / max(count // 2, 1), 1.0)
        longest = context.settings.max_radius / self.step.length
        lengths = sorted({min(length * 2 ** (spacing * (k - count // 2)), longest) for k in range(count)})
        trials: list[Vector] = []
        for candidate, trial in zip(lengths, self._points(context, lengths), strict=True):
            near = tuning.SAME_TRIAL * abs((trial - self.origin.x) / context.scale).max()
            repeated = any(abs((trial - other) / context.scale).max() <= near for other in (self.best.x, *trials[-1:]))
            if not repeated and candidate not in self.lengths:
                trials.append(trial)
                self.pending.append(candidate)
        self.trials = np.array(trials)

    def _shorter(self, resolution: float) -> float | None:
        """The next length while no trial has been a gain."""
        if self.rounds >= tuning.MOST_FAILURES + tuning.BLIND_ROUNDS * self.step.blind:
            return None
        failed = self.rises[1] == math.inf
        share = tuning.AFTER_NO_VALUE if failed else backtracked(_parabola_from_slope(self.falls[1], self.rises[1])[0])
        return share * self.lengths[1] if share * self.falls[1] > max(resolution, self.negligible) else None

    def _better(self, resolution: float) -> float | None:
        """The next length, if a parabola through the trials promises enough more than the best of them."""
        lengths, rises, best = self.lengths, self.rises, self._chosen
        last, first = len(lengths) - 1, min(best - 1, len(lengths) - 3)
        most_rounds = tuning.MOST_ROUNDS + tuning.BLIND_ROUNDS * self.step.blind
        if self.rounds >= most_rounds or math.inf in rises[max(first, 0) : best + 2]:
            return None
        if self._brackets_kink:  # nearer to it, the next gradient's samples would straddle it
            return None
        share, lowest = _parabola_from_slope(self.falls[best], rises[best])
        if last == 1:
            length = share * lengths[best]
        elif best < last and self._is_far_and_high(best + 1):
            # A parabola through a far, high value says less than the slope at the origin.
            length = min(share * lengths[best], math.sqrt(lengths[best] * lengths[best + 1]))
        else:
            length, lowest = _parabola(lengths[first : first + 3], rises[first : first + 3])
            if best == last > 2 and length > lengths[best]:
                length = max(length, tuning.STRIDE * lengths[best])
        if not rises[best] - lowest > max(-tuning.WORTH_A_ROUND * rises[best] / (self.cost + self.rounds), resolution):
            return None
        farthest = tuning.FARTHEST_BLIND_TRIAL if self.step.blind else tuning.FARTHEST_TRIAL
        return min(max(length, tuning.NEAREST_TRIAL * lengths[best]), farthest * lengths[best])


def _parabola_from_slope(fall: float, rise: float) -> tuple[float, float]:
    """The lowest point of the parabola that leaves 0 with slope −fall and has the value `rise` at 1."""
    curving = rise + fall
    return (fall / (2 * curving), -fall * fall / (4 * curving)) if curving > 0 else (math.inf, -math.inf)


def _parabola(lengths: list[float], rises: list[float]) -> tuple[float, float]:
    """The lowest point of the parabola through three points."""
    (a, b, c), (fa, fb, fc) = lengths, rises
    left, right = (fb - fa) / (b - a), (fc - fb) / (c - b)
    curving = (right - left) / (c - a)
    if not curving > 0:
        return math.inf, -math.inf
    slope = left + curving * (b - a)
    return b - slope / (2 * curving), fb - slope * slope / (4 * curving)
