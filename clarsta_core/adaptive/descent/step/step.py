"""From a gradient to a step: minimizes the model over the feasible set."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.face import Faces
from clarsta_core.adaptive.descent.gradient.records import Gradient
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.descent.step.subproblem import Subproblem
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


@stored("step", "target direction movable slopes length promised blind")
@dataclass
class Step:
    """`direction` and `slopes` are in the user's units, and `length` in those of the scale."""

    target: Vector  # the model's minimum
    direction: Vector
    movable: Indices
    slopes: Vector
    length: float
    promised: float  # the decrease that the model expects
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
        curvature.assume_size(float(np.linalg.norm(along / curvature.diagonal.shape) / radius))
    if not 0 < curvature.size < np.inf:
        curvature.forget()
    if not (curvature.size and len(movable)):
        return Step(x, np.zeros(len(x)), movable, slopes / scale, 0.0, 0.0, blind)

    hessian = curvature.hessian()
    if not (blind or np.array_equal(x, gradient.center.x)):
        slopes = slopes + hessian.times((x - gradient.center.x) / scale) * gradient.movable
    block = hessian if len(movable) == len(x) else hessian.on(movable)
    target = Subproblem(region, scale, x, slopes / damping, block, movable).minimizer()
    step = (target - x) / scale
    promised = -float(step @ (slopes + hessian.times(step) / 2))
    # Without pairs the model's minimum is a projected gradient step, and other lengths are best projected alike.
    direction = target - x if curvature.steps else -scale * slopes / (damping * hessian.diagonal)
    return Step(target, direction, movable, slopes / scale, float(np.linalg.norm(step)), promised, blind)
