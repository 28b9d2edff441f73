"""The search along a step's arc: first for its length, then for a point of it that meets the limits.

A trial costs a small part of a Jacobian, so nearly every iterate can afford to be a valid point.
"""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.descent.sqp.program import Program
from clarsta_core.adaptive.limits.penalty import Forecast, Penalty
from clarsta_core.adaptive.limits.results import Result, limits_of, vectors_of
from clarsta_core.adaptive.limits.tuning import MARGIN_OF_WIDTH, NO_NEARER
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.state import stored


@stored("arc_trial", "x length reach vector")
@dataclass
class ArcTrial:
    x: Vector
    length: float  # as a share of the full step
    reach: float  # of its part that nears the limits, in units of the scale
    vector: Vector | None = None  # until it is evaluated


@stored("arc_tolerances", "safety least blur negligible is_random")
@dataclass
class Tolerances:
    safety: Vector  # against random noise; the limits count as drawn in by this much
    least: Vector  # the margins that rounding calls for
    blur: Vector  # the deviations of the value and the excesses
    negligible: float  # a gain
    is_random: bool


@stored(
    "arc_search",
    "start tolerances penalty multipliers promised falls_short planned tried base corrections response failures",
)
@dataclass
class ArcSearch:
    """Its engine gives it the iteration's `Program`, which is not stored, whenever it has to plan."""

    start: Result
    tolerances: Tolerances
    penalty: Penalty
    multipliers: Vector
    promised: float  # the gain in merit, by the first trial
    falls_short: bool
    planned: list[ArcTrial]
    tried: list[ArcTrial] = field(default_factory=list)
    base: int | None = None  # the trial whose length was chosen, and which is being corrected
    corrections: int = 0
    response: Vector | None = None  # of each excess to a correction, over what its slopes say
    failures: int = 0  # lengths that could not be corrected into a gain

    @classmethod
    def along(
        cls,
        context: Context,
        program: Program,
        start: Result,
        first: tuple[float, float],
        penalty: Penalty,
        tolerances: Tolerances,
    ) -> Self:
        """`first` has the length to try first, and a radius that it keeps within."""
        (length, radius), count = first, len(penalty.weights)
        self = cls(start, tolerances, penalty, np.zeros(count), 0.0, False, [])
        before = self._drawn_in(start.vector)
        opening = program.opening(-before[1:] - tolerances.least, tolerances.least, start.x, radius)
        x = program.minimizer(opening, length)
        for _ in range(tuning.RADIUS_PASSES):
            if not (excess := context.distance(x, opening.region.interior) / radius) > tuning.OVER_RADIUS:
                break
            length /= excess
            x = program.minimizer(opening, length)
        step, self.falls_short = program.step_to(x), opening.falls_short
        self.multipliers = program.multipliers(opening, x, length)
        after = before + np.append(step @ (program.gradient + program.hessian.times(step) / 2), program.jacobian @ step)
        reach = float(np.linalg.norm(step)) or radius
        slopes = reach * np.append(np.linalg.norm(program.gradient), program.lengths)
        slopes = np.maximum(slopes, np.append(0.0, before[1:] / tuning.FARTHEST_EXCESS)) + NO_NOISE
        self.penalty = penalty.suited_to(Forecast(before, after, slopes, self.multipliers, self.falls_short))
        self.promised = float(self.penalty.gain(before, after))
        if step.any() and (self.promised > self._negligible or (self._misses(start.vector) and not self.falls_short)):
            self._plan(context, [ArcTrial(x, length, radius)])
            for factor in tuning.OTHER_LENGTHS[: context.settings.parallelism - 1]:
                self._plan(context, [*self.planned, self._at_length(program, self.planned[0], factor, 0 * after[1:])])
        return self

    @property
    def done(self) -> bool:
        return not self.planned

    @property
    def result(self) -> tuple[ArcTrial | None, float]:
        """The trial to go on from, and its gain. One that meets the limits is worth some of that."""
        if not (usable := [trial for trial in self.tried if not np.isnan(self._gain(trial))]):
            return None, 0.0
        best = max(usable, key=self._gain)
        enough = min(tuning.VALID_GAIN * self._gain(best), self._gain(best) - self._negligible)
        valid = [trial for trial in usable if not self._misses(trial.vector) and self._gain(trial) >= enough]
        best = max(valid, key=self._gain, default=best)
        return best, self._gain(best)

    def shows(self, gain: float) -> bool:
        return gain > self._negligible + self._noise

    def is_worth_taking(self, trial: ArcTrial) -> bool:
        """A step into the limits is, whatever it gains; under noise, so is any that does no clear harm."""
        is_entering = self._misses(self.start.vector) and not self._misses(trial.vector)
        return self._gain(trial) > -(self._noise + self._negligible * is_entering)

    def propose(self) -> Round:
        return Round.of_points(self.start.x, [trial.x for trial in self.planned])

    def absorb(self, context: Context, program: Program, points: Round, values: Vector) -> None:
        vectors = vectors_of(context, points, values)
        self.tried += [
            ArcTrial(t.x, t.length, t.reach, vector) for t, vector in zip(self.planned, vectors, strict=True)
        ]
        self.planned = []
        if len(self.tried) >= tuning.MOST_ARC_TRIALS + context.settings.parallelism:
            return
        if self.base is None:
            self._choose_length(context, program)
        if self.base is not None and not self._correct(context, program) and not self.result[1] > -self._noise:
            base, self.base, self.failures = self.tried[self.base], None, self.failures + 1
            self._try(context, program, base, tuning.AFTER_FAILURE)

    def _choose_length(self, context: Context, program: Program) -> None:
        """Where the Lagrangian's curvature along the best trial so far puts its minimum."""
        longest = min((t.reach for t in self.tried if self.failures), default=np.inf)
        trials = [position for position, trial in enumerate(self.tried) if trial.reach <= longest]
        worths = [self._worth(self.tried[position]) for position in trials]
        has_gained = max(worths) > -self._noise
        chosen = trials[int(np.argmax(worths))] if has_gained else min(trials, key=lambda k: self.tried[k].reach)
        trial, factor = self.tried[chosen], self._better_length(program, self.tried[chosen])
        if not has_gained:
            self._try(context, program, trial, min(factor, tuning.WITHOUT_GAIN))
            return
        # The next length stays between those that were tried.
        others = np.array([self.tried[position].reach / trial.reach for position in trials])
        low, high = others[others < 1].max(initial=0.0), others[others > 1].min(initial=np.inf)
        factor = float(np.clip(factor, np.sqrt(low), 1.0 if self.failures else np.sqrt(high)))
        cost = context.settings.parallelism / context.region.free_dimension
        is_worth = (1 - min(factor, 1 / factor)) ** 2 > tuning.WORTH_A_TRIAL * cost + tuning.NEAR_ENOUGH
        if is_worth and len(trials) < tuning.MOST_LENGTHS + context.settings.parallelism and max(worths) > self._noise:
            self._try(context, program, trial, factor)
        if not self.planned:
            self.base, self.corrections, self.response = chosen, 0, np.ones(len(self.multipliers))

    def _better_length(self, program: Program, trial: ArcTrial) -> float:
        """As a factor on the trial's."""
        assert trial.vector is not None
        if np.isnan(trial.vector[0]):
            return tuning.AFTER_FAILURE
        step, errors = program.step_to(trial.x), self._errors(program, trial)
        if self.falls_short:
            linear = self._drawn_in(trial.vector) - errors
            promised = float(self.penalty.gain(self._drawn_in(self.start.vector), linear))
            factor = promised / (2 * max(promised - self._gain(trial), NO_NOISE))
        else:
            modelled = step @ program.hessian.times(step) / (2 * trial.length)
            factor = modelled / max(errors[0] + self.multipliers @ errors[1:], NO_NOISE)
        return float(np.clip(factor, *tuning.LENGTH_FACTORS))

    def _try(self, context: Context, program: Program, trial: ArcTrial, factor: float) -> None:
        """Plans another length, unless nothing is left to gain there."""
        errors = np.nan_to_num(self._errors(program, trial)[1:])
        following = self._at_length(program, trial, factor, errors)
        step, before = program.step_to(following.x), self._drawn_in(self.start.vector)
        after = before + np.append(program.gradient @ step, program.jacobian @ step)
        if self.penalty.gain(before, after) > self._negligible:
            self._plan(context, [following])

    def _at_length(self, program: Program, trial: ArcTrial, factor: float, errors: Vector) -> ArcTrial:
        """The limits' `errors` at the trial grow with the square of the step: a second-order correction."""
        known, length = program.step_to(trial.x), factor * trial.length
        size = float(np.linalg.norm(known))
        reach, growth = factor * min(trial.reach, size), factor**2
        room = -self._drawn_in(self.start.vector)[1:] - self.tolerances.least
        # Far from the limits, what their curvature takes cannot be made up for.
        errors = np.minimum(errors, 0.0) if self.falls_short else errors.clip(max=program.lengths * size / factor)
        for _ in range(2):
            x = program.minimizer(
                program.opening(room - growth * errors, self.tolerances.least, self.start.x, reach), length
            )
            growth, guessed = (float(np.linalg.norm(program.step_to(x))) / size) ** 2, growth
            if not errors.any() or abs(growth - guessed) < tuning.GROWTH_GUESSED * guessed:
                break
        return ArcTrial(x, length, factor * trial.reach)

    def _correct(self, context: Context, program: Program) -> bool:
        """Plans a point that meets the limits, and the binding ones closely. False if none is due."""
        assert self.base is not None and self.response is not None
        base = self.tried[self.base]
        last = self.tried[-1] if self.corrections else base
        assert last.vector is not None
        if self.falls_short or np.isnan(last.vector[0]) or self.corrections >= tuning.MOST_CORRECTIONS:
            return False
        excesses, blur = self._drawn_in(last.vector)[1:], self.tolerances.blur[1:]
        unused = self.multipliers @ np.maximum(-excesses - 2 * (self.tolerances.least + blur), 0.0)
        if not self._misses(last.vector) and unused <= tuning.UNUSED_GAIN * max(self._gain(last), self._negligible):
            return False
        used = program.jacobian @ program.step_to(last.x)
        if self.corrections:
            earlier = self.tried[-2] if self.corrections > 1 else base
            assert earlier.vector is not None
            before = self._drawn_in(earlier.vector)[1:]
            if self._distance(program, excesses) > tuning.CORRECTION_FAILS * self._distance(
                program, abs(before), before
            ):
                return False
            moved = used - program.jacobian @ program.step_to(earlier.x)
            is_telling = abs(moved) > np.maximum(tuning.TELLING_MOVE * abs(before), tuning.AUDIBLE_MOVE * blur)
            self.response = np.where(is_telling, ((excesses - before) / moved).clip(*tuning.RESPONSES), self.response)
        margins = tuning.MARGIN_OF_MISS * abs(excesses) * (self.tolerances.safety == 0)
        budget = tuning.MARGIN_OF_PROMISE * max(self._worth(base), self._negligible)
        margins *= min(1.0, budget / (float(self.multipliers @ margins) or budget))
        margins = np.minimum(margins + 2**self.corrections * self.tolerances.least, self._widest(context))
        reach = float(np.linalg.norm(program.step_to(base.x)))
        opening = program.opening(
            used - (excesses + margins) / self.response, margins, last.x, tuning.CORRECTION_REACH * reach
        )
        self.corrections += 1
        self._plan(context, [ArcTrial(program.corrected(opening, base.x, base.length), base.length, base.reach)])
        return bool(self.planned)

    def _plan(self, context: Context, trials: list[ArcTrial]) -> None:
        """Those that are new, and no farther off than the user allows."""
        known, self.planned = {self.start.x.tobytes(), *(trial.x.tobytes() for trial in self.tried)}, []
        for trial in trials:
            x, moved = trial.x, context.distance(trial.x, self.start.x)
            if moved > context.settings.max_radius:
                shortened = self.start.x + context.settings.max_radius / moved * (x - self.start.x)
                x = context.region.project(shortened, context.scale)
            if x.tobytes() not in known and np.isfinite(x).all():
                known.add(x.tobytes())
                self.planned.append(ArcTrial(x, trial.length, trial.reach))

    def _distance(self, program: Program, excesses: Vector, signed: Vector | None = None) -> float:
        """From the limits; `signed` excesses count from inside too where they bind."""
        counts = (excesses > 0) if signed is None else (signed > 0) | (self.multipliers > 0)
        return float(np.linalg.norm((excesses / (program.lengths + NO_NOISE))[counts]))

    def _errors(self, program: Program, trial: ArcTrial) -> Vector:
        """What the linear models miss at a trial."""
        assert trial.vector is not None
        step, count = program.step_to(trial.x), 1 + len(self.multipliers)
        linear = np.append(program.gradient @ step, program.jacobian @ step)
        return trial.vector[:count] - self.start.vector[:count] - linear

    def _gain(self, trial: ArcTrial) -> float:
        assert trial.vector is not None
        return float(self.penalty.gain(self._drawn_in(self.start.vector), self._drawn_in(trial.vector)))

    def _worth(self, trial: ArcTrial) -> float:
        """The gain that is expected once the trial is corrected: binding limits then cost their multipliers."""
        assert trial.vector is not None
        gain, after = self._gain(trial), self._drawn_in(trial.vector)
        if not self.falls_short:
            prices = np.where(self.multipliers > 0, self.multipliers, tuning.NEW_LIMIT * self.penalty.rates(after))
            gain += float(self.penalty.charge(after) - prices @ after[1:])
        return -np.inf if np.isnan(gain) else gain

    def _misses(self, vector: Vector | None) -> bool:
        assert vector is not None
        return bool((self._drawn_in(vector)[1:] > tuning.NOISY_MISS * self.tolerances.safety).any())

    def _drawn_in(self, vector: Vector) -> Vector:
        return vector[: 1 + len(self.multipliers)] + np.append(0.0, self.tolerances.safety)

    def _widest(self, context: Context) -> Vector:
        return MARGIN_OF_WIDTH * (limits_of(context).sides.widths - 2 * self.tolerances.safety)

    @property
    def _noise(self) -> float:
        """A loss that random noise may feign."""
        blur = self.tolerances.blur
        return tuning.FEIGNED_LOSS * float(blur[0] + self.multipliers @ blur[1:]) * self.tolerances.is_random

    @property
    def _negligible(self) -> float:
        charge = float(self.penalty.charge(self._drawn_in(self.start.vector))) if self.falls_short else 0.0
        return self.tolerances.negligible + NO_NEARER * charge
