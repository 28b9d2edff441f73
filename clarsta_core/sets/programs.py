"""The least-distance program that a projection on rows comes down to, and two library solvers for it."""

from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse
from scipy.optimize import nnls

from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import Matrix

OUT_OF_REACH = 1e12  # a side this many times farther than the worst violation only upsets a solver's scaling


class LeastDistance(NamedTuple):
    """Minimize ‖d‖ over lower ≤ d ≤ upper and row_lower ≤ rows @ d ≤ row_upper. The worst violation at 0 is 1."""

    rows: Matrix
    row_lower: Vector
    row_upper: Vector
    lower: Vector
    upper: Vector
    give: Vector  # how far each side of a row is in doubt from rounding


class Solution(NamedTuple):
    step: Vector  # exactly at the bounds that bind
    multipliers: Vector  # of the rows: positive at an upper side, negative at a lower one


def by_least_squares(program: LeastDistance) -> Solution | None:
    """Lawson and Hanson's reduction to non-negative least squares: an active-set method, by orthogonal factors."""
    count, dimension = program.rows.shape
    rows = program.rows if isinstance(program.rows, np.ndarray) else program.rows.toarray()
    # Without the give, rounding could leave a degenerate vertex with no point at all.
    needs = np.concatenate(
        (program.row_lower - program.give, program.lower, -program.row_upper - program.give, -program.upper)
    )
    sides = np.flatnonzero(needs > -OUT_OF_REACH)
    normals = np.concatenate((rows, np.eye(dimension)))
    system = np.empty((dimension + 1, len(sides)))
    system[:-1] = np.concatenate((normals, -normals))[sides].T
    wanted = np.zeros(dimension + 1)
    wanted[-1] = 1
    length = 1.0
    for _ in range(4):
        system[-1] = needs[sides] / length
        try:
            weights, residual = nnls(system, wanted, maxiter=10 * len(sides) + 50)
        except RuntimeError:
            return None
        if residual > 0.03:
            break
        length /= max(residual, 1e-6)  # the step is about 1 / residual long, and is accurate only if near 1
    else:
        return None
    pressure = np.zeros(len(needs))
    pressure[sides] = weights * (length / residual**2)
    from_below, from_above = pressure.reshape(2, -1)
    step = system[:-1] @ pressure[sides]
    step = np.where(from_below[count:] > 0, program.lower, np.where(from_above[count:] > 0, program.upper, step))
    return Solution(step, (from_above - from_below)[:count])


def by_interior_point(program: LeastDistance) -> Solution | None:
    """PIQP's answer, good to about 1e-9, with each side taken to bind where its multiplier exceeds its slack."""
    rows, equal = program.rows, program.row_lower == program.row_upper
    dimension = rows.shape[1]
    sides = (program.row_lower - program.give, program.row_upper + program.give, program.lower, program.upper)
    row_lower, row_upper, lower, upper = (np.where(abs(s) < OUT_OF_REACH, s, np.copysign(np.inf, s)) for s in sides)
    unequal = ~equal & (np.isfinite(row_lower) | np.isfinite(row_upper))
    solver = piqp.SparseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-12
    solver.settings.max_iter = 100
    solver.setup(
        sparse.identity(dimension, format="csc"),
        np.zeros(dimension),
        *((sparse.csc_matrix(rows[equal]), program.row_lower[equal]) if equal.any() else (None, None)),
        sparse.csc_matrix(rows if unequal.all() else rows[unequal]),
        row_lower[unequal],
        row_upper[unequal],
        lower,
        upper,
    )
    solver.solve()
    found = solver.result
    multipliers = np.zeros(len(equal))
    multipliers[equal] = found.y
    multipliers[unequal] = found.z_u * (found.z_u > found.s_u) - found.z_l * (found.z_l > found.s_l)
    step = np.where(found.z_bl > found.x - lower, lower, np.where(found.z_bu > upper - found.x, upper, found.x))
    return Solution(step, multipliers) if np.isfinite(step).all() and np.isfinite(multipliers).all() else None
