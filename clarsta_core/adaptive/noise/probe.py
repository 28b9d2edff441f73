"""Values along one ray, at lengths that grow fourfold: the short ones show the noise, the long ones the curvature.

Reading noise from a table of differences is due to Hamming, and to Moré and Wild's ECnoise (2011).
"""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.noise import tuning
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("noise_reading", "deviation freedom random second_derivative")
@dataclass
class Reading:
    """What a probe found; 0 for what did not show."""

    deviation: float = 0.0  # of the noise
    freedom: int = 0  # the degrees of freedom in that estimate
    random: bool = False
    second_derivative: float = 0.0  # along a typical variable, in units of the scale


@stored("noise_probe", "start end length shares reading")
@dataclass
class NoiseProbe(Phase[Reading]):
    start: Point
    end: Vector
    length: float  # of the ray, in units of the scale
    shares: Vector  # of the ray, still to be asked for
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def at(cls, context: Context, start: Point, glance_first: bool) -> "NoiseProbe":
        region, scale = context.region, context.scale
        signs = context.rng.choice((-1.0, 1.0), len(scale))
        signs = np.where(start.x <= region.lower, 1.0, np.where(start.x >= region.upper, -1.0, signs))
        reach = tuning.PROBE_REACH
        end = region.project(start.x + reach * signs * scale, scale)
        if context.distance(end, start.x) < reach**2:  # at a sharp corner most rays project back on it
            end = region.project(end + reach * (region.interior - end), scale)
        length = context.distance(end, start.x)
        glance = glance_first and context.settings.parallelism < len(tuning.PROBE_SHARES)
        return cls(start, end, max(length, tuning.SHORTEST_RAY), tuning.GLANCE if glance else tuning.PROBE_SHARES)

    @property
    def done(self) -> bool:
        return not len(self.shares)

    @property
    def result(self) -> Reading:
        return self.reading

    def propose(self, context: Context) -> Round:
        return self.points(context, self.shares)

    def points(self, context: Context, shares: Vector) -> Round:
        x, ray = self.start.x, self.end - self.start.x
        if (far := abs(x) > tuning.FAR_FROM_ZERO * context.scale).any():
            # Moves are whole multiples of the last place of x, or its rounding would pass for noise.
            unit = np.spacing(abs(x)) / shares[shares > 0].min()
            ray = np.where(far, np.sign(ray) * np.maximum(np.floor(abs(ray) / unit), 1.0) * unit, ray)
        return Round.of_points(x, [context.region.project(x + share * ray, context.scale) for share in shares])

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.shares = np.empty(0)
        if len(values) == len(tuning.GLANCE):
            near, far = values - self.start.value
            if not (near and is_straight(near, far, abs(self.start.value))):
                self.shares = tuning.PROBE_SHARES
            return
        if not np.isnan(values[:2]).all():
            self.start = Point(self.start.x, float(np.nanmean(values[:2])))
        rises = np.concatenate(([0.0], values[2:] - self.start.value))
        known = ~np.isnan(rises)
        random = bool(abs(values[1] - values[0]) > 0)
        self.reading = read_noise(self.length * tuning.PROBE_SHARES[1:][known], rises[known], random)


def is_straight(near: float, far: float, size: float) -> bool:
    """Whether the rises of a glance, from a value of this size, show no noise that matters."""
    return bool(abs(far - 2 * near) <= max(tuning.STRAIGHT_GLANCE * abs(near), tuning.ARITHMETIC_BEND * size))


def read_noise(lengths: Vector, rises: Vector, random: bool) -> Reading:
    if len(lengths) < 4:
        return Reading(random=random)
    # What a parabola through three neighbours misses of the fourth is noise, until the cubic term takes over.
    third_differences, gains = _divided_differences(lengths, rises, 3)
    changed = np.convolve(np.diff(rises) != 0, np.ones(3), "valid") > 0
    misses = abs(third_differences / gains)[changed]
    count = min(2 + random, len(misses))
    while count < len(misses) and misses[count] <= tuning.TRUNCATION_SHOWS * np.sqrt(np.mean(misses[:count] ** 2)):
        count += 1
    deviation = float(np.sqrt(np.mean(misses[:count] ** 2))) if count else 0.0

    second_differences, gains = _divided_differences(lengths, rises, 2)
    significant = np.flatnonzero(abs(second_differences) > tuning.PROBED_CURVATURE_SHOWS * deviation * gains)
    # The first significant length may be so by chance; the next is sixteen times clearer.
    clear = min(significant[0] + 1, len(second_differences) - 1) if len(significant) else -1
    second_derivative = 2 * float(max(abs(second_differences[clear]), deviation * gains[clear]))
    is_real = deviation > tuning.ARITHMETIC_BEND * abs(rises[-1])
    return Reading(deviation if is_real else 0.0, count, random, second_derivative)


def _divided_differences(lengths: Vector, rises: Vector, order: int) -> tuple[Vector, Vector]:
    """Over each run of order + 1 neighbours: the difference, and the factor by which it magnifies noise."""
    weights = np.eye(len(lengths))
    for span in range(1, order + 1):
        weights = np.diff(weights, axis=0) / (lengths[span:] - lengths[:-span])[:, None]
    return weights @ rises, np.linalg.norm(weights, axis=1)
