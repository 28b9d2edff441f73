"""Minimizes a quadratic, convex or not, over the unit ball cut by halfspaces that hold the origin."""

import numpy as np
from scipy.optimize import nnls

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.rounds import Vector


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

    for _ in range(tuning.BALL_PASSES):
        before = value(step)
        step, face = _descend(gradient, hessian, normals, room, step)
        step = min(step, _minimize_on_face(gradient, hessian, normals, room, step, face), key=value)
        if value(step) >= before * (1 + tuning.LAST_PASS):
            break
    return step


def _descend(
    gradient: Vector, hessian: Vector, normals: Vector, room: Vector, step: Vector
) -> tuple[Vector, list[int]]:
    """Goes down the steepest direction that the halfspaces allow. Also gives the halfspaces that it slides along."""
    slope, length = gradient + hessian @ step, np.linalg.norm(step)
    met = np.flatnonzero(room - normals @ step <= tuning.TOUCHING)
    on_sphere = length > 1 - tuning.ON_SPHERE
    outward = np.vstack((normals[met], step)) if on_sphere else normals[met]
    steepness = np.linalg.norm(slope)
    if not steepness:
        return step, []
    direction, face = -slope / steepness, []
    if len(outward):
        pressure = nnls(outward.T, direction, maxiter=tuning.NNLS_STEPS * len(outward))[0]
        direction, face = direction - pressure @ outward, met[pressure[: len(met)] > 0].tolist()
    remaining = np.linalg.norm(direction)
    if remaining <= tuning.TOUCHING:
        return step, face
    direction /= remaining
    # Along the sphere no straight line is feasible, so there the face step does the work.
    along = step @ direction
    reach = 0.0 if on_sphere and along > -tuning.ON_SPHERE else np.sqrt(max(along**2 + 1 - length**2, 0.0)) - along
    curvature = direction @ hessian @ direction
    if curvature > 0:
        reach = min(reach, steepness * remaining / curvature)
    share, _ = _first_in_the_way(normals, room, step, reach * direction)
    return step + share * reach * direction, face


def _minimize_on_face(
    gradient: Vector, hessian: Vector, normals: Vector, room: Vector, step: Vector, face: list[int]
) -> Vector:
    """Heads for the minimizer on `face`, and takes each halfspace that is in the way into it."""
    for _ in range(len(step) + 1):
        within = np.eye(len(step))
        if face:
            _, singular, rotation = np.linalg.svd(normals[face])
            within = rotation[np.count_nonzero(singular > tuning.TOUCHING) :]
        held = step - (within @ step) @ within
        if not len(within) or held @ held >= 1:
            break
        slope, curvature = within @ (gradient + hessian @ held), within @ hessian @ within.T
        move = held + _minimize_in_ball(slope, curvature, float(np.sqrt(1 - held @ held))) @ within - step
        share, halfspace = _first_in_the_way(normals, room, step, move)
        step = step + share * move
        if halfspace is None:
            break
        face = [*face, halfspace]
    return step


def _first_in_the_way(normals: Vector, room: Vector, step: Vector, move: Vector) -> tuple[float, int | None]:
    """The share of `move` that can be made, and the halfspace that stops it."""
    rates, slack = normals @ move, np.maximum(room - normals @ step, 0.0)
    crossed = np.flatnonzero(rates > slack + tuning.CROSSING)
    if not len(crossed):
        return 1.0, None
    shares = slack[crossed] / rates[crossed]
    return float(shares.min()), int(crossed[shares.argmin()])


def _minimize_in_ball(gradient: Vector, hessian: Vector, radius: float) -> Vector:
    """The global minimizer, by Newton's method on the secular equation (Moré and Sorensen, 1983)."""
    curvatures, basis = np.linalg.eigh(hessian)
    downhill = -gradient @ basis / radius
    concave = curvatures[0] < 0
    curvatures = curvatures - min(curvatures[0], 0.0)
    # No term alone may exceed the radius, so this shift is at most the root, from where Newton's method is monotone.
    shift = max((np.abs(downhill) - curvatures).max(), tuning.LEAST_SHIFT)
    for _ in range(tuning.SECULAR_STEPS):
        shifted = curvatures + shift
        step = downhill / shifted
        length = np.linalg.norm(step)
        if length <= 1 + tuning.SECULAR_TOLERANCE:
            break
        shift += (length - 1) * length**2 / (step @ (step / shifted))
    if concave and length < 1 - tuning.SECULAR_TOLERANCE:  # the hard case: no slope along the least curvature
        step[0] += np.sqrt(1 - length**2)
    return basis @ step * (radius / max(float(length), 1.0))
