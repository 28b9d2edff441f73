"""Projections that come down to a search over one multiplier: a box with one row, and a set with one ball."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import EPSILON, TIGHT, TOLERANCE, Limits

Projector = Callable[[Vector, Vector], Vector]  # from a point and a scale to the nearest point

MOST_STEPS = 200  # enough to bisect over every exponent and every digit of a float


def crossing(start: Vector, rate: Vector, lower: Vector, upper: Vector, normal: Vector, target: float) -> float:
    """The least t ≥ 0 with normal · clip(start − t rate) ≤ target, or else the t from which nothing moves.

    The sum is linear between the values of t at which a variable meets a bound, so a bisection over those is exact.
    """
    first, second = (start - lower) / rate, (start - upper) / rate
    kinks = np.concatenate((first, second))
    kinks = kinks[(kinks > 0) & (kinks < np.inf)]
    kinks.sort()
    low, high = -1, len(kinks)
    while high - low > 1:
        middle = (low + high) // 2
        if normal.dot(np.minimum(np.maximum(start - kinks[middle] * rate, lower), upper)) > target:
            low = middle
        else:
            high = middle
    before = float(kinks[low]) if low >= 0 else 0.0
    after = float(kinks[high]) if high < len(kinks) else math.inf
    excess = normal.dot(np.minimum(np.maximum(start - before * rate, lower), upper)) - target
    moving = (np.minimum(first, second) <= before) & (np.maximum(first, second) >= after)
    slope = normal.dot(rate * moving)
    if slope > 0:
        return min(before + max(excess, 0.0) / slope, after)
    return after if after < math.inf else before


def nearest_with_one_row(limits: Limits, x: Vector, scale: Vector) -> Vector:
    """For an x whose nearest point in the box breaks the row."""
    normal = limits.first_row
    target = limits.row_upper[0]
    if normal.dot(limits.clip(x)) < target:
        normal, target = -normal, -limits.row_lower[0]
    rate = normal * scale * scale
    y = limits.clip(x - crossing(x, rate, limits.lower, limits.upper, normal, target) * rate)
    # The digits that a far x cancelled are restored by the variables that are off their bounds.
    rate *= (limits.lower < y) & (y < limits.upper)
    slope = normal.dot(rate)
    return limits.clip(y - (normal.dot(y) - target) / slope * rate) if slope > 0 else y


def nearest_in_box_and_ball(limits: Limits, center: Vector, radius: float, x: Vector, scale: Vector) -> Vector:
    """With multiplier μ the point is clip(center + (x − center) / (1 + μ scale²)). Newton's method finds μ.

    It works on the inverse of the length of the unclipped part, which is linear in μ for a uniform scale.
    """
    offset, weights = x - center, scale * scale
    if scale.min() == scale.max():
        y = center + offset * min(radius / math.sqrt(offset.dot(offset) or 1), 1)
        if (limits.clip(y) == y).all():
            return y
    lower, upper = limits.lower - center, limits.upper - center
    low, high, multiplier = 0.0, math.inf, 0.0
    for _ in range(MOST_STEPS):
        divisor = 1 + multiplier * weights
        unclipped = offset / divisor
        clipped = np.minimum(np.maximum(unclipped, lower), upper)
        squared = float(clipped.dot(clipped))
        if abs(math.sqrt(squared) - radius) <= 2 * EPSILON * radius:
            break
        low, high = (multiplier, high) if squared > radius * radius else (low, multiplier)
        if low >= high * (1 - 2 * EPSILON):
            break
        free = clipped * (clipped == unclipped)
        free_squared, slope = float(free.dot(free)), float(free.dot(free * weights / divisor))
        left = radius * radius - (squared - free_squared)
        if left > 0 and slope > 0:
            multiplier += (math.sqrt(free_squared / left) - 1) * free_squared / slope
        if not low < multiplier < high:
            multiplier = _between(low, high, math.sqrt(offset.dot(offset)) / max(radius, 1e-150))
    return limits.clip(center + unclipped)


def _between(low: float, high: float, guess: float) -> float:
    if high == math.inf:
        return min(max(guess, 16 * low, low * math.sqrt(low)), 1e300)
    return math.sqrt(low) * math.sqrt(high) if low > 0 else high / 16


def nearest_with_ball(inner: Projector, center: Vector, radius: float, x: Vector, scale: Vector) -> Vector:
    """The nearest point of a ball's intersection with the set that `inner` projects on, where the ball binds."""
    tried: dict[float, tuple[float, Vector]] = {}
    close = max(TIGHT * TOLERANCE / (2 * max(radius, 1)), 2 * EPSILON * (1 + np.abs(center).max() / (radius + 1e-150)))

    def slack(multiplier: float) -> float:
        if multiplier not in tried:
            y = inner(*drawn_to(center, multiplier, x, scale))
            share = radius / max(float(np.linalg.norm(y - center)), 1e-8 * radius, 1e-300) - 1
            tried[multiplier] = (0.0 if abs(share) <= close else share), y
        return tried[multiplier][0]

    if slack(0.0) < 0:
        low, high = 0.0, min(max(float(np.linalg.norm(x - center)) / max(radius, 1e-150) - 1, 1e-3), 1e150)
        while slack(high) < 0 and high * scale.min() ** 2 < 1e18 * (1 + np.abs(x - center).max() / (radius + 1e-150)):
            low, high = high, 16 * high
        if slack(high) > 0:
            brentq(slack, low, high, xtol=1e-300, rtol=1e-13, maxiter=MOST_STEPS, disp=False)
    return min(tried.values(), key=lambda trial: abs(trial[0]))[1]


def drawn_to(center: Vector, multiplier: float, x: Vector, scale: Vector) -> tuple[Vector, Vector]:
    """The point and the scale whose distance is, up to a constant, ‖(y − x) / scale‖² + μ ‖y − center‖²."""
    if multiplier <= 0:
        return x, scale
    divisor = 1 + multiplier * scale * scale
    drawn = scale / np.sqrt(divisor)
    return center + (x - center) / divisor, drawn / drawn.max()
