"""Rewrites limits into fewer that hold the same points: no empty, one-entry or parallel rows, and no idle balls."""

from dataclasses import replace

import numpy as np

from clarsta_core.sets.limits import EPSILON, Limits, normalized, row_maxima, row_of_entry, with_entries
from clarsta_core.sets.outcomes import Deadline, Empty

MOST_PASSES = 200  # each pass follows fixed variables one row further; what is left is found by elimination


def simplified(limits: Limits, deadline: Deadline) -> Limits:
    """Raises `Empty` where the contradiction is plain."""
    crossed = limits.lower > limits.upper
    if crossed.any():
        first = crossed.argmax()
        raise Empty(f"variable {first} must be at least {limits.lower[first]} and at most {limits.upper[first]}")
    limits = _without_idle_balls(limits)
    for _ in range(MOST_PASSES if len(limits.row_lower) else 0):
        deadline.remaining()
        limits = _short_rows_as_bounds(_without_fixed_variables(limits))
        if not limits.fixed[limits.rows.indices].any():
            break
    return _merged_rows(_without_fixed_variables(limits)) if len(limits.row_lower) else limits


def _without_idle_balls(limits: Limits) -> Limits:
    """Drops repeated balls and those that hold the whole box. One that only touches the box fixes every variable."""
    if not len(limits.radii):
        return limits
    closest = limits.clip(limits.centers)
    gaps = np.linalg.norm(closest - limits.centers, axis=1) - limits.radii
    if (gaps > limits.ball_allowance(1)).any():
        raise Empty
    if (touching := gaps >= -limits.ball_rounding / 2).any():
        point = closest[touching.argmax()]
        if not limits.balls_hold(point, 1):
            raise Empty
        return replace(limits, lower=point, upper=point, centers=limits.centers[:0], radii=limits.radii[:0])
    corners = np.maximum(limits.upper - limits.centers, limits.centers - limits.lower)
    cutting = np.flatnonzero(np.linalg.norm(corners, axis=1) > limits.radii)
    widest_first = cutting[np.argsort(-limits.radii[cutting], kind="stable")]
    kept = sorted({limits.centers[ball].tobytes(): ball for ball in widest_first}.values())
    return replace(limits, centers=limits.centers[kept], radii=limits.radii[kept])


def _without_fixed_variables(limits: Limits) -> Limits:
    held = limits.fixed[limits.rows.indices]
    if not held.any():
        return limits
    values = np.where(limits.fixed, limits.lower, 0.0)
    rest = with_entries(limits.rows, np.where(held, 0.0, limits.rows.data))
    rest.eliminate_zeros()
    rows, lengths = normalized(rest)
    shift = limits.rows @ values
    lower, upper = (limits.row_lower - shift) / lengths, (limits.row_upper - shift) / lengths
    tolerance = limits.row_allowance(values, 1) / lengths
    return replace(limits, rows=rows, row_lower=lower, row_upper=upper, row_tolerance=tolerance)


def _short_rows_as_bounds(limits: Limits) -> Limits:
    counts = np.diff(limits.rows.indptr)
    if ((counts == 0) & (np.maximum(limits.row_lower, -limits.row_upper) > limits.row_tolerance)).any():
        raise Empty
    single = limits.only_rows(counts == 1)
    columns, ends = single.rows.indices, np.stack((single.row_lower, single.row_upper)) / single.rows.data
    lower, upper = limits.lower.copy(), limits.upper.copy()
    np.maximum.at(lower, columns, ends.min(axis=0) + 0.0)  # adding 0 turns −0 into 0
    np.minimum.at(upper, columns, ends.max(axis=0) + 0.0)
    # Bounds from rows may cross by rounding. The rows then give way, as the stated bounds must hold exactly.
    met = upper - lower <= 4 * EPSILON * np.minimum(np.minimum(np.abs(lower), np.abs(upper)), 1e300)
    met &= (lower > limits.lower) | (upper < limits.upper)
    lower[met] = upper[met] = np.clip((lower[met] + upper[met]) / 2, limits.lower[met], limits.upper[met])
    if not single.rows_hold(np.clip(0.0, lower, upper), 1):
        raise Empty
    limiting = np.isfinite(limits.row_lower) | np.isfinite(limits.row_upper)
    return replace(limits.only_rows((counts > 1) & limiting), lower=lower, upper=upper)


def _merged_rows(limits: Limits) -> Limits:
    """Joins parallel rows into one with two sides. Sides within the tolerance of each other make an equality."""
    rows = limits.rows
    keys = np.abs(rows @ np.random.default_rng(0).standard_normal(rows.shape[1]))
    order = np.argsort(keys, kind="stable")
    signs = np.ones(len(keys))
    filled = np.diff(rows.indptr) > 0
    signs[filled] = np.sign(rows.data[rows.indptr[:-1][filled]])
    rows = with_entries(rows, rows.data * signs[row_of_entry(rows)])
    ends = np.stack((limits.row_lower, limits.row_upper)) * signs

    # Parallel rows have equal keys, so they are neighbours in this order.
    these, previous = rows[order[1:]], rows[order[:-1]]
    apart = abs(these - previous) - 8 * EPSILON * abs(these)
    starts = np.flatnonzero(np.concatenate(([True], row_maxima(apart, apart.data, 0.0) > 0)))
    lower = np.maximum.reduceat(ends.min(axis=0)[order], starts)
    upper = np.minimum.reduceat(ends.max(axis=0)[order], starts)
    tolerance = np.minimum.reduceat(limits.row_tolerance[order], starts)
    allowed = np.maximum(tolerance, 4 * EPSILON * np.minimum(np.minimum(np.abs(lower), np.abs(upper)), 1e300))
    if (lower - upper > allowed).any():
        raise Empty
    met = upper - lower <= allowed / 2
    tolerance[met] -= np.minimum(np.abs(upper - lower)[met], tolerance[met]) / 2
    lower[met] = upper[met] = (lower[met] + upper[met]) / 2
    first = np.minimum.reduceat(order, starts)
    merged = replace(limits, rows=rows[first], row_lower=lower, row_upper=upper, row_tolerance=tolerance)
    return merged.only_rows(np.argsort(first))
