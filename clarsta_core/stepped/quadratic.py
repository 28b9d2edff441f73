"""A convex quadratic program with elastic rows, and its solution with some variables fixed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import piqp

from clarsta_core.rounds import Mask, Vector
from clarsta_core.stepped import tuning


class Relaxed(NamedTuple):
    point: Vector
    multipliers: Vector  # of the bounds and then the rows: positive at an upper side, negative at a lower one


@dataclass
class QuadraticProgram:
    """The bounds are finite. The last `elastic` rows have no lower side, and may be broken at a high price."""

    gradient: Vector
    hessian: Vector
    lower: Vector
    upper: Vector
    rows: Vector
    row_lower: Vector
    row_upper: Vector
    elastic: int

    def solve(self, fixed: Mask, at: Vector) -> Relaxed | None:
        """None if no point meets the rows."""
        free, point, multipliers = ~fixed, np.where(fixed, at, 0.0), np.zeros(len(at) + len(self.rows))
        hessian, gradient = self.hessian[np.ix_(free, free)], (self.gradient + self.hessian @ point)[free]
        rows, sums = self.rows[:, free], self.rows @ point
        lower, upper, row_lower, row_upper = (
            self.lower[free],
            self.upper[free],
            self.row_lower - sums,
            self.row_upper - sums,
        )
        moves, is_elastic = rows.any(axis=1), np.arange(len(rows)) >= len(rows) - self.elastic
        if (np.maximum(row_lower, -row_upper)[~moves & ~is_elastic] > tuning.ROW_IS_MET).any():
            return None
        point[free] = found = np.linalg.solve(hessian, -gradient)
        sums = rows @ found
        if ((lower <= found) & (found <= upper)).all() and ((row_lower <= sums) & (sums <= row_upper))[moves].all():
            return Relaxed(point, multipliers)

        count, slacks = len(found), np.eye(len(rows))[:, is_elastic]
        matrix, equal = np.hstack((rows, -slacks)), moves & (row_lower == row_upper)
        unequal = moves & ~equal
        solver = piqp.DenseSolver()
        for name, setting in tuning.PIQP_SETTINGS.items():
            setattr(solver.settings, name, setting)
        solver.setup(
            np.asfortranarray(np.pad(hessian, (0, self.elastic))),
            np.append(gradient, np.full(self.elastic, tuning.ELASTIC_PRICE)),
            np.asfortranarray(matrix[equal]),
            row_lower[equal],
            np.asfortranarray(matrix[unequal]),
            row_lower[unequal],
            row_upper[unequal],
            np.append(lower, np.zeros(self.elastic)),
            np.append(upper, np.full(self.elastic, np.inf)),
        )
        solver.solve()
        result = solver.result
        if not (np.isfinite(result.x).all() and result.info.primal_res <= tuning.ROW_IS_MET):
            return None
        found, below, above = result.x[:count], result.z_bl[:count], result.z_bu[:count]
        at_lower, at_upper = below > found - lower, above > upper - found
        point[free] = np.select([at_lower, at_upper], [lower, upper], found)
        of_bounds, of_rows = np.split(multipliers, [len(at)])
        of_bounds[free], of_rows[equal] = above * at_upper - below * at_lower, result.y
        of_rows[unequal] = result.z_u * (result.z_u > result.s_u) - result.z_l * (result.z_l > result.s_l)
        return Relaxed(point, multipliers)
