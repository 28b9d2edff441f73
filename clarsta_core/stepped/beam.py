"""The grid points at which a quadratic program is least, by a beam search.

A quadratic is the logarithm of a Gaussian. So fixing one variable after another is conditioning: it gives the cost so
far, and the best values of all the rest, as in the K-best decoding of integer least squares (Guo and Nilsson, 2006).
Each bound and row adds what it alone would cost a partial point, given its multiplier in the relaxed program.
"""

import numpy as np

from clarsta_core.rounds import Mask, Vector
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import Frame
from clarsta_core.stepped.quadratic import QuadraticProgram, Relaxed


def grid_points(
    program: QuadraticProgram, relaxed: Relaxed, fixed: Mask, frame: Frame, widths: Vector, count: int
) -> Vector:
    """A row for each, the best first. The program's variables are the frame's offsets over `widths`."""
    dimension = len(fixed)
    entries = np.vstack((np.eye(dimension), program.rows))  # all that has sides
    lower, upper = np.append(program.lower, program.row_lower), np.append(program.upper, program.row_upper)
    prices = np.full(len(entries), tuning.HARD_PRICE)
    prices[len(prices) - program.elastic :] = tuning.ELASTIC_PRICE
    multipliers, free = relaxed.multipliers, ~fixed
    covariance = entries[:, free] @ np.linalg.solve(program.hessian[np.ix_(free, free)], entries[:, free].T)
    least = np.maximum(tuning.NO_VARIANCE * covariance.diagonal(), np.finfo(float).eps ** 2)

    is_pinned = lower == upper
    is_pinned[:dimension] = ~frame.is_stepped & (multipliers[:dimension] != 0)
    for entry in np.flatnonzero(is_pinned):
        if covariance[entry, entry] > least[entry]:
            covariance -= np.outer(covariance[entry], covariance[entry] / covariance[entry, entry])

    points, costs, waiting = (entries @ relaxed.point)[None], np.zeros(1), frame.is_stepped & free
    while waiting.any():
        # The variable with the least choice goes first: one at a bound, or whose steps are long for its freedom.
        spacing = frame.spacing / widths
        stiffness = spacing**2 / np.maximum(covariance.diagonal(), least)[:dimension] / 2
        place = int(np.argmax(np.where(waiting, stiffness + abs(multipliers[:dimension]) * spacing, -np.inf)))
        waiting[place] = False
        values = _branches(frame, place, widths[place], points[:, place], lower[place], upper[place])
        parents, branch = np.nonzero(~np.isnan(values))
        moves, variance = values[parents, branch] - points[parents, place], max(covariance[place, place], least[place])
        follow = covariance[place] / variance * (covariance[place, place] > least[place])
        points, costs = points[parents] + np.outer(moves, follow), costs[parents] + moves**2 / (2 * variance)
        points[:, place] = values[parents, branch]
        covariance = covariance - np.outer(follow, covariance[place])

        felt = (
            (multipliers != 0)
            | (points.min(axis=0, initial=np.inf) < lower)
            | (points.max(axis=0, initial=-np.inf) > upper)
        )
        variances, sides = np.maximum(covariance.diagonal(), least)[felt], (lower[felt], upper[felt])
        extra = _side_costs(points[:, felt], variances, *sides, prices[felt], multipliers[felt])
        kept = np.argsort(costs + extra, kind="stable")[:count]
        points, costs = points[kept], costs[kept]
    return np.clip(points[:, :dimension], program.lower, program.upper)


def _side_costs(
    means: Vector, variances: Vector, lower: Vector, upper: Vector, prices: Vector, multipliers: Vector
) -> Vector:
    """For each row of means, the least that moving each entry costs, with its multiplier and what it still breaks."""
    wanted = means + multipliers * variances
    taken = np.clip(np.clip(wanted, lower, upper), wanted - prices * variances, wanted + prices * variances)
    broken = np.maximum(np.maximum(lower - taken, taken - upper), 0.0)
    return ((taken - means) ** 2 / (2 * variances) - multipliers * taken + prices * broken).sum(axis=1)


def _branches(frame: Frame, place: int, width: float, best: Vector, lower: float, upper: float) -> Vector:
    """A row of grid values around each of `best`, with NaN for those out of bounds."""
    first, last = frame.steps(width * np.array([lower, upper]), place).round(tuning.STEP_DIGITS)
    steps = np.floor(frame.steps(width * np.clip(best, lower, upper), place))[:, None] + tuning.BRANCHES
    return np.where((first <= steps) & (steps <= last), frame.offsets(steps, place) / width, np.nan)
