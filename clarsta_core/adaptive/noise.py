"""How far the values can be trusted: their rounding, read from their digits, and their noise, measured."""

import math
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from clarsta_core.adaptive.ladder import Reading
from clarsta_core.rounds import Vector

FLOAT_ERROR = 1e-15  # a few roundings of a float64, as in a sum of many terms
SINGLE_ERROR = 6e-8  # the same for a float32
FULL_DIGITS = 14  # a value with this many digits was not rounded for printing
TELLING_VALUES = 4  # short values may be chance until this many were seen
SAFETY = 10.0  # too long a sample costs far less than too short a one, and the float error is only a guess
SLIGHT = 1e-12  # noise under this share of the value is that of the arithmetic
OUTGROWN = 100.0  # noise that did not show at one size of f may do so at this many times that size
KEPT = 0.6  # the weight that earlier readings of the noise keep at each new one


@dataclass
class Noise:
    """Noise may be of one size, or in proportion to the value: both are tracked, and the better forecast is used."""

    digits: int = 0
    decimals: int = -400
    single: bool = True
    seen: int = 0
    random: bool = False  # the same point gave two values
    weight: float = 0.0
    absolute_variance: float = 0.0
    relative_variance: float = 0.0
    evidence_for_absolute: float = 0.0
    looked_at: float = 0.0  # the size of f at the last ladder

    def observe(self, values: Vector) -> None:
        """Notes how many digits the values come with."""
        if self.digits >= FULL_DIGITS and not self.single:
            return
        for value in set(values[-8:].tolist()):
            if value and math.isfinite(value):
                _, digits, exponent = Decimal(repr(value)).normalize().as_tuple()
                self.digits, self.decimals = max(self.digits, len(digits)), max(self.decimals, -int(exponent))
                self.single = self.single and float(np.float32(value)) == value
                self.seen += 1

    def take_ladder(self, reading: Reading, value: float) -> None:
        self.random |= reading.random
        # Noise that is not random depends on where it is measured, as at a kink, so only the latest reading holds.
        if not self.random or self.is_outdated(value):
            self.weight = self.absolute_variance = self.relative_variance = 0.0
        self._record(reading.noise, value, reading.freedom)
        self.looked_at = abs(value)

    def take_readings(self, readings: Vector) -> None:
        """Takes values of one point."""
        if self.random and len(readings) > 1:
            self._record(float(readings.std(ddof=1)), float(readings.mean()), len(readings) - 1)

    def is_outdated(self, value: float) -> bool:
        return abs(value) > OUTGROWN * self.looked_at

    def _record(self, deviation: float, value: float, freedom: float) -> None:
        """Takes a standard deviation that was measured, with `freedom` degrees of freedom, where f is `value`."""
        variance, square = deviation**2, max(value * value, deviation**2)
        if not 0 < variance < math.inf:
            return
        if self.weight:
            misfits = [
                math.log(forecast) + variance / forecast
                for forecast in (max(self.relative_variance * square, 1e-300), self.absolute_variance)
            ]
            self.evidence_for_absolute += max(min(freedom * (misfits[0] - misfits[1]), 20.0), -20.0)
        self.weight = KEPT * self.weight + freedom
        self.absolute_variance += (variance - self.absolute_variance) * freedom / self.weight
        self.relative_variance += (variance / square - self.relative_variance) * freedom / self.weight

    def level(self, value: float) -> float:
        """The standard deviation of a value of this size."""
        absolute, relative = math.sqrt(self.absolute_variance), math.sqrt(self.relative_variance) * abs(value)
        if self.evidence_for_absolute:
            measured = absolute if self.evidence_for_absolute > 0 else relative
        else:  # too low a guess is found out sooner than too high a one
            measured = min(absolute, relative)
        return max(measured, self._rounding(value), FLOAT_ERROR * abs(value), 1e-150)

    def level_for_sampling(self, value: float, sway: float) -> float:
        """The same, with the rounding of x, which changes f by a share of `sway`, the sum of |slope · x|."""
        return max(self.level(value), FLOAT_ERROR * sway) * (SAFETY if self.is_slight(value) else 1.0)

    def is_slight(self, value: float) -> bool:
        """Whether the values are as exact as float64 arithmetic leaves them."""
        return not self.random and self.level(value) <= max(SLIGHT * abs(value), 1e-150)

    def _rounding(self, value: float) -> float:
        if self.seen < TELLING_VALUES:
            return 0.0
        if self.digits >= FULL_DIGITS:
            return SINGLE_ERROR * abs(value) * self.single
        last_digit = math.floor(math.log10(abs(value))) - self.digits + 1 if value else -400
        return 10.0 ** max(last_digit, -self.decimals) / math.sqrt(12)
