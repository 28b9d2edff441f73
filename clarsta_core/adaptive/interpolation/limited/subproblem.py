"""Minimizes the value's model within the limits' models, the unit ball and the walls of the feasible set."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize, nnls

from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.entries import Entries
from clarsta_core.adaptive.interpolation.neighbourhood import Walls
from clarsta_core.adaptive.interpolation.tuning import NNLS_STEPS
from clarsta_core.adaptive.interpolation.vector.surrogate import finite
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.programs import LeastDistance, by_least_squares


class Solution(NamedTuple):
    offset: Vector
    left: Vector  # the excesses that no step within reach could remove


class Pressures(NamedTuple):
    """What holds a step back, in units of the value's slope."""

    multipliers: Vector
    binding: Mask
    stiffness: Vector  # a Hessian that stands for the walls and the ball


class Subproblem:
    """Each entry is in units of its own slope, so that an excess is about its distance in radii."""

    def __init__(
        self,
        entries: Entries,
        walls: Walls,
        excesses: Vector,
        units: Vector,
        size: float,
        weights: Vector,
        last_gain: float,
    ) -> None:
        """Offsets are in a ball `size` times as large as the models' own. `weights` guess at the Lagrangian's."""
        self._entries, self._walls, self._size, self._units = entries, walls, size, size * units
        self._levels = np.append(0.0, excesses) / self._units
        self._origin, self._hope = entries.origin, max(tuning.NEXT_GAIN * last_gain / self._units[0], tuning.LEAST_HOPE)
        # The solver's own Hessian starts as the identity, so it is given variables in which that is about right.
        curvatures, axes = np.linalg.eigh(finite(entries.hessian(self._origin, weights) * size / units[0]))
        self._basis = axes / np.sqrt(abs(curvatures) + tuning.SOLVER_CURVATURE)
        self._inverse = (axes * np.sqrt(abs(curvatures) + tuning.SOLVER_CURVATURE)).T
        self._rates = size / self._units[:, None]

    def at(self, offset: Vector) -> Vector:
        return self._levels + self._entries.rise(self._size * offset) / self._units

    def slopes(self, offset: Vector) -> Vector:
        return self._entries.slopes(self._size * offset) * self._rates

    def solve(self) -> Solution:
        """If the limits are out of reach, as near as most of the radius allows, and no farther off (Byrd, Omojokun)."""
        none = np.zeros(len(self._levels) - 1)
        if (worst := self._levels[1:].max()) < tuning.NORMAL_REACH:
            offset = self._lowest(self._origin, none)
            if self._holds(offset, none):
                return Solution(offset, none)
            if worst <= 0:
                return Solution(self._drawn_back(offset), none)
        nearer = self._nearest()
        left = np.maximum(self.at(nearer)[1:], 0.0)
        offset = self._lowest(nearer, left)
        return Solution(offset if self._holds(offset, left) else nearer, left)

    def inside_by(self, offset: Vector, margins: Vector) -> Vector:
        """The nearest offset that keeps these margins, by Newton's method; the same one if there is none."""
        moved, free = offset, np.full(len(offset), np.inf)
        for _ in range(tuning.MARGIN_PASSES):
            excesses, outside = self.at(moved)[1:] + margins, -self._walls.slacks(moved).min(initial=0.0)
            # What is outside the set would be projected on it, and perhaps across a limit.
            near, worst = excesses > -tuning.NEAR_LIMIT, max(excesses.max(), outside)
            if not (worst > 0 and (excesses + outside > tuning.MARGIN_MISSED * margins).any()):
                break
            rows = np.vstack((self.slopes(moved)[1:][near], self._walls.normals_at(moved), moved))
            inner = np.append(self._walls.slacks(moved), max(float(1 - moved @ moved) / 2, 0.0))
            sides = np.append(-excesses[near], inner) / worst
            found = by_least_squares(LeastDistance(rows, sides - np.inf, sides, -free, free, 0 * sides))
            if found is None or worst * math.sqrt(found.step @ found.step) > tuning.LONGEST_MARGIN:
                break
            moved = moved + worst * found.step
        return moved

    def pressures(self, solution: Solution) -> Pressures:
        offset, slopes = solution.offset, finite(self.slopes(solution.offset))
        near = tuning.SOLVER_SLACK * max(math.sqrt(offset @ offset), tuning.SOLVER_SLACK)
        binding = self.at(offset)[1:] - solution.left > -near
        walls = self._walls.normals_at(offset)[self._walls.slacks(offset) < near]
        normals = np.vstack((slopes[1:][binding], walls, offset * (offset @ offset > 1 - near)))
        pressures = nnls(normals.T, -slopes[0], maxiter=NNLS_STEPS * len(normals))[0]
        multipliers = np.zeros(len(binding))
        count = np.count_nonzero(binding)
        multipliers[binding], pressures = pressures[:count], pressures[count:]
        stiffness = (walls.T * pressures[:-1]) @ walls / (math.sqrt(offset @ offset) or near)
        return Pressures(multipliers, binding, stiffness + pressures[-1] * np.eye(len(offset)))

    def _holds(self, offset: Vector, left: Vector) -> bool:
        slack = tuning.SOLVER_SLACK * math.sqrt(offset @ offset)
        is_within = offset @ offset <= 1 + tuning.SOLVER_SLACK and (self._walls.slacks(offset) >= -slack).all()
        return bool(is_within and (self.at(offset)[1:] <= left + slack).all())

    def _drawn_back(self, offset: Vector) -> Vector:
        """Where the solver has failed, from a centre that meets the limits."""
        return offset / max(math.sqrt(offset @ offset), 1.0)

    def _lowest(self, start: Vector, left: Vector) -> Vector:
        """The solver sees only limits that are near, or that it would break otherwise."""
        seen, entries, size, unit = self.at(start)[1:] > -tuning.NEAR_LIMIT, self._entries, self._size, self._units[0]

        def value(offset: Vector) -> float:
            return float(entries.rise(size * offset)[0] / unit)

        def gradient(offset: Vector) -> Vector:
            return entries.slopes(size * offset)[0] * (size / unit)

        for _ in range(tuning.LIMIT_PASSES):
            offset = self._minimized(value, gradient, start, 1.0, 1 + np.flatnonzero(seen), left[seen])
            if not (broken := (self.at(offset)[1:] > left) & ~seen).any():
                break
            seen |= broken
        return offset

    def _nearest(self) -> Vector:
        """The least sum of squares of the excesses."""
        distance = float(np.linalg.norm(np.maximum(self._levels[1:], 0.0)))
        depth, unit = tuning.NORMAL_DEPTH * min(distance, 1.0), distance * min(distance, 1.0)

        def excesses(offset: Vector) -> Vector:
            return np.maximum(self.at(offset)[1:] + depth, 0.0)

        def squares(offset: Vector) -> float:
            return float(np.square(excesses(offset)).sum() / (2 * unit))

        def gradient(offset: Vector) -> Vector:
            return excesses(offset) @ self.slopes(offset)[1:] / unit

        offset = self._minimized(squares, gradient, self._origin, tuning.NORMAL_REACH, np.empty(0, int), np.empty(0))
        offset = self._drawn_back(offset)
        return offset if squares(offset) < squares(self._origin) else self._origin

    def _minimized(
        self,
        function: Callable[[Vector], float],
        gradient: Callable[[Vector], Vector],
        start: Vector,
        radius: float,
        rows: Indices,
        left: Vector,
    ) -> Vector:
        """By SLSQP, to a precision that follows the decrease."""
        basis, inverse = (self._basis, self._inverse) if radius == 1 else (np.eye(len(start)),) * 2
        inward = -tuning.SOLVER_STRICTNESS * basis

        def room(y: Vector) -> Vector:
            z = basis @ y
            slacks = left - self.at(z)[rows], self._walls.slacks(z), [(radius**2 - z @ z) / 2]
            return tuning.SOLVER_STRICTNESS * np.concatenate(slacks)

        def rates(y: Vector) -> Vector:
            z = basis @ y
            return np.concatenate((self.slopes(z)[rows], self._walls.normals_at(z), z[None])) @ inward

        y, first, most_steps = inverse @ start, function(start), tuning.SOLVER_STEPS + len(start)
        tolerance = tuning.SOLVER_TOLERANCE * min(self._hope if radius == 1 else 1.0, 1.0)
        for _ in range(tuning.SOLVER_PASSES):
            found = minimize(
                lambda y: function(basis @ y),
                y,
                jac=lambda y: gradient(basis @ y) @ basis,
                method="SLSQP",
                constraints={"type": "ineq", "fun": room, "jac": rates},
                options={"maxiter": most_steps, "ftol": tolerance},
            )
            y = found.x if np.isfinite(found.x).all() else y
            if abs(found.fun - first) > tuning.SOLVER_SURE * tolerance or found.nit >= most_steps:
                break
            tolerance *= tuning.SOLVER_TIGHTENING
        return basis @ y
