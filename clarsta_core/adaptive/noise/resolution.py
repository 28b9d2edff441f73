"""How finely a fit's predictions are given."""

import math
from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.noise import tuning
from clarsta_core.adaptive.noise.level import Rounding
from clarsta_core.adaptive.verdict.tuning import LEAST_GAIN
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.sets.limits import EPSILON
from clarsta_core.state import stored


@stored("resolution", "rounding printed carried")
@dataclass
class Resolution:
    rounding: Rounding = field(default_factory=Rounding)
    printed: float = 0.0  # the variance from the rounding of the predictions,
    carried: float = 0.0  # and from that of the variables

    @property
    def variance(self) -> float:
        """That rounding adds to the residuals near the best point, summed over them."""
        return max(self.printed + self.carried, tuning.NO_NOISE**2)

    def observe(self, context: Context, points: Round | None = None) -> None:
        """Reads the digits of the predictions that have changed most: the others may be round by nature."""
        misfit, best = context.misfit, context.best
        assert misfit is not None and best is not None and best.predictions is not None
        predictions = best.predictions[misfit.measured]
        latest = points.last_predictions if points else None
        if latest is not None and np.isfinite(last := latest[misfit.measured]).all():
            changes = abs(last - predictions) if (last != predictions).any() else abs(last)
            count = min(tuning.READ_IN_A_ROUND, len(last))
            self.rounding.observe(last[np.argpartition(-changes, count - 1)[:count]])
        deviations = np.maximum(self.rounding.deviations(predictions), tuning.FLOAT_ERROR * abs(predictions))
        variance = float(np.square(deviations * misfit.slopes(best.predictions)).sum())
        self.printed = max(variance, tuning.FLOAT_ERROR**2 * best.value)

    def take_slopes(self, squares: Vector) -> None:
        """For each variable, the sum over the residuals of (slope · x)²."""
        self.carried = float(np.nan_to_num(EPSILON**2 * squares.sum(), posinf=0.0))

    def deviation(self, value: float, count: int) -> float:
        """Of a sum of `count` squares."""
        return 2 * math.sqrt(self.variance * value / count) + self.variance / math.sqrt(count)

    def negligible(self, value: float, first_value: float, count: int) -> float:
        """A gain that rounding would hide in a sum of `count` squares, or that is nothing beside the sum."""
        hidden = max(self.variance, self.deviation(value, count) / 2)
        return hidden + tuning.SLIGHT_NOISE * value + LEAST_GAIN * first_value
