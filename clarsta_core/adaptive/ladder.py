"""Values along one ray at a ladder of lengths: the short rungs show the noise, the long ones the curvature."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector

REACH = 0.1  # the ray's end is this far off in each variable, in units of the scale
GLANCE = np.array([1e-9, 2e-9])  # shares of the ray; two values tell whether a ladder is needed
STRAIGHT = 1e-3  # a glance that bends by less than this share of its rise has met no noise that matters,
ARITHMETIC = 1e-13  # nor one that bends by less than this share of the value
RUNGS = np.concatenate(([0.0, 0.0], 4.0 ** np.arange(-10, 1)))  # two readings of the start show random noise
TRUNCATION = 6.0  # a rung this far above the noise of the shorter ones shows the function itself
SIGNIFICANT = 8.0  # a curvature counts when it is this many times what noise could give


@dataclass
class Reading:
    """What a ladder found; 0 for what did not show."""

    noise: float = 0.0
    freedom: int = 0  # the degrees of freedom in that estimate
    random: bool = False
    bend: float = 0.0  # the curvature along a typical variable, in units of the scale


@dataclass
class Ladder:
    start: Point
    end: Vector
    length: float  # of the ray, in units of the scale
    shares: Vector  # of the ray, still to be asked for
    reading: Reading = field(default_factory=Reading)

    @classmethod
    def at(cls, context: Context, start: Point, glance_first: bool) -> "Ladder":
        region, scale = context.region, context.scale
        signs = context.rng.choice((-1.0, 1.0), len(scale))
        signs = np.where(start.x <= region.lower, 1.0, np.where(start.x >= region.upper, -1.0, signs))
        end = region.project(start.x + REACH * signs * np.maximum(scale, REACH * abs(start.x)), scale)
        if np.linalg.norm((end - start.x) / scale) < REACH**2:  # at a sharp corner most rays project back on it
            end = region.project(end + REACH * (region.interior - end), scale)
        length = float(np.linalg.norm((end - start.x) / scale))
        glance = glance_first and context.settings.parallelism < len(RUNGS)
        return cls(start, end, max(length, 1e-50), GLANCE if glance else RUNGS)

    @property
    def done(self) -> bool:
        return not len(self.shares)

    def propose(self, context: Context) -> Round:
        x, ray = self.start.x, self.end - self.start.x
        return Round.of_points(x, [context.region.project(x + share * ray, context.scale) for share in self.shares])

    def absorb(self, values: Vector) -> None:
        self.shares = np.empty(0)
        if len(values) == len(GLANCE):
            near, far = values - self.start.value
            if not (near and abs(far - 2 * near) < max(STRAIGHT * abs(near), ARITHMETIC * abs(self.start.value))):
                self.shares = RUNGS
            return
        if not np.isnan(values[:2]).all():
            self.start = Point(self.start.x, float(np.nanmean(values[:2])))
        rises = np.concatenate(([0.0], values[2:] - self.start.value))
        known = ~np.isnan(rises)
        self.reading = _read(self.length * RUNGS[1:][known], rises[known], bool(abs(values[1] - values[0]) > 0))


def _read(lengths: Vector, rises: Vector, random: bool) -> Reading:
    if len(lengths) < 4:
        return Reading(random=random)
    # What a parabola through three neighbours misses of the fourth is noise, until the cubic term takes over.
    thirds, gains = _divided_differences(lengths, rises, 3)
    changed = np.convolve(np.diff(rises) != 0, np.ones(3), "valid") > 0
    misses = abs(thirds / gains)[changed]
    count = min(2 + random, len(misses))
    while count < len(misses) and misses[count] <= TRUNCATION * np.sqrt(np.mean(misses[:count] ** 2)):
        count += 1
    noise = float(np.sqrt(np.mean(misses[:count] ** 2))) if count else 0.0

    seconds, gains = _divided_differences(lengths, rises, 2)
    significant = np.flatnonzero(abs(seconds) > SIGNIFICANT * noise * gains)
    # The first significant rung may be so by chance; the next is sixteen times clearer.
    rung = min(significant[0] + 1, len(seconds) - 1) if len(significant) else -1
    bend = 2 * float(max(abs(seconds[rung]), noise * gains[rung]))
    return Reading(noise if noise > ARITHMETIC * abs(rises[-1]) else 0.0, count, random, bend)


def _divided_differences(lengths: Vector, rises: Vector, order: int) -> tuple[Vector, Vector]:
    """Over each run of order + 1 neighbours: the difference, and the factor by which it magnifies noise."""
    weights = np.eye(len(lengths))
    for span in range(1, order + 1):
        weights = np.diff(weights, axis=0) / (lengths[span:] - lengths[:-span])[:, None]
    return weights @ rises, np.linalg.norm(weights, axis=1)
