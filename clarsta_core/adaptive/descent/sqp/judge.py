"""What the trials of one iteration are worth."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.limits.penalty import Penalty
from clarsta_core.adaptive.limits.results import Result
from clarsta_core.adaptive.limits.tuning import NO_NEARER
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("arc_trial", "x length reach vector")
@dataclass
class ArcTrial:
    x: Vector
    length: float  # as a share of the full step
    reach: float  # of its part that nears the limits, in units of the scale
    vector: Vector = field(default_factory=lambda: np.empty(0))  # until it is evaluated


@stored("arc_tolerances", "safety least blur negligible is_random")
@dataclass
class Tolerances:
    safety: Vector  # against random noise; the limits count as drawn in by this much
    least: Vector  # the margins that rounding calls for
    blur: Vector  # the deviations of the value and the excesses
    negligible: float  # a gain
    is_random: bool

    def drawn_in(self, vector: Vector) -> Vector:
        """The value and the excesses."""
        return vector[: len(self.blur)] + np.append(0.0, self.safety)

    def is_missed_by(self, vector: Vector) -> bool:
        return bool((self.drawn_in(vector)[1:] > tuning.NOISY_MISS * self.safety).any())


@stored("arc_judge", "start tolerances penalty multipliers falls_short")
@dataclass
class Judge:
    start: Result
    tolerances: Tolerances
    penalty: Penalty
    multipliers: Vector
    falls_short: bool  # no step within reach meets the linearized limits

    @property
    def before(self) -> Vector:
        return self.tolerances.drawn_in(self.start.vector)

    @property
    def noise(self) -> float:
        """A loss that random noise may feign."""
        blur = self.tolerances.blur
        return tuning.FEIGNED_LOSS * float(blur[0] + self.multipliers @ blur[1:]) * self.tolerances.is_random

    @property
    def negligible(self) -> float:
        unmet = float(self.penalty.charge(self.before)) if self.falls_short else 0.0
        return self.tolerances.negligible + NO_NEARER * unmet

    def forecast(self, changes: Vector) -> float:
        """The gain in merit from these changes of the value and the excesses."""
        return float(self.penalty.gain(self.before, self.before + changes))

    def gain(self, trial: ArcTrial) -> float:
        """−∞ if it has failed."""
        gain = float(self.penalty.gain(self.before, self.tolerances.drawn_in(trial.vector)))
        return -np.inf if np.isnan(gain) else gain

    def worth(self, trial: ArcTrial) -> float:
        """The gain that is expected once the trial is corrected: binding limits then cost their multipliers."""
        gain, after = self.gain(trial), self.tolerances.drawn_in(trial.vector)
        if self.falls_short or gain == -np.inf:
            return gain
        prices = np.where(self.multipliers > 0, self.multipliers, self.penalty.rates(after))
        return gain + float(self.penalty.charge(after) - prices @ after[1:])

    def shows(self, gain: float) -> bool:
        return gain > self.negligible + self.noise

    def best_of(self, trials: list[ArcTrial]) -> ArcTrial | None:
        """The one to go on from, if any. Meeting the limits is worth some of the gain; under noise, no harm will do."""
        most = max(map(self.gain, trials), default=-np.inf)
        valid = [trial for trial in trials if not self.tolerances.is_missed_by(trial.vector)]
        enough = max(min(tuning.VALID_GAIN * most, most - self.negligible), -self.noise - self._entry)
        if (best := max(valid, key=self.gain, default=None)) and self.gain(best) > enough:
            return best
        return max(trials, key=self.gain) if most > -self.noise else None

    @property
    def _entry(self) -> float:
        """What a step into the limits may lose."""
        return self.negligible * self.tolerances.is_missed_by(self.start.vector)
