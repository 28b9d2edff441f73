"""Sequential quadratic programming: measure, model, step, search, judge. `Sqp._next_phase` has them in order."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.derivatives import of_pairs
from clarsta_core.adaptive.descent.face import Faces
from clarsta_core.adaptive.descent.gradient.records import Gradient
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.descent.model.diagonal import Diagonal
from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.descent.sqp.differences import Differences, Slopes
from clarsta_core.adaptive.descent.sqp.judge import ArcTrial, Tolerances
from clarsta_core.adaptive.descent.sqp.program import Program
from clarsta_core.adaptive.descent.sqp.search import ArcSearch
from clarsta_core.adaptive.descent.tuning import CLIFF, RADIUS_GROWTH, RADIUS_SHRINK
from clarsta_core.adaptive.limits.noise import VectorNoise, VectorProbe, sizes_of
from clarsta_core.adaptive.limits.penalty import Penalty
from clarsta_core.adaptive.limits.results import Result, Standing, head, limits_of, negligible, rounding_margins
from clarsta_core.adaptive.limits.tuning import MARGIN_OF_WIDTH, SLOPE_SHOWS, SURE_MARGIN
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.adaptive.sampling.stencil import readings_for
from clarsta_core.derivatives import (
    Derivatives,
    FirstDerivatives,
    Jacobian,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import UNSAVED, stored

Stage = Differences | ArcSearch | VectorProbe


@stored(
    "sqp",
    "center first_value noise radius curvature penalty multipliers phase slopes setbacks unseen is_settled",
)
@dataclass
class Sqp:
    center: Result
    first_value: float
    noise: VectorNoise
    radius: float
    curvature: Curvature  # of the Lagrangian; in a fit, of what JᵀJ leaves of it
    penalty: Penalty
    multipliers: Vector
    phase: Stage | None = None  # None once it has ended
    slopes: Slopes | None = None  # the latest
    setbacks: int = 0  # iterations in a row without a gain
    unseen: int = 0  # those among them that moved on trust, as noise hid the gain
    is_settled: bool = False  # it has ended because fresh slopes promise nothing
    _program: Program | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def begin(
        cls, context: Context, start: Result, first_value: float, noise: VectorNoise, share: float | None
    ) -> Self:
        """With this `share` of the usual first radius; None at the start of a run."""
        count, radius = head(context) - 1, (share or 1.0) * context.settings.initial_radius
        curvature = Curvature(Diagonal.uniform(len(start.x)))
        self = cls(start, first_value, noise, radius, curvature, Penalty.none(count), np.zeros(count))
        self.phase = (
            VectorProbe.at(context, start, noise.is_unread) if noise.probed_at is None else self._measure(context)
        )
        return self

    def standing(self, context: Context) -> Standing:
        count = head(context)
        slopes = np.ones(count) if self.slopes is None else np.linalg.norm(self.slopes.matrix[:count], axis=1)
        safety = self._safety(context, self.noise.deviations(context, self.center.vector))
        return Standing(self.center, self.multipliers, slopes, safety, self.is_settled or self.noise.random)

    def derivatives(self, context: Context) -> list[Derivatives]:
        if (slopes := self.slopes) is None:
            return []
        x, count, deviations = slopes.center.x, head(context), self.noise.deviations(context, self.center.vector)
        rows, spreads = slopes.matrix / context.scale, slopes.spreads / context.scale
        first = np.where(slopes.movable & ~context.region.fixed, [rows[:count], np.outer(deviations, spreads)], np.nan)
        known: list[Derivatives] = [FirstDerivatives("differences", x, first[0], first[1], deviations)]
        if len(rows) > count and slopes.movable.all():
            # The noise of a sum of squares is twice its root times that of a residual.
            noise = deviations[0] * np.sqrt((len(rows) - count) / (4 * self.center.value + deviations[0]))
            known.append(Jacobian("differences", x, rows[count:], sparse.diags_array(noise * spreads).tocsr()))
        return known + (of_pairs(context, x, self.curvature) if len(rows) == count else [])

    def first_slopes(self, context: Context) -> Vector | None:
        """Of the value and the excesses, once they are measured. 0 where noise hides one."""
        if self.slopes is None:
            return None
        slopes, deviations = self.slopes.matrix[: head(context)], self.noise.deviations(context, self.center.vector)
        is_hidden = abs(slopes) < SLOPE_SHOWS * np.outer(deviations, self.slopes.spreads)
        return np.where(is_hidden, 0.0, slopes)

    def propose(self, context: Context) -> Round | None:
        """None once it has ended."""
        return self.phase.propose(context) if self.phase else None

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert self.phase is not None
        self.noise.observe(context, points, values)
        if isinstance(self.phase, ArcSearch):
            self.phase.absorb(context, self._program or self._plan(context), points, values)
        else:
            self.phase.absorb(context, points, values)
        while self.phase and self.phase.done:
            self.phase = self._next_phase(context, self.phase)

    def move_to(self, context: Context, better: Result) -> None:
        """Gives up the phase under way, but keeps what was learned."""
        self.center, self.setbacks = better, 0
        self.phase = self._measure(context)

    def _next_phase(self, context: Context, ended: Stage) -> Stage | None:
        match ended:
            case VectorProbe():
                self.noise.take_probe(context, ended)
                return self._measure(context)
            case Differences():
                if (slopes := ended.result) is None:  # 1. measure
                    return None
                self._take_readings(context, ended, slopes)
                self._update_model(context, slopes)  # 2. model
                return self._search(context)  # 3. step, and 4. search
        self._judge(context, ended)  # 5. judge
        if self.is_settled or self.setbacks > tuning.LAST_SETBACK or self.unseen > tuning.UNSEEN_STEPS:
            return None
        if self.setbacks == tuning.LAST_SETBACK:
            self.curvature.forget()
        is_due = self.setbacks == 1 and not self.noise.random
        if is_due or self.noise.is_outdated(context, self.center.vector):
            return VectorProbe.at(context, self.center, is_first=False)
        return self._measure(context)

    def _measure(self, context: Context) -> Differences:
        noise, center = self.noise, self.center
        is_exact = noise.is_slight(context, center.vector)
        is_central, share = noise.random or (self.setbacks > 0 and not is_exact), self._noise_share(context)
        length = tuning.CENTRAL_SAMPLE * share ** (1 / 3) if is_central else tuning.FORWARD_SAMPLE * share**0.5
        length = tuning.EXACT_SAMPLE if is_exact else min(length, tuning.WIDEST_DIFFERENCE)
        lengths = np.maximum(length, tuning.EXACT_SAMPLE * np.sqrt(np.maximum(abs(center.x / context.scale), 1.0)))
        readings = readings_for(context.region.free_dimension, central=False) if noise.random else 0
        cliff = CLIFF * self._size if self._size > NO_NOISE else np.inf
        return Differences.at(context, center, lengths, is_central, readings, cliff)

    def _noise_share(self, context: Context) -> float:
        """The Lagrangian's noise over its curvature, which sets the samples' length. At first, sizes stand in."""
        vector = self.center.vector
        deviations = self.noise.deviations(context, vector)
        sizes = np.append(self._size, (sizes_of(context, vector) + abs(vector[: len(deviations)]) + deviations)[1:])
        if not (self.curvature.size and self.slopes):
            return float((deviations / sizes).max())
        matrix = self.slopes.matrix
        stiffness = self.curvature.size + 2 * np.median(np.square(matrix[len(deviations) :]).sum(axis=0))
        # A limit that does not bind yet needs true slopes too.
        slopes = np.linalg.norm(matrix[1 : len(deviations)], axis=1)
        idle = tuning.IDLE_LIMIT * (deviations[1:] / np.where(slopes > 0, slopes, np.inf)).max()
        return float(max((deviations[0] + self.multipliers @ deviations[1:]) / stiffness, idle))

    def _take_readings(self, context: Context, differences: Differences, slopes: Slopes) -> None:
        """A centre was chosen for its reading, which is partly luck. Fresh ones are not."""
        readings, count = differences.readings[:, : head(context)], head(context)
        if not self.noise.random or len(readings) < 2:
            return
        known = self.noise.measured
        self.noise.revise(np.sqrt((known**2 + readings.var(axis=0, ddof=1)) / 2))
        self.center, errors = slopes.center, self.noise.measured[1:] / np.sqrt(len(readings))
        margins = np.minimum(SURE_MARGIN * errors, MARGIN_OF_WIDTH / 2 * limits_of(context).sides.widths)
        if (self.center.vector[1:count] + margins <= 0).all():
            self.noise.vouch_for(Point(self.center.x, self.center.value))

    def _update_model(self, context: Context, slopes: Slopes) -> None:
        """Both gradients of a pair are those of the Lagrangian with the latest multipliers."""
        earlier, self.slopes, count = self.slopes, slopes, head(context)
        residuals = self.center.vector[count:]
        weights = np.concatenate(([float(not len(residuals))], self.multipliers, 2 * residuals))
        if earlier:
            deviations = self.noise.deviations(context, self.center.vector)
            deviation = float(np.linalg.norm(np.append(1.0, self.multipliers) * deviations))
            before, after = (_gradient(each, weights, deviation) for each in (earlier, slopes))
            curvature = replace(self.curvature, anchor=before)
            curvature.learn(context, Faces(context.region, context.scale), after, self.center.x)
            self.curvature = replace(curvature, anchor=None)
        if self.noise.random and not (self.curvature.steps or len(residuals)):
            self._take_bend(context, slopes)
        if not NO_NOISE < self.curvature.size < np.inf:
            self.curvature.forget()
            slope = float(np.linalg.norm(slopes.matrix[0])) / self.radius
            progress = abs(self.first_value - self.center.value) / context.settings.initial_radius**2
            size = max(slope, tuning.CURVED_PROGRESS * progress) or self._size
            self.curvature.assume_size(size * (tuning.FIRST_FIT_DAMPING if len(residuals) else 1.0))

    def _take_bend(self, context: Context, slopes: Slopes) -> None:
        """Noise hides the pairs, but not the mean of so many second differences."""
        weights, deviations = np.append(1.0, self.multipliers), self.noise.deviations(context, self.center.vector)
        bend = float(weights @ slopes.bends[: len(weights)])
        if bend > tuning.BEND_SHOWS * slopes.bend_spread * np.linalg.norm(weights * deviations):
            self.curvature.assume_size(bend)

    def _plan(self, context: Context) -> Program:
        assert self.slopes is not None
        residuals = self.center.vector[head(context) :]
        self._program = Program(context, self.center.x, self.slopes, residuals, self.curvature.hessian())
        return self._program

    def _tolerances(self, context: Context) -> Tolerances:
        assert self.slopes is not None
        sides, random = limits_of(context).sides, self.noise.random
        blur = self.noise.deviations(context, self.center.vector)
        sway = abs(self.slopes.matrix[1 : len(blur)]) @ abs(self.center.x / context.scale)
        least = rounding_margins(context, sway) + (0.0 if random else blur[1:])
        hidden = 0.0 if random else blur[0] + self.multipliers @ blur[1:]
        nothing = negligible(context, self.center.value, self.first_value) + hidden
        least = np.minimum(least, MARGIN_OF_WIDTH / 2 * sides.widths)
        return Tolerances(self._safety(context, blur), least, blur, nothing, random)

    def _safety(self, context: Context, deviations: Vector) -> Vector:
        noisy = deviations[1:] * (self.noise.measured[1:] > 0) * self.noise.random
        return np.minimum(tuning.NOISY_SAFETY * noisy, MARGIN_OF_WIDTH * limits_of(context).sides.widths)

    def _search(self, context: Context) -> ArcSearch:
        """Steps whose gain noise hides are shortened more and more, so that the centre becomes their average."""
        first = ArcTrial(self.center.x, 1 / (1 + tuning.AVERAGING * self.unseen), self.radius)
        return ArcSearch.along(
            context, self._plan(context), self.center, first, self.penalty, self._tolerances(context)
        )

    def _judge(self, context: Context, search: ArcSearch) -> None:
        trial, judge, self._program = search.result, search.judge, None
        self.penalty, self.multipliers = judge.penalty, judge.multipliers
        gain, moved = (judge.gain(trial), context.distance(trial.x, self.center.x)) if trial else (0.0, 0.0)
        if trial:
            self.center = Result(trial.x, trial.vector)
            self.radius = min(max(RADIUS_GROWTH * moved, RADIUS_SHRINK * self.radius), context.settings.max_radius)
            if judge.shows(gain) and not judge.falls_short:
                self.curvature.correct_size(search.suggested)
        if judge.shows(gain) and not context.settings.stops_at(moved):
            self.setbacks = self.unseen = 0
        elif self.noise.random:
            self.unseen += 1
        else:
            self.setbacks += 1
            is_slight = search.promised < tuning.SETTLED_SHARE * self._size or not judge.shows(search.promised)
            is_sharp = self.setbacks > 1 or self.noise.is_slight(context, self.center.vector)
            is_valid = self.center.meets_limits(context) or judge.falls_short
            self.is_settled = (is_slight or context.settings.stops_at(moved)) and is_sharp and is_valid
        outcome = "success" if trial else "failure" if search.tried else "no_step"
        ratio = gain / search.promised if search.tried and search.promised else None
        context.end_iteration(self.center.value, self.radius, ratio, None, context.region.free_dimension, outcome)

    @property
    def _size(self) -> float:
        """Of the value, or of its change so far."""
        return abs(self.center.value) + abs(self.first_value - self.center.value) + NO_NOISE


def _gradient(slopes: Slopes, weights: Vector, deviation: float) -> Gradient:
    center, known = Point(slopes.center.x, slopes.center.value), slopes.movable
    return Gradient(center, weights @ slopes.matrix, deviation * slopes.spreads, known, known, 0, 0, np.empty(0))
