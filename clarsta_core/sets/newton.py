"""Newton's method on the dual of a least-distance program, which has one variable for each row.

For multipliers λ the step is clip(−rowsᵀλ), so bounds cost nothing and are met exactly. The dual function is concave
and piecewise quadratic: once the binding rows and bounds are known, one Newton step ends the search.
"""

import numpy as np
from scipy.linalg.lapack import dposv

from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets.limits import EPSILON, Matrix, with_entries
from clarsta_core.sets.linear_systems import least_change
from clarsta_core.sets.programs import LeastDistance, Solution
from clarsta_core.sets.searches import crossing

LEAST_DAMPING = 1e-14  # keeps the system definite where more rows bind than variables are free


def dual_newton(program: LeastDistance, multipliers: Vector, most_steps: int = 60) -> Solution | None:
    """Starts from the given multipliers. None if it does not converge."""
    rows, row_lower, row_upper, lower, upper, give = program
    unequal, columns = row_lower < row_upper, rows.T
    for _ in range(most_steps):
        pull = -(columns @ multipliers)
        step = np.minimum(np.maximum(pull, lower), upper)
        sums = rows @ step
        targets = np.minimum(np.maximum(sums, row_lower), row_upper)
        slopes = sums - np.where(multipliers > 0, row_upper, np.where(multipliers < 0, row_lower, targets))
        errors, size = np.abs(slopes), float(np.abs(multipliers).max())
        if (errors <= give + 16 * EPSILON * min(1 + size, 1e4)).all():
            return Solution(step, multipliers)
        signs = np.sign(np.where(multipliers != 0, multipliers, slopes)) * unequal
        damping = LEAST_DAMPING + 1e-4 * min(errors.max() / (1 + size), 1.0)
        direction = _direction(rows, (lower <= pull) & (pull <= upper), multipliers, slopes, signs, unequal, damping)
        moved = _search(program, multipliers, direction, signs, slopes, pull, step)
        if moved is None:
            return None
        multipliers = moved
    return None


def _direction(
    rows: Matrix, free: Mask, multipliers: Vector, slopes: Vector, signs: Vector, unequal: Mask, damping: float
) -> Vector:
    """Newton's direction over the rows that bind or are broken, but for those that it would give the wrong sign."""
    working = np.flatnonzero((signs != 0) | ~unequal)
    direction = np.zeros(len(slopes))
    if isinstance(rows, np.ndarray):
        part = rows[working] * free
        curvature = part @ part.T
        curvature.flat[:: len(working) + 1] += damping
        direction[working], failed = dposv(curvature, slopes[working])[1:]
        if failed:
            return slopes
    else:
        part = rows[working]
        direction[working] = least_change(with_entries(part, part.data * free[part.indices]), damping)(slopes[working])[
            1
        ]
    # Such a row's slope has the other sign, so that leaving it out only makes the ascent steeper.
    direction[(multipliers == 0) & (signs * direction < 0)] = 0
    return direction


def _search(
    program: LeastDistance,
    multipliers: Vector,
    direction: Vector,
    signs: Vector,
    slopes: Vector,
    pull: Vector,
    step: Vector,
) -> Vector | None:
    """Better multipliers along the direction, each stopping at 0 rather than changing its sign."""
    columns, lower, upper = program.rows.T, program.lower, program.upper

    def attempt(length: float) -> tuple[Vector, bool]:
        moved = multipliers + length * direction
        moved[signs * moved <= 4 * EPSILON * signs * multipliers - (signs == 0)] = 0
        change = moved - multipliers
        new_pull = pull - columns @ change
        new_step = np.minimum(np.maximum(new_pull, lower), upper)
        promised, lost = change.dot(slopes), (new_step - step).dot(new_pull - (new_step + step) / 2)
        return moved, bool(promised > 0 and lost <= 0.9 * promised)

    moved, pays = attempt(1.0)
    if pays:
        return moved
    ascent = direction.dot(slopes)
    if not ascent > 0:
        return None
    rate = columns @ direction
    length = min(crossing(pull, rate, lower, upper, rate, rate.dot(step) - ascent), 1.0) or 1.0
    first_zero = float((-multipliers / direction)[signs * direction < 0].min(initial=np.inf))
    for _ in range(8):
        if length <= first_zero:
            break
        moved, pays = attempt(length)
        if pays:
            return moved
        length /= 4
    return attempt(min(length, first_zero))[0]
