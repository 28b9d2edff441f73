"""Finds the minimizer of the quadratic model over the feasible set.

Projected gradient steps find the face, and Newton steps minimize on it (Moré and Toraldo, 1991).
"""

from typing import Protocol

import numpy as np

from clarsta_core.adaptive.descent.face import Face, Faces
from clarsta_core.adaptive.descent.step import tuning
from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets import Region


def backtracked(share: float) -> float:
    """The share of a step that rose to try next, given where a parabola puts its lowest point."""
    least, most = tuning.BACKTRACK_SHARES
    return min(max(share, least), most)


class Quadratic(Protocol):
    """A positive definite Hessian."""

    @property
    def diagonal(self) -> Vector:
        """Its own, or one near to it."""

    @property
    def is_diagonal(self) -> bool: ...

    def times(self, vector: Vector) -> Vector: ...

    def minimizer_on(self, face: Face, slope: Vector, stiffening: Vector | float) -> Vector:
        """The Newton step on a face, with `stiffening` added to the diagonal."""


class Subproblem:
    """The change of f that is expected when the variables `movable` leave x. Steps are in units of the scale.

    The Hessian is of those variables alone.
    """

    def __init__(
        self, region: Region, scale: Vector, x: Vector, gradient: Vector, hessian: Quadratic, movable: Indices
    ) -> None:
        whole = len(movable) == len(x)
        self._region = region if whole else region.restricted(x, movable)
        self._hessian = hessian
        self._origin, self._movable = x, movable
        self._x, self._scale, self._gradient = x[movable], scale[movable], gradient[movable]
        self._metric = self._scale * np.sqrt(self._hessian.diagonal.min() / self._hessian.diagonal)
        self._faces = Faces(self._region, self._scale)

    def minimizer(self) -> Vector:
        point, change, slope = self._x, 0.0, self._gradient
        for done in range(tuning.FACE_PASSES):
            before = change
            point, change, slope = self._descend(point, change, slope, -slope / self._hessian.diagonal)
            if self._hessian.is_diagonal or (done and before - change <= -tuning.PROJECTION_SETTLED * change):
                break
            face = self._faces.at(point)
            point, change, slope = self._descend(point, change, slope, self._newton_step(face, slope))
            if before - change <= -tuning.PASS_SETTLED * change or self._is_stationary(face, point):
                break
        whole = self._origin.copy()
        whole[self._movable] = point
        return whole

    def _is_stationary(self, face: Face, point: Vector) -> bool:
        """Whether the last Newton step met no constraint, and so reached the model's own minimum."""
        if self._region.projection is not None or not (face.is_plain and face.free.all()):
            return False
        after = self._faces.at(point)
        return after.is_plain and bool(after.free.all())

    def _descend(self, point: Vector, change: float, slope: Vector, step: Vector) -> tuple[Vector, float, Vector]:
        """Follows the projection of `step`, shortened until the model falls."""
        for _ in range(tuning.BACKTRACKS):
            if not np.isfinite(step).all():
                break
            trial = self._region.project(point + step * self._scale, self._metric)
            moved = (trial - point) / self._scale
            turn = self._hessian.times(moved)
            fall, along = -float(slope @ moved), float(moved @ turn)
            if fall > tuning.SUFFICIENT_FALL * along:
                return trial, change - fall + along / 2, slope + turn
            if not along > 0:
                break
            step = step * backtracked(fall / along)
        return point, change, slope

    def _newton_step(self, face: Face, slope: Vector) -> Vector:
        if not face.balls:
            return self._hessian.minimizer_on(face, slope, 0.0)
        # The face of a ball is curved, which adds to the model's curvature.
        holding = -face.splitter(self._hessian.diagonal)(slope)[1][-face.balls :]
        return self._hessian.minimizer_on(face, slope, np.maximum(holding, 0).sum() * self._scale**2)
