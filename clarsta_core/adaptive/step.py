"""From a gradient to a step: minimizes the model, and notes which variables matter."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.curvature import Curvature
from clarsta_core.adaptive.face import Faces
from clarsta_core.adaptive.gradient import Gradient
from clarsta_core.adaptive.subproblem import Subproblem
from clarsta_core.adaptive.subspace import Subspaces
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector

FIRM = 2.0  # pressure on a bound counts beyond this many times the slope's error


@dataclass
class Step:
    """`direction` and `slopes` are in the user's units, and `length` in those of the scale."""

    target: Vector  # the model's minimum
    direction: Vector
    movable: Indices
    slopes: Vector
    length: float
    promised: float  # the decrease that the model expects
    steepness: float  # the length of the projected gradient
    blind: bool  # no curvature was known, so the length is a guess

    def points(self, context: Context, x: Vector, lengths: list[float]) -> list[Vector]:
        """The feasible points nearest to x + length · direction that move no other variables."""
        region, scale, movable = context.region, context.scale, self.movable
        points = [self.target.copy() if length == 1 else x + length * self.direction for length in lengths]
        if 0 < len(movable) < len(x) and not region.is_box:
            outside = [point for point in points if not region.contains(point)]
            part = region.restricted(x, movable) if outside else region
            for point in outside:
                point[movable] = part.project(point[movable], scale[movable])
        return [region.project(point, scale) for point in points]


def plan_step(
    context: Context, faces: Faces, curvature: Curvature, gradient: Gradient, x: Vector, radius: float, damping: float
) -> Step:
    """The step to the model's minimum. `damping` stiffens the model, which averages out noise over many steps."""
    region, scale, slopes = context.region, context.scale, gradient.slopes
    # Holding some variables of a set that is known only by its projection would take hundreds of projections.
    movable = np.flatnonzero(gradient.movable) if region.projection is None else np.arange(len(x))
    if blind := not curvature.size:
        along = faces.of_equalities(gradient.movable).unbalanced(slopes) * gradient.movable
        curvature.size = float(np.linalg.norm(along / curvature.diagonal.shape) / radius)
    if not 0 < curvature.size < np.inf:
        curvature.forget()
    if not (curvature.size and len(movable)):
        return Step(x, np.zeros(len(x)), movable, slopes / scale, 0.0, 0.0, 0.0, blind)

    hessian = curvature.hessian()
    if not (blind or np.array_equal(x, gradient.center.x)):
        slopes = slopes + hessian.times((x - gradient.center.x) / scale) * gradient.movable
    target = Subproblem(region, scale, x, slopes / damping, hessian, movable).minimizer()
    step = (target - x) / scale
    promised = -float(step @ (slopes + hessian.times(step) / 2))
    # Without pairs the model's minimum is a projected gradient step, and other lengths are best projected alike.
    direction = target - x if curvature.steps else -scale * slopes / (damping * hessian.diagonal)
    return Step(target, direction, movable, slopes / scale, float(np.linalg.norm(step)), promised, 0.0, blind)


def note_importance(
    context: Context, faces: Faces, subspaces: Subspaces, gradient: Gradient, step: Step, x: Vector, usual_change: float
) -> None:
    """Splits the slopes into what drives the step and what presses on a bound, and tells the focus."""
    target = step.target
    face = faces.at(target)
    pressed = ~face.free & (target == x)
    face.free = ~pressed & gradient.movable
    unbalanced = face.unbalanced(step.slopes * context.scale)
    driving = unbalanced * face.free
    step.steepness = float(np.linalg.norm(driving))
    usual_change = usual_change or step.steepness / np.sqrt(np.count_nonzero(face.free) or 1)
    pressure = np.maximum(abs(unbalanced) - FIRM * gradient.errors, 0) * pressed
    subspaces.focus.note_importance(driving, (target - x) / context.scale)
    subspaces.focus.note_pressure(gradient.measured, pressure, usual_change)
    subspaces.only_bounds_bind = face.is_plain
