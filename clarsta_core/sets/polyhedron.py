"""The nearest point of a box cut by rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import linalg

from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import EPSILON, TIGHT, Limits, scaled_rows
from clarsta_core.sets.linear_systems import least_change
from clarsta_core.sets.newton import dual_newton
from clarsta_core.sets.programs import LeastDistance, Solution, by_interior_point, by_least_squares
from clarsta_core.sets.searches import nearest_with_one_row

SMALL_DIMENSION = 40  # up to here, compiled active-set steps beat Newton's few steps in NumPy
FEW_ROWS = 30
ACTIVE_SET_ENTRIES = 10**6  # the active-set method writes each bound as a dense row


class Attempt(NamedTuple):
    point: Vector
    excess: float


def nearest_in_polyhedron(limits: Limits, x: Vector, scale: Vector) -> Vector:
    """Ignores the balls. The point is in the box; on a very ill-conditioned set it may still miss a row."""
    clipped = limits.clip(x)
    if limits.rows_hold(clipped, TIGHT):
        return clipped
    if len(limits.row_lower) == 1:
        return nearest_with_one_row(limits, x, scale)
    rows, lengths = scaled_rows(limits.matrix, scale * ~limits.fixed)
    sums, allowance = limits.matrix @ x, limits.row_allowance(clipped, TIGHT)
    if limits.fixed.any():
        x = np.where(limits.fixed, clipped, x)
        sums = limits.matrix @ x
    lower, upper = (limits.lower - x) / scale, (limits.upper - x) / scale
    row_lower, row_upper = (limits.row_lower - sums) / lengths, (limits.row_upper - sums) / lengths
    # In units of the worst violation, every solver's absolute tolerances become relative ones.
    unit = max(lower.max(), -upper.min(), row_lower.max(), -row_upper.min(), 1e-300)
    give = (allowance / 4 + EPSILON * (limits.magnitudes @ np.abs(x))) / (lengths * unit)
    program = LeastDistance(rows, row_lower / unit, row_upper / unit, lower / unit, upper / unit, give)
    best = Attempt(clipped, np.inf)
    for solution in _solutions(program):
        y = limits.clip(x + unit * scale * solution.step)
        y = np.where(solution.step <= program.lower, limits.lower, y)
        y = np.where(solution.step >= program.upper, limits.upper, y)
        y = _onto_binding_rows(limits, y, scale, solution.multipliers)
        excess = float((limits.row_excess(y) / (lengths * unit)).max())
        if excess < 1e-12 or limits.rows_hold(y, TIGHT):
            return y
        if excess < best.excess:
            best = Attempt(y, excess)
    return best.point


def _solutions(program: LeastDistance) -> Iterator[Solution]:
    """The answers of the solvers that suit the program, quickest first."""
    count, dimension = program.rows.shape
    dense = isinstance(program.rows, np.ndarray)
    fits = dimension * (count + 2 * dimension) <= ACTIVE_SET_ENTRIES or (dense and count > 2 * dimension)
    small = dimension <= SMALL_DIMENSION or (fits and count > 2 * dimension)
    if small and (solution := by_least_squares(program)):
        yield solution
    # Newton's method takes about a step for each row that binds, so on many sparse rows it gets only a short try.
    thin = not dense or (count > FEW_ROWS and 10 * np.count_nonzero(program.rows) < count * dimension)
    if dense and count <= 2 * dimension and (solution := dual_newton(program, np.zeros(count), 6 if thin else 60)):
        yield solution
    if fits and not thin and not small and (solution := by_least_squares(program)):
        yield solution
    if rough := by_interior_point(program):
        if solution := dual_newton(program, rough.multipliers, 60 if dense else 12):
            yield solution
        if fits and thin and not small and (solution := by_least_squares(program)):
            yield solution
        yield rough


def _onto_binding_rows(limits: Limits, y: Vector, scale: Vector, multipliers: Vector) -> Vector:
    """Restores the digits that the solver lost, by the least change in the variables that are off their bounds."""
    binding = (multipliers != 0) | limits.equalities
    for _ in range(3):
        sums = limits.matrix @ y
        sides = np.where(multipliers > 0, limits.row_upper, limits.row_lower)
        targets = np.where(binding, sides, np.minimum(np.maximum(sums, limits.row_lower), limits.row_upper))
        missing = targets - sums
        free = scale * ((limits.lower < y) & (y < limits.upper))
        if (np.abs(missing) <= limits.row_allowance(y, TIGHT / 100)).all() or not free.any():
            break
        chosen = binding | (missing != 0)
        rows, lengths = scaled_rows(limits.matrix[chosen], free)
        if isinstance(rows, np.ndarray):
            change = linalg.lstsq(rows, missing[chosen] / lengths, 1e-13, check_finite=False, lapack_driver="gelsy")[0]
        else:
            change = least_change(rows, 1e-13)(missing[chosen] / lengths)[0]
        moved = limits.clip(y + free * change)
        if not limits.row_excess(moved).max() <= np.abs(missing).max():
            break
        y = moved
    return y
