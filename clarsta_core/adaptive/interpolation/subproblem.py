"""Minimizes a quadratic, convex or not, over the unit ball cut by halfspaces that hold the origin."""

import numpy as np
from scipy.optimize import nnls

from clarsta_core.rounds import Vector

TOUCHING = 1e-10  # a wall this near, in radii, is met
NEGLIGIBLE = 1e-4  # a pass that adds less than this share to the decrease is the last
PASSES = 12  # each may change many walls; a rough minimizer is enough


def minimize_quadratic(gradient: Vector, hessian: Vector, normals: Vector, room: Vector) -> Vector:
    """A local minimizer of g·z + ½ z·Hz subject to ‖z‖ ≤ 1 and normals @ z ≤ room. The normals have unit length.

    Each pass takes a steepest-descent step, which can leave any vertex however degenerate, and then minimizes exactly
    on the face that it has reached.
    """
    size = max(np.abs(gradient).max(), np.abs(hessian).max())
    step = np.zeros(len(gradient))
    if not 0 < size < np.inf:
        return step
    gradient, hessian = gradient / size, hessian / size
    free = _minimize_in_ball(gradient, hessian, 1.0)
    if (normals @ free <= room).all():
        return free

    def value(z: Vector) -> float:
        return float(z @ (gradient + 0.5 * hessian @ z))

    for _ in range(PASSES):
        before = value(step)
        step, face = _descend(gradient, hessian, normals, room, step)
        step = min(step, _minimize_on_face(gradient, hessian, normals, room, step, face), key=value)
        if value(step) >= before * (1 + NEGLIGIBLE):
            break
    return step


def _descend(
    gradient: Vector, hessian: Vector, normals: Vector, room: Vector, step: Vector
) -> tuple[Vector, list[int]]:
    """Goes down the steepest direction that the walls allow. Also gives the walls that it slides along."""
    slope, length = gradient + hessian @ step, np.linalg.norm(step)
    met = np.flatnonzero(room - normals @ step <= TOUCHING)
    on_sphere = length > 1 - 1e-6
    outward = np.vstack((normals[met], step)) if on_sphere else normals[met]
    steepness = np.linalg.norm(slope)
    if not steepness:
        return step, []
    direction, face = -slope / steepness, []
    if len(outward):
        pressure = nnls(outward.T, direction, maxiter=30 * len(outward))[0]
        direction, face = direction - pressure @ outward, met[pressure[: len(met)] > 0].tolist()
    remaining = np.linalg.norm(direction)
    if remaining <= TOUCHING:
        return step, face
    direction /= remaining
    # Along the sphere no straight line is feasible, so there the face step does the work.
    along = step @ direction
    reach = 0.0 if on_sphere and along > -1e-6 else np.sqrt(max(along**2 + 1 - length**2, 0.0)) - along
    curvature = direction @ hessian @ direction
    if curvature > 0:
        reach = min(reach, steepness * remaining / curvature)
    share, _ = _first_wall(normals, room, step, reach * direction)
    return step + share * reach * direction, face


def _minimize_on_face(
    gradient: Vector, hessian: Vector, normals: Vector, room: Vector, step: Vector, face: list[int]
) -> Vector:
    """Heads for the minimizer on the walls of `face`, and takes each wall that is in the way into the face."""
    for _ in range(len(step) + 1):
        within = np.eye(len(step))
        if face:
            _, singular, rotation = np.linalg.svd(normals[face])
            within = rotation[np.count_nonzero(singular > TOUCHING) :]
        held = step - (within @ step) @ within
        if not len(within) or held @ held >= 1:
            break
        slope, curvature = within @ (gradient + hessian @ held), within @ hessian @ within.T
        move = held + _minimize_in_ball(slope, curvature, float(np.sqrt(1 - held @ held))) @ within - step
        share, wall = _first_wall(normals, room, step, move)
        step = step + share * move
        if wall is None:
            break
        face = [*face, wall]
    return step


def _first_wall(normals: Vector, room: Vector, step: Vector, move: Vector) -> tuple[float, int | None]:
    """The share of `move` that can be made, and the wall that stops it."""
    rates, slack = normals @ move, np.maximum(room - normals @ step, 0.0)
    crossed = np.flatnonzero(rates > slack + 1e-3 * TOUCHING)
    if not len(crossed):
        return 1.0, None
    shares = slack[crossed] / rates[crossed]
    return float(shares.min()), int(crossed[shares.argmin()])


def _minimize_in_ball(gradient: Vector, hessian: Vector, radius: float) -> Vector:
    """The global minimizer, by Newton's method on the secular equation in the Hessian's eigenbasis."""
    curvatures, basis = np.linalg.eigh(hessian)
    downhill = -gradient @ basis / radius
    concave = curvatures[0] < 0
    curvatures = curvatures - min(curvatures[0], 0.0)
    # No term alone may exceed the radius, so this shift is at most the root, from where Newton's method is monotone.
    shift = max((np.abs(downhill) - curvatures).max(), 1e-100)
    for _ in range(50):
        shifted = curvatures + shift
        step = downhill / shifted
        length = np.linalg.norm(step)
        if length <= 1 + 1e-9:
            break
        shift += (length - 1) * length**2 / (step @ (step / shifted))
    if concave and length < 1 - 1e-9:  # the hard case: the gradient has no part along the most negative curvature
        step[0] += np.sqrt(1 - length**2)
    return basis @ step * (radius / max(float(length), 1.0))
