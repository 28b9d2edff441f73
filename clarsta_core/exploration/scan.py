"""The search for the lowest point of a whole line, after Baudiš and Pošík (2015). Positions are in rising order."""

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.rounds import Vector


def next_position(positions: Vector, heights: Vector, low: float, high: float) -> float:
    """The bottom of a parabola that promises a gain; else the middle of the gap that hides one with the least bend."""
    ends = np.array([positions[0] - low, high - positions[-1]])
    near_ends = low + tuning.END_SHARE * ends[0], high - tuning.END_SHARE * ends[1]
    if len(positions) < 3 and ends.max() > 0:
        return float(near_ends[ends.argmax()])
    aim = tuning.AIMED_GAIN * (np.median(heights) or heights.max() or 1.0)
    if len(positions) % tuning.WIDE_TURN and (bottom := _promising_bottom(positions, heights, aim)) is not None:
        return bottom
    roots = np.sqrt(heights + aim)
    gaps = np.diff(positions) / (roots[:-1] + roots[1:])
    chances = np.append(gaps, ends / (tuning.END_PRICE * roots[[0, -1]]))
    return float(np.append((positions[:-1] + positions[1:]) / 2, near_ends)[chances.argmax()])


def bumps(heights: Vector, margin: float) -> int:
    """How many times the line rises and falls again, each by more than the margin."""
    count, extreme, rises = 0, np.inf, False
    for height in heights.tolist():
        if (extreme - height if rises else height - extreme) > margin:
            count, extreme, rises = count + rises, height, not rises
        extreme = max(extreme, height) if rises else min(extreme, height)
    return count


def _promising_bottom(positions: Vector, heights: Vector, aim: float) -> float | None:
    slopes = np.diff(heights) / np.diff(positions)
    if not len(dips := np.flatnonzero((slopes[:-1] < 0) & (slopes[1:] > 0))):
        return None
    bends = (slopes[dips + 1] - slopes[dips]) / (positions[dips + 2] - positions[dips])
    bottoms = (positions[dips] + positions[dips + 1] - slopes[dips] / bends) / 2
    promised = heights[dips + 1] - bends * (bottoms - positions[dips + 1]) ** 2
    return float(bottoms[promised.argmin()]) if promised.min() < -aim else None
