"""Reads the natural size of each variable from the set, so that tolerances and solvers depend on no choice of units."""

from typing import NamedTuple

import numpy as np

from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets.limits import TOLERANCE, Limits, row_of_entry

HUGE_RANGE = 1e6  # a range this many times the start's size says "no limit", not "this is my unit"
HUGE_WITHOUT_START = 1e9  # the same, where the start is all zeros and so has no size
PINCHED = 1e-11
PROPAGATIONS = 3  # ranges only guide the scaling, so they need not be the tightest


class Units(NamedTuple):
    anchor: Vector  # the middle of each range; without a range, a point inside the bounds and near the start
    unit: Vector  # each variable's range, or else its size
    ranged: Mask
    size: Vector  # the magnitude that each variable is expected to have


def natural_units(limits: Limits, near: Vector | None) -> Units:
    lower, upper = _implied_bounds(limits)
    start = np.zeros(len(lower)) if near is None else near
    # Where the rows leave no more room than rounding does, the variable is fixed, and its range says nothing.
    terms = (abs(limits.rows) @ np.abs(np.clip(start, lower, upper)))[row_of_entry(limits.rows)]
    noise = np.zeros(len(start))
    np.maximum.at(noise, limits.rows.indices, PINCHED * terms / np.abs(limits.rows.data))
    pinched = upper - lower <= noise
    start = np.clip(start, lower, upper)
    lower, upper = np.where(pinched, limits.lower, lower), np.where(pinched, limits.upper, upper)
    width = upper - lower
    told = np.empty(0) if near is None else np.abs(near[near != 0])
    filled = np.diff(limits.rows.indptr) > 0
    sides = limits.lower, limits.upper, limits.row_lower[filled], limits.row_upper[filled], limits.radii
    stated = np.abs(np.concatenate(sides))
    stated = stated[(stated > 0) & (stated < HUGE_WITHOUT_START)]
    typical = float(np.median(told if len(told) else stated if len(stated) else 1.0))
    size = np.maximum(np.abs(start), typical)
    ranged = (width > 0) & (width < np.maximum(HUGE_RANGE * size, 0 if len(told) else HUGE_WITHOUT_START))
    unit = np.where(ranged, width, size)
    with np.errstate(invalid="ignore"):
        anchor = np.where(ranged, lower + width / 2, np.clip(start, lower + unit / 2, upper - unit / 2))
    anchor = limits.clip(np.where(width > 0, anchor, start))
    extent = np.maximum(np.abs(lower), np.abs(upper))
    return Units(anchor, unit, ranged, np.where(extent > 0, np.minimum(size, extent), size))


def row_tolerances(limits: Limits, size: Vector) -> Vector:
    """1e-9, and less in proportion for a row whose terms are smaller than 1."""
    return TOLERANCE * np.minimum(abs(limits.rows) @ size, 1)


def _implied_bounds(limits: Limits) -> tuple[Vector, Vector]:
    """A box around the set: each ball's own, and what each row leaves to one variable when the others give way."""
    lower = np.maximum(limits.lower, (limits.centers - limits.radii[:, None]).max(axis=0, initial=-np.inf))
    upper = np.minimum(limits.upper, (limits.centers + limits.radii[:, None]).min(axis=0, initial=np.inf))
    owner, columns = row_of_entry(limits.rows), limits.rows.indices
    for _ in range(PROPAGATIONS if limits.rows.nnz else 0):
        for entries, sides in ((limits.rows.data, limits.row_upper), (-limits.rows.data, -limits.row_lower)):
            rising = entries > 0
            least = entries * np.where(rising, lower[columns], upper[columns])
            endless = np.isinf(least)
            least[endless] = 0
            known = np.bincount(owner, endless, len(sides))[owner] == endless
            with np.errstate(over="ignore"):
                bound = ((sides - np.bincount(owner, least, len(sides)))[owner] + least) / entries
            known &= np.isfinite(bound)
            np.minimum.at(upper, columns[known & rising], bound[known & rising])
            np.maximum.at(lower, columns[known & ~rising], bound[known & ~rising])
    return limits.clip(lower), limits.clip(np.maximum(lower, upper))
