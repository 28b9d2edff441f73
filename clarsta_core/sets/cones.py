"""Limits as a cone program around a point, for Clarabel: the deepest point, and the multipliers of many balls."""

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.limits import Limits, scaled_rows

FAR = 1e4  # sides farther than this, in the program's units, are drawn in: they would cost the solver its accuracy


class Sides(NamedTuple):
    """One number for each inequality: lower and upper bounds, lower and upper sides of rows, and balls."""

    lower: Vector
    upper: Vector
    row_lower: Vector
    row_upper: Vector
    balls: Vector


class Outcome(NamedTuple):
    step: Vector
    depth: float
    multipliers: Vector  # one for each inequality, in the order of `Sides`
    slacks: Vector
    equality_multipliers: Vector
    solved: bool


class ConeProgram:
    """The limits as they act on z, where x = point + unit · z, with every gradient of length about 1.

    A ball is written as gradient · z + curvature ‖unit · z‖² ≤ slack, which stays well scaled however small the unit.
    """

    def __init__(self, limits: Limits, point: Vector, unit: Vector) -> None:
        self.limits, self.point, self.unit = limits, point, unit * ~limits.fixed
        self.free = np.flatnonzero(~limits.fixed)
        rows, lengths = scaled_rows(limits.rows, self.unit)
        self.rows = rows[:, self.free]
        offsets = (point - limits.centers) * self.unit
        self.ball_lengths = np.maximum(np.linalg.norm(offsets, axis=1), self.unit.max() ** 2)
        self.gradients = offsets[:, self.free] / self.ball_lengths[:, None]
        # The distance that one unit of each inequality's slack stands for.
        balls = self.ball_lengths / np.maximum(limits.radii, 1e-150)
        self.lengths = np.concatenate(Sides(unit, unit, lengths, lengths, balls))
        self.residuals = ((limits.row_lower - limits.rows @ point) / lengths)[limits.equalities]
        self.slacks = slacks(limits, point) / self.lengths
        self.present: Indices = np.flatnonzero(np.isfinite(self.slacks))

    def split(self, numbers: Any) -> Sides:
        dimension, count = len(self.point), len(self.limits.row_lower)
        return Sides(*np.split(numbers, np.cumsum([dimension, dimension, count, count])))

    def deepest(self, seconds: float) -> Outcome:
        """Maximizes t ≤ 1 such that each inequality has a slack of t."""
        size = len(self.free) + 1
        cost = np.zeros(size)
        cost[-1] = -1
        return self._solve(sparse.csc_matrix((size, size)), cost, 1.0, seconds)

    def nearest(self) -> Outcome:
        """Minimizes ‖z‖² / 2."""
        size = len(self.free) + 1
        return self._solve(sparse.identity(size, format="csc"), np.zeros(size), 0.0, np.inf)

    def _solve(self, quadratic: Any, cost: Vector, margin: float, seconds: float) -> Outcome:
        limits, size, count = self.limits, len(self.free), len(self.slacks)
        identity = sparse.eye_array(len(self.point), format="csr")[:, self.free]
        normals = sparse.vstack((-identity, identity, -self.rows, self.rows, sparse.csr_array(self.gradients)))
        normals = sparse.hstack((normals, sparse.csr_array(np.full((count, 1), margin))), format="csr")[self.present]
        bounds = np.minimum(self.slacks[self.present], FAR)
        flat = len(self.present) - len(limits.radii)
        equalities = sparse.hstack((self.rows[limits.equalities], sparse.csr_array((len(self.residuals), 1))))
        blocks = [equalities, sparse.eye_array(1, size + 1, k=size), normals[:flat]]
        sides = [self.residuals, np.ones(1), bounds[:flat]]
        cones = [clarabel.ZeroConeT(len(self.residuals)), clarabel.NonnegativeConeT(flat + 1)]
        for ball, length in enumerate(self.ball_lengths, flat):
            # s ≥ ‖v‖² / 2 is the cone ‖(s − 1, √2 v)‖ ≤ s + 1.
            stretch = sparse.diags_array(self.unit[self.free] * np.sqrt(2 / length), shape=(size, size + 1))
            blocks += [normals[[ball, ball]], stretch]
            sides += [bounds[ball] + np.array([1, -1]), np.zeros(size)]
            cones.append(clarabel.SecondOrderConeT(size + 2))
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.time_limit, settings.max_threads = False, seconds, 1
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-10
        matrix = sparse.csc_matrix(sparse.vstack(blocks))
        found = clarabel.DefaultSolver(quadratic, cost, matrix, np.concatenate(sides), cones, settings).solve()

        solution, duals, gaps = np.array(found.x), np.array(found.z), np.array(found.s)
        first = len(self.residuals) + 1
        tips = first + flat + (size + 2) * np.arange(len(limits.radii))
        step, multipliers, left = np.zeros(len(self.point)), np.zeros(count), np.full(count, np.inf)
        step[self.free] = self.unit[self.free] * solution[:-1]
        multipliers[self.present] = np.concatenate((duals[first : first + flat], duals[tips] + duals[tips + 1]))
        ball_gaps = [gaps[tip] - np.linalg.norm(gaps[tip + 1 : tip + size + 2]) for tip in tips]
        left[self.present] = np.concatenate((gaps[first : first + flat], ball_gaps))
        solved = str(found.status) in ("Solved", "AlmostSolved")
        return Outcome(step, float(solution[-1]), multipliers, left, duals[: first - 1], solved)


def slacks(limits: Limits, x: Vector) -> Vector:
    """The distance from x to each inequality in the order of `Sides`: negative if broken, infinite if there is none."""
    sums, distances = limits.rows @ x, np.linalg.norm(x - limits.centers, axis=1)
    return np.concatenate(
        Sides(
            np.where(limits.fixed, np.inf, x - limits.lower),
            np.where(limits.fixed, np.inf, limits.upper - x),
            np.where(limits.equalities, np.inf, sums - limits.row_lower),
            np.where(limits.equalities, np.inf, limits.row_upper - sums),
            (limits.radii - distances) * (limits.radii + distances) / np.maximum(2 * limits.radii, 1e-150),
        )
    )
