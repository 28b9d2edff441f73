"""How far the values can be trusted: their rounding, read from their digits, and their noise, measured."""

import math
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from clarsta_core.adaptive.ladder import Reading
from clarsta_core.rounds import Vector

FLOAT_ERROR = 1e-15  # a few roundings of a float64, as in a sum of many terms
SINGLE_ERROR = 6e-8  # the rounding of a float32
SLIGHT = 1e-12  # noise under this share of the value is that of the arithmetic
SAFETY = 10.0  # that noise is only a guess, and too long a sample costs far less than too short a one
NONE = 1e-150  # stands for no noise, so that it can be divided by
FULL_DIGITS = 14  # a value with this many digits was not rounded for printing
TELLING_VALUES = 4  # short values may be chance until this many were seen
READ_IN_A_ROUND = 8  # counting digits is slow, and a few values tell as much as all
EXPLAINED = 3.0  # a ladder that finds less than this many times the rounding has found just that
OUTGROWN = 100.0  # when f has changed by this factor, its noise may have too
KEPT = 0.6  # the weight that earlier readings of random noise keep at each new one
STRONGEST_EVIDENCE = 20.0  # so that one freak reading cannot settle the kind of noise for good


@dataclass
class Rounding:
    """The most digits that any value came with."""

    digits: int = 0
    decimals: int = -400
    single: bool = True  # every value is a float32
    seen: int = 0

    def observe(self, values: Vector) -> None:
        if self.digits >= FULL_DIGITS and not self.single:
            return
        for value in set(values[-READ_IN_A_ROUND:].tolist()):
            if value and math.isfinite(value):
                mantissa, _, exponent = f"{Decimal(repr(abs(value))):e}".partition("e")
                digits = len(mantissa.replace(".", "").rstrip("0"))
                self.digits, self.decimals = max(self.digits, digits), max(self.decimals, digits - 1 - int(exponent))
                self.single = self.single and float(np.float32(value)) == value
                self.seen += 1

    def level(self, value: float) -> float:
        """Values printed to so many digits, and to so many decimals, each bound the other's error from below."""
        if self.seen < TELLING_VALUES:
            return 0.0
        if self.digits >= FULL_DIGITS:
            return SINGLE_ERROR * abs(value) * self.single
        last_digit = math.floor(math.log10(abs(value))) - self.digits + 1 if value else -400
        return 10.0 ** max(last_digit, -self.decimals) / math.sqrt(12)


@dataclass
class Scatter:
    """Random noise. It may be of one size, or in proportion to the value: the better forecast is used."""

    weight: float = 0.0
    absolute_variance: float = 0.0
    relative_variance: float = 0.0
    evidence_for_absolute: float = 0.0  # a log-likelihood ratio

    def record(self, deviation: float, value: float, freedom: int) -> None:
        """Takes a standard deviation that was measured, with `freedom` degrees of freedom, where f is `value`."""
        variance = deviation * deviation
        if not (0 < variance < math.inf and freedom):
            return
        square = max(value * value, variance)
        if self.weight:
            relative, absolute = (
                math.log(forecast) + variance / forecast
                for forecast in (max(self.relative_variance * square, NONE**2), max(self.absolute_variance, NONE**2))
            )
            self.evidence_for_absolute += float(
                np.nan_to_num(np.clip(freedom * (relative - absolute), -STRONGEST_EVIDENCE, STRONGEST_EVIDENCE))
            )
        self.weight = KEPT * self.weight + freedom
        self.absolute_variance += (variance - self.absolute_variance) * freedom / self.weight
        self.relative_variance += (variance / square - self.relative_variance) * freedom / self.weight

    def level(self, value: float) -> float:
        absolute, relative = math.sqrt(self.absolute_variance), math.sqrt(self.relative_variance) * abs(value)
        if not self.evidence_for_absolute:  # too low a guess is found out sooner than too high a one
            return min(absolute, relative)
        return absolute if self.evidence_for_absolute > 0 else relative


@dataclass
class Noise:
    rounding: Rounding = field(default_factory=Rounding)
    scatter: Scatter = field(default_factory=Scatter)
    random: bool = False  # one point gave two values
    roughness: float = 0.0  # noise that is the same at each reading, as from a solver's tolerance or a kink
    looked_at: float = 0.0  # the size of f at the last ladder

    def take_ladder(self, reading: Reading, value: float) -> None:
        self.random, self.roughness, self.looked_at = self.random or reading.random, 0.0, abs(value)
        if self.random:
            self.scatter.record(reading.noise, value, reading.freedom)
        elif reading.noise > max(EXPLAINED * self.rounding.level(value), SLIGHT * abs(value)):
            self.roughness = reading.noise

    def take_readings(self, readings: Vector) -> None:
        """Takes values of one point."""
        if self.random and len(readings) > 1:
            self.scatter.record(float(readings.std(ddof=1)), float(readings.mean()), len(readings) - 1)

    def is_outdated(self, value: float) -> bool:
        """Whether another ladder is due. Random noise needs none, as every survey reads its centre repeatedly."""
        shrunk = self.roughness > 0 and OUTGROWN * abs(value) < self.looked_at
        return not self.random and (shrunk or abs(value) > OUTGROWN * self.looked_at)

    def level(self, value: float) -> float:
        """The standard deviation of a value of this size."""
        measured = self.scatter.level(value) if self.random else self.roughness
        return max(measured, self.rounding.level(value), FLOAT_ERROR * abs(value), NONE)

    def level_for_sampling(self, value: float, sway: float) -> float:
        """The same, with the rounding of x, which changes f by a share of `sway`, the sum of |slope · x|."""
        return max(self.level(value), FLOAT_ERROR * sway) * (SAFETY if self.is_slight(value) else 1.0)

    def is_slight(self, value: float) -> bool:
        """Whether the values are as exact as float64 arithmetic leaves them."""
        return not self.random and self.level(value) <= max(SLIGHT * abs(value), NONE)
