"""How far a point can move along each of many directions before it leaves a set."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import EPSILON, Limits, Matrix, row_maxima, row_of_entry

ENDLESS = 1e12  # a ray that is still inside at this many times the problem's size is taken to stay inside


@np.errstate(all="ignore")
def room_in_limits(limits: Limits, x: Vector, directions: Matrix) -> Vector:
    """Equalities are passed over: the directions lie in the hull."""
    room = _ratio_test(directions, x - limits.lower, limits.upper - x)
    if len(limits.row_lower) and not limits.equalities.all():
        dense = isinstance(directions, np.ndarray)
        rates = directions @ (limits.matrix if dense else limits.rows).T
        # A direction along a side has, from rounding alone, a tiny rate of either sign.
        noise = abs(directions) @ (limits.magnitudes if dense else abs(limits.rows)).T
        rates = rates * (abs(rates) > 4 * EPSILON * noise) if dense else _above_noise(rates, noise)
        sums, passed_over = limits.matrix @ x, np.where(limits.equalities, np.inf, 0.0)
        below, above = sums - limits.row_lower + passed_over, limits.row_upper - sums + passed_over
        room = np.minimum(room, _ratio_test(rates, np.maximum(below, 0), np.maximum(above, 0)))
    if len(limits.radii):
        offsets = x - limits.centers
        distances = np.sqrt(np.vecdot(offsets, offsets))
        slack = np.maximum(limits.radii - distances, 0) * (limits.radii + distances)
        squared, outward = (directions * directions).sum(axis=1)[:, None], directions @ offsets.T
        root = np.sqrt(outward * outward + squared * slack)
        reach = np.where(outward > 0, slack / (root + outward), (root - outward) / squared)
        room = np.minimum(room, np.where(squared > 0, reach, np.inf).min(axis=1))
    return room


def _above_noise(rates: sparse.csr_array, noise: sparse.csr_array) -> sparse.csr_array:
    rates = sparse.csr_array(rates)
    if rates.nnz:
        rates.data[np.abs(rates.data) <= 4 * EPSILON * noise[row_of_entry(rates), rates.indices]] = 0
    return rates


def _ratio_test(rates: Matrix, below: Vector, above: Vector) -> Vector:
    """For each row of rates, the least of slack over rate. No slack is negative. `fmax` passes over 0 / 0."""
    below, above = np.abs(below), np.abs(above)  # a slack of −0 would turn an infinity's sign
    if isinstance(rates, np.ndarray):
        return 1 / np.abs(np.fmax.reduce(np.fmax(rates / above, -rates / below), axis=1, initial=0.0))
    haste = np.fmax(np.fmax(rates.data / above[rates.indices], -rates.data / below[rates.indices]), 0.0)
    return 1 / np.abs(row_maxima(rates, haste, 0.0))


def room_by_projection(
    project: Callable[[Vector], Vector], slack: float, x: Vector, direction: Vector, most: float
) -> float:
    """The room, up to `most`, in a set known by its projection; a point that it moves by `slack` or less is inside.

    The distance to the set is convex along the ray, so Newton's method from outside never passes the boundary.
    """
    length = float(np.linalg.norm(direction))
    if length == 0 or most == 0:
        return most
    size = max(float(np.linalg.norm(x)), length, 1.0) / length
    reach, grown = min(most, size), False
    for _ in range(200):
        point = x + reach * direction
        away = point - project(point)
        distance = float(np.linalg.norm(away))
        if distance > max(slack, 8 * EPSILON * np.linalg.norm(point)):
            rate = float(away @ direction)
            reach, grown = reach - distance**2 / rate if rate > 0 else reach / 2, True
            if reach <= 0:
                return 0.0
        elif grown or reach >= most:
            return reach
        elif reach > ENDLESS * size:
            return most
        else:
            reach = min(most, 100 * reach)
    return 0.0
