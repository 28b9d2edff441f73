"""Values along one ray at a ladder of lengths: the short rungs show the noise, the long ones the curvature."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector

REACH = 0.1  # the ray's end is this far off in each variable, in units of the scale
GLANCE = np.array([1e-9, 2e-9])  # shares of the ray; two values tell whether a ladder is needed
RUNGS = np.concatenate(([0.0], 4.0 ** np.arange(-10, 1)))  # the first reads the start again
STRAIGHT = 1e-3  # a glance that bends by less than this share of its rise has met no noise that matters
TRUNCATION = 6.0  # a rung this far above the noise of the shorter ones shows the function itself
SIGNIFICANT = 8.0  # a derivative counts when it is this many times what noise could give


@dataclass
class Reading:
    """What a ladder found. Derivatives are for one typical variable, in units of the scale; 0 if none showed."""

    noise: float = 0.0
    freedom: int = 0
    random: bool = False
    slope: float = 0.0
    bend: float = 0.0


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
        end = region.project(start.x + REACH * signs * scale, scale)
        if np.linalg.norm((end - start.x) / scale) < 0.1 * REACH:  # at a sharp corner most rays project back on it
            end = region.project(end + REACH * (region.interior - end), scale)
        length = float(np.linalg.norm((end - start.x) / scale))
        glance = glance_first and context.settings.parallelism < len(RUNGS)
        return cls(start, end, max(length, 1e-150), GLANCE if glance else RUNGS)

    @property
    def done(self) -> bool:
        return not len(self.shares)

    def propose(self, context: Context) -> Round:
        x, ray = self.start.x, self.end - self.start.x
        return Round.of_points(x, [context.region.project(x + share * ray, context.scale) for share in self.shares])

    def absorb(self, values: Vector) -> None:
        lengths, rises = self.shares * self.length, values - self.start.value
        if len(values) == len(GLANCE):
            straight = rises[0] != 0 and abs(rises[1] - 2 * rises[0]) < max(
                STRAIGHT * abs(rises[0]), 1e-13 * abs(self.start.value)
            )
            self.reading.slope = float(abs(rises[1] / lengths[1])) if straight else 0.0
            self.shares = np.empty(0) if straight else RUNGS
            return
        self.shares = np.empty(0)
        random = bool(abs(rises[0]) > 0)
        known = ~np.isnan(rises)
        self.reading = _read(lengths[known], rises[known], random)


def _read(lengths: Vector, rises: Vector, random: bool) -> Reading:
    if len(lengths) < 4:
        return Reading(random=random)
    # What a quadratic through three neighbours misses of the fourth is noise, until the cubic term takes over.
    thirds, gains = _divided_differences(lengths, rises, 3)
    changed = np.convolve(np.diff(rises) != 0, np.ones(3), "valid") > 0
    misses = abs(thirds / gains)[changed]
    count = min(3 if random else 2, len(misses))
    while count < len(misses) and misses[count] <= TRUNCATION * np.sqrt(np.mean(misses[:count] ** 2)):
        count += 1
    noise = float(np.sqrt(np.mean(misses[:count] ** 2))) if count else 0.0
    if random and count > 3:
        noise = float(min(noise, np.sqrt(np.mean(misses[: count - 1] ** 2))))
    slope = _first_significant(*_divided_differences(lengths, rises, 1), noise)
    bend = 2 * _first_significant(*_divided_differences(lengths, rises, 2), noise)
    return Reading(noise, count, random, slope, bend)


def _first_significant(differences: Vector, gains: Vector, noise: float) -> float:
    significant = np.flatnonzero(abs(differences) > SIGNIFICANT * noise * gains)
    if not len(significant):
        return float(max(abs(differences[-1]), noise * gains[-1]))
    return float(abs(differences[min(significant[0] + 1, len(differences) - 1)]))


def _divided_differences(lengths: Vector, rises: Vector, order: int) -> tuple[Vector, Vector]:
    """Over each run of order + 1 neighbours: the difference, and the factor by which it magnifies noise."""
    weights = np.eye(len(lengths))
    for span in range(1, order + 1):
        weights = np.diff(weights, axis=0) / (lengths[span:] - lengths[:-span])[:, None]
    return weights @ rises, np.linalg.norm(weights, axis=1)
