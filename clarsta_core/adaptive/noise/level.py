"""How far the values can be trusted: their rounding, read from their digits, and their noise, measured."""

import math
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from clarsta_core.adaptive.noise import tuning
from clarsta_core.adaptive.noise.probe import Reading
from clarsta_core.rounds import Vector
from clarsta_core.state import stored

_BELOW_EVERY_EXPONENT = -400
_VARIANCES_IN_A_SQUARE_UNIT = 12  # of an error that is uniform over one unit of the last digit


@stored("rounding", "digits decimals single seen")
@dataclass
class Rounding:
    """The most digits that any value came with."""

    digits: int = 0
    decimals: int = _BELOW_EVERY_EXPONENT
    single: bool = True  # every value is a float32
    seen: int = 0

    @property
    def is_full(self) -> bool:
        return self.digits >= tuning.FULL_DIGITS and not self.single

    def observe(self, values: Vector) -> None:
        if self.is_full:
            return
        for value in set(values[-tuning.READ_IN_A_ROUND :].tolist()):
            if value and math.isfinite(value):
                mantissa, _, exponent = f"{Decimal(repr(abs(value))):e}".partition("e")
                digits = len(mantissa.replace(".", "").rstrip("0"))
                self.digits, self.decimals = max(self.digits, digits), max(self.decimals, digits - 1 - int(exponent))
                self.single = self.single and float(np.float32(value)) == value
                self.seen += 1

    def deviation(self, value: float) -> float:
        return float(self.deviations(value))

    def deviations(self, values: Vector | float) -> Vector:
        """Values printed to so many digits, and to so many decimals, each bound the other's error from below."""
        if self.seen < tuning.TELLING_VALUES or self.digits >= tuning.FULL_DIGITS:
            return tuning.SINGLE_ERROR * np.abs(values) * (self.single and self.seen >= tuning.TELLING_VALUES)
        last_digits = np.floor(np.log10(np.maximum(np.abs(values), np.finfo(float).tiny))) - self.digits + 1
        return 10.0 ** np.maximum(last_digits, -self.decimals) / math.sqrt(_VARIANCES_IN_A_SQUARE_UNIT)


@stored("scatter", "weight absolute_variance relative_variance evidence_for_absolute")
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
            least = tuning.NO_NOISE**2
            forecasts = max(self.relative_variance * square, least), max(self.absolute_variance, least)
            relative, absolute = (math.log(forecast) + variance / forecast for forecast in forecasts)
            evidence = np.clip(freedom * (relative - absolute), -tuning.STRONGEST_EVIDENCE, tuning.STRONGEST_EVIDENCE)
            self.evidence_for_absolute += float(np.nan_to_num(evidence))
        self.weight = tuning.SCATTER_KEPT * self.weight + freedom
        self.absolute_variance += (variance - self.absolute_variance) * freedom / self.weight
        self.relative_variance += (variance / square - self.relative_variance) * freedom / self.weight

    def deviation(self, value: float) -> float:
        absolute, relative = math.sqrt(self.absolute_variance), math.sqrt(self.relative_variance) * abs(value)
        if not self.evidence_for_absolute:  # too low a guess is found out sooner than too high a one
            return min(absolute, relative)
        return absolute if self.evidence_for_absolute > 0 else relative


@stored("noise", "rounding scatter random roughness probed_at least", shared=True)
@dataclass
class Noise:
    rounding: Rounding = field(default_factory=Rounding)
    scatter: Scatter = field(default_factory=Scatter)
    random: bool = False  # one point gave two values
    roughness: float = 0.0  # noise that is the same at each reading, as from a solver's tolerance or a kink
    probed_at: float = 0.0  # the size of f at the last probe
    least: float | None = None  # in a fit, the deviation that the rounding of the predictions gives

    def observe(self, values: Vector) -> None:
        """Takes any values, for their digits."""
        self.rounding.observe(values)

    def assume_slight(self, value: float) -> None:
        """Stands in for a probe where f is `value`."""
        self.probed_at = abs(value)

    def assume_least(self, deviation: float) -> None:
        self.least = deviation

    def take_probe(self, reading: Reading, value: float) -> None:
        self.random, self.roughness, self.probed_at = self.random or reading.random, 0.0, abs(value)
        if self.random:
            self.scatter.record(reading.deviation, value, reading.freedom)
            return
        explained = tuning.EXPLAINED_BY_ROUNDING * self._rounded_by(value)
        if reading.deviation > max(explained, tuning.SLIGHT_NOISE * abs(value)):
            self.roughness = reading.deviation

    def take_readings(self, readings: Vector) -> None:
        """Takes values of one point."""
        if self.random and len(readings) > 1:
            self.scatter.record(float(readings.std(ddof=1)), float(readings.mean()), len(readings) - 1)

    def is_outdated(self, value: float) -> bool:
        """Whether f has changed too much in size for the last probe to hold."""
        shrunk = self.roughness > 0 and tuning.OUTGROWN * abs(value) < self.probed_at
        return shrunk or abs(value) > tuning.OUTGROWN * self.probed_at

    def deviation(self, value: float) -> float:
        """The standard deviation of a value of this size."""
        return max(self.sure_deviation(value), self.roughness)

    def sure_deviation(self, value: float) -> float:
        """The same without the roughness, which may be f's own shape, seen in the wrong scale."""
        measured = self.scatter.deviation(value) if self.random else 0.0
        return max(measured, self._rounded_by(value), tuning.FLOAT_ERROR * abs(value), tuning.NO_NOISE)

    def _rounded_by(self, value: float) -> float:
        return max(self.rounding.deviation(value), self.least or 0.0)

    def deviation_for_sampling(self, value: float, sway: float) -> float:
        """The same, with the rounding of x, which changes f by a share of `sway`, the sum of |slope · x|."""
        margin = tuning.SLIGHT_NOISE_MARGIN if self.is_slight(value) else 1.0
        return max(self.deviation(value), tuning.FLOAT_ERROR * sway) * margin

    def is_slight(self, value: float) -> bool:
        """Whether the values are as exact as float64 arithmetic leaves them."""
        return not self.random and self.deviation(value) <= max(tuning.SLIGHT_NOISE * abs(value), tuning.NO_NOISE)
