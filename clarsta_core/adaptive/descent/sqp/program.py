"""The quadratic program of an iteration: the linearized limits are further rows of the feasible set."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.face import Face
from clarsta_core.adaptive.descent.model.curvature import Hessian
from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.descent.sqp.differences import Slopes
from clarsta_core.adaptive.descent.sqp.elastic import nearest_within
from clarsta_core.adaptive.descent.step.subproblem import Quadratic, Subproblem
from clarsta_core.adaptive.limits.results import head
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.sets import Region


class Opening(NamedTuple):
    """The part of the feasible set in which the linearized limits hold, loosened until it has a point within reach."""

    region: Region
    room: Vector  # for each limit's linear change
    falls_short: bool


class Program:
    """Steps are in units of the scale."""

    def __init__(self, context: Context, x: Vector, slopes: Slopes, residuals: Vector, hessian: Hessian) -> None:
        region, count = context.region, head(context)
        self._x, self._scale = x, context.scale
        self.gradient, self.jacobian = slopes.matrix[0], slopes.matrix[1:count]
        self.hessian: Quadratic = hessian
        if len(residuals):
            self.gradient = 2 * residuals @ slopes.matrix[count:]
            self.hessian = _WithSquares(hessian, slopes.matrix[count:])
        self.lengths = np.linalg.norm(self.jacobian, axis=1)
        self._rows = np.flatnonzero(self.lengths > 0)
        lower, upper = (np.where(slopes.movable, side, x) for side in (region.lower, region.upper))
        self._region = region if slopes.movable.all() else replace(region, lower=lower, upper=upper, interior=x)
        diagonal = self.hessian.diagonal if region.projection is None else np.ones(len(x))
        self._softness = np.sqrt(diagonal.min() / diagonal)

    def step_to(self, x: Vector) -> Vector:
        return (x - self._x) / self._scale

    def changes(self, x: Vector) -> Vector:
        """Of the value and the excesses, by their slopes."""
        step = self.step_to(x)
        return np.append(self.gradient @ step, self.jacobian @ step)

    def opening(self, room: Vector, give: Vector, start: Vector, reach: float) -> Opening:
        """`room` is what each limit's linear model may rise by, with margins that may `give` way.

        The way into it from `start` is at most `reach`.
        """
        used, inside, rows = self.jacobian @ self.step_to(start), start, self._rows
        distance = float(((used - room)[rows] / self.lengths[rows]).max(initial=0.0))
        loose = room + 2 * give + tuning.FALLS_SHORT * distance * self.lengths
        if distance:
            # A point a little deeper leaves the rows' solver an interior, and the way need not be exact.
            depth = tuning.OPENING_DEPTH * distance * self.lengths
            inside = self._nearest(start, np.zeros(len(start)), room - used - depth)[0]
            share = tuning.NEAREST_SHARE if (self.jacobian @ self.step_to(inside) > loose)[rows].any() else 1.0
            share = min(share, reach / (float(np.linalg.norm((inside - start) / self._scale)) or reach))
            inside = self._region.project(start + share * (inside - start), self._scale)
        reached = self.jacobian @ self.step_to(inside)
        room = np.maximum(room, reached)
        return Opening(self._with_rows(room, inside), room, bool((reached > loose).any()))

    def minimizer(self, opening: Opening, length: float) -> Vector:
        """With the Hessian divided by `length`, which is about the share of the full step."""
        start, everything = opening.region.interior, np.arange(len(self._x))
        slope = length * self.gradient + self.hessian.times(self.step_to(start))
        x = Subproblem(opening.region, self._scale, start, slope, self.hessian, everything).minimizer()
        return self._region.project(x, self._scale)

    def corrected(self, opening: Opening, x: Vector, length: float) -> Vector:
        """The minimizer x of another opening, moved into this one. What was pressed against a constraint stays so."""
        pressed = x + self._scale * self._pressure(x, length)
        return self._region.project(opening.region.project(pressed, self._scale * self._softness), self._scale)

    def multipliers(self, opening: Opening, x: Vector, length: float) -> Vector:
        """Of the limits, at the minimizer x."""
        room = np.maximum(opening.room - self.jacobian @ self.step_to(x), 0.0)
        return self._nearest(x, self._pressure(x, length), room)[1] * self.hessian.diagonal.min() / length

    def _pressure(self, x: Vector, length: float) -> Vector:
        """The step down the model's slope at x."""
        slope = length * self.gradient + self.hessian.times(self.step_to(x))
        return -slope * self._softness**2 / self.hessian.diagonal.min()

    def _nearest(self, x: Vector, wanted: Vector, room: Vector) -> tuple[Vector, Vector]:
        rows, multipliers = self._rows, np.zeros(len(room))
        units, normals = self._scale * self._softness, self.jacobian[rows] * self._softness
        point, multipliers[rows] = nearest_within(self._region, x, units, wanted / self._softness, normals, room[rows])
        return point, multipliers

    def _with_rows(self, room: Vector, inside: Vector) -> Region:
        region, normals = self._region, self.jacobian[self._rows] / self._scale
        lengths = np.linalg.norm(normals, axis=1)
        normals, endless = normals / lengths[:, None], np.full(len(lengths), -np.inf)
        upper = np.maximum(normals @ self._x + room[self._rows] / lengths, normals @ inside)
        return replace(
            region,
            rows=sparse.vstack((region.rows, sparse.csr_array(normals)), format="csr"),
            row_lower=np.append(region.row_lower, endless),
            row_upper=np.append(region.row_upper, upper),
            row_tolerance=np.append(region.row_tolerance, tuning.ROW_PRECISION * self.lengths[self._rows] / lengths),
            interior=inside,
        )


class _WithSquares:
    """A fit's Hessian: twice JᵀJ, beside what was learned of the rest."""

    is_diagonal = False

    def __init__(self, rest: Hessian, jacobian: Vector) -> None:
        rows = np.sqrt(2) * (
            jacobian if len(jacobian) <= jacobian.shape[1] else np.asarray(np.linalg.qr(jacobian, "r"))
        )
        squares = np.square(rows).sum(axis=0)
        diagonal = np.maximum(rest.diagonal, tuning.LEAST_REST * squares)
        self._whole = Hessian(diagonal, np.vstack((rest.columns, rows)), np.append(rest.signs, np.ones(len(rows))))
        self.diagonal = diagonal + squares

    def times(self, vector: Vector) -> Vector:
        return self._whole.times(vector)

    def minimizer_on(self, face: Face, slope: Vector, stiffening: Vector | float) -> Vector:
        return self._whole.minimizer_on(face, slope, stiffening)
