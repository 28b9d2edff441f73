"""The least points of a quadratic on the grid, within the feasible set, the modelled limits and a trust region."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from clarsta_core.rounds import Mask, Vector
from clarsta_core.stepped import tuning
from clarsta_core.stepped.beam import grid_points
from clarsta_core.stepped.frame import Frame
from clarsta_core.stepped.quadratic import QuadraticProgram, Relaxed


class ModelledLimits(NamedTuple):
    excesses: Callable[[Vector], tuple[Vector, Vector]]  # at an offset, with their margins; and their gradients
    hessian: Callable[[Vector], Vector]  # of their weighted sum


class Subproblem:
    """The trust region is ‖offset / widths‖ ≤ 1, for the relaxed point. The variables `held` stay at the centre."""

    def __init__(
        self, frame: Frame, gradient: Vector, hessian: Vector, widths: Vector, held: Mask, limits: ModelledLimits | None
    ) -> None:
        self._frame, self._widths, self._held, self._limits = frame, widths, held, limits
        gradient, hessian = gradient * widths * ~held, hessian * np.outer(widths * ~held, widths * ~held)
        self._size = max(abs(gradient).max(), abs(hessian).max()) or 1.0
        self._gradient, self._hessian, self._damping = gradient / self._size, hessian / self._size, 0.0
        self._bend = np.zeros_like(hessian)  # of the balls and the limits, by their multipliers
        self._relaxed = self._relax()

    @property
    def is_damped(self) -> bool:
        return self._damping > 0

    def grid_points(self, count: int) -> Vector:
        """Offsets, the best first. Their continuous variables are rough until they are `finished`."""
        if self._relaxed is None:
            return np.empty((0, len(self._held)))
        return self._widths * grid_points(self._program, self._relaxed, self._held, self._frame, self._widths, count)

    def finished(self, offset: Vector) -> Vector | None:
        """With the continuous variables at their best for its steps."""
        point, fixed = offset / self._widths, self._frame.is_stepped | self._held
        if fixed.all():
            return offset
        for _ in range(tuning.FINISHING_PASSES if self._is_curved else 1):
            if (found := (self._at(point) if self._is_curved else self._program).solve(fixed, point)) is None:
                return None
            point = found.point
        on_sides = [point == self._frame.lower / self._widths, point == self._frame.upper / self._widths]
        return np.select(on_sides, [self._frame.lower, self._frame.upper], self._widths * point)

    def _relax(self) -> Relaxed | None:
        """Each pass takes the curved constraints where the last one ended, and damps a step that was too long."""
        point, found = np.zeros(len(self._held)), None
        for turn in range(tuning.PROGRAM_PASSES):
            self._convex: Vector = _convexified(self._hessian + self._bend)
            self._program: QuadraticProgram = self._at(point)
            if (found := self._program.solve(self._held, np.zeros(len(point)))) is None:
                return None
            is_long = np.linalg.norm(found.point) > tuning.RADIUS_SLACK
            if turn + 1 == tuning.PROGRAM_PASSES or not (is_long or self._is_curved):
                break
            if is_long:
                self._damping = max(self._damping_for(found), self._damping * float(np.linalg.norm(found.point)))
            if self._is_curved:
                self._bend = self._bend_of(found.multipliers)
            point = found.point / max(float(np.linalg.norm(found.point)), 1.0)
        return found

    def _at(self, point: Vector) -> QuadraticProgram:
        """With the balls and the limits linearized there."""
        frame, widths, offset = self._frame, self._widths, point * self._widths
        rows, row_lower, row_upper = frame.rows
        curved = [frame.balls(offset), *([self._limits.excesses(offset)] if self._limits else [])]
        excesses, gradients = np.concatenate([each[0] for each in curved]), np.vstack([each[1] for each in curved])
        rows = np.vstack((rows, gradients)) * widths
        lengths = np.linalg.norm(rows, axis=1)
        self._lengths = lengths = np.where(lengths > 0, lengths, 1.0)
        self._is_curved = bool(len(excesses))
        # An excess far beyond the region's reach would only upset the solver.
        reach = 2 * tuning.BOX_IN_RADII * np.sqrt(len(point))
        row_lower = np.append(row_lower, np.full(len(excesses), -np.inf)) / lengths
        row_upper = np.clip(np.append(row_upper, gradients @ offset - excesses) / lengths, -reach, reach)
        return QuadraticProgram(
            self._gradient - self._bend @ point,
            self._convex + self._damping * np.eye(len(point)),
            np.maximum(frame.lower / widths, -tuning.BOX_IN_RADII),
            np.minimum(frame.upper / widths, tuning.BOX_IN_RADII),
            rows / lengths[:, None],
            np.where(row_lower < -reach, -np.inf, row_lower),
            row_upper,
            elastic=len(curved[1][0]) if self._limits else 0,
        )

    def _bend_of(self, multipliers: Vector) -> Vector:
        frame, widths = self._frame, self._widths * ~self._held
        weights = np.maximum(multipliers[len(widths) :] / self._lengths, 0.0)[len(frame.rows[0]) :]
        of_balls, of_limits = np.split(weights, [len(weights) - self._program.elastic])
        bend = np.diag(of_balls.sum() * frame.units**2)
        return (bend + self._limits.hessian(of_limits) if self._limits else bend) * np.outer(widths, widths)

    def _damping_for(self, found: Relaxed) -> float:
        """Levenberg's parameter for a step of length 1, with what the true constraints hold taken from the gradient."""
        program, (of_bounds, of_rows) = self._program, np.split(found.multipliers, [len(found.point)])
        free = ~self._held & ((of_bounds == 0) | (abs(found.point) == tuning.BOX_IN_RADII))
        pressure = program.gradient + of_rows @ program.rows + self._convex @ (found.point * ~free)
        curvatures, axes = np.linalg.eigh(self._convex[np.ix_(free, free)])
        parts, damping = (pressure[free] @ axes) ** 2, self._damping
        for _ in range(2 * tuning.PROGRAM_PASSES):  # Newton's method on 1 / length, which rises to its root
            squared = (parts / (curvatures + damping) ** 2).sum()
            if squared > 1:
                damping += (np.sqrt(squared) - 1) * squared / (parts / (curvatures + damping) ** 3).sum()
        return float(damping)


def _convexified(hessian: Vector) -> Vector:
    curvatures, axes = np.linalg.eigh(hessian)
    return (axes * np.maximum(curvatures, tuning.CONVEX_ENOUGH)) @ axes.T
