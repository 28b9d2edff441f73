"""Criticality and the trust-region step, in the slice of C by the subspace and in C's shadow on it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from clarsta_core.classic import tuning
from clarsta_core.classic.model import LinearModel
from clarsta_core.classic.space import Space
from clarsta_core.rounds import Vector
from clarsta_core.sets import Region


class Step(NamedTuple):
    point: Vector  # x + s = proj_C(x + Qŝ)
    promised: float  # m(0) − m(ŝ)


def slice_criticality(space: Space, x: Vector, model: LinearModel) -> float:
    """π = |(Qg)ᵀ(proj_C(x − Qg / ‖Qg‖) − x)|."""
    return model.slope * share_left(space, x, model.downhill)


def share_left(space: Space, x: Vector, unit: Vector) -> float:
    """How far a step of length 1 still goes its way once it is projected."""
    step = space.projected_step(x, unit)
    return 1.0 if step is unit else abs(float(unit.dot(step)))


def slice_step(space: Space, x: Vector, model: LinearModel, radius: float) -> Step:
    """Minimizes the model over ‖ŝ‖ ≤ Δ with x + Qŝ in C."""
    change = space.stretched(radius * model.downhill)
    if len(model.basis) == 1:
        point, share = along_line(space, x, change)
        return Step(point, share * radius * model.slope)
    if space.region.contains(point := x + change):
        return Step(point, radius * model.slope)
    lowest = _lowest_in_slice(space.region, x, space.stretched(radius * model.basis), model.gradient / model.slope)
    return _taken(space, x, model, tuning.OVERSHOOT * radius * lowest)


def along_line(space: Space, x: Vector, change: Vector) -> tuple[Vector, float]:
    """The ratio test: the farthest feasible point on the way to x + change, and the share of that way."""
    region, point = space.region, x + change
    if not region.is_box:
        if region.contains(point):
            return point, 1.0
        share = min(tuning.OVERSHOOT * float(region.room(x, change[None])[0]), 1.0)
        return space.project(x + share * change) if share else x, share
    clipped = region.clip(point)
    broken = (clipped != point).nonzero()[0]  # as a rule, few of the bounds
    if not len(broken):
        return point, 1.0
    share = tuning.OVERSHOOT * min(((clipped[broken] - x[broken]) / change[broken]).tolist())
    return region.clip(x + share * change) if share else x, share


def shadow_criticality(space: Space, x: Vector, model: LinearModel) -> float:
    """π = |min gᵀd| over the shadow's points with ‖d‖ ≤ 1, to the accuracy of the shadow step."""
    return abs(float(model.gradient.dot(_lowest_in_shadow(space, x, model, 1.0))))


def shadow_step(space: Space, x: Vector, model: LinearModel, radius: float) -> Step:
    """Minimizes the model, approximately, over ‖ŝ‖ ≤ Δ with ŝ in Qᵀ(C − x)."""
    return _taken(space, x, model, _lowest_in_shadow(space, x, model, radius))


class Form(NamedTuple):
    """Both functions need a model whose gradient is not 0."""

    criticality: Callable[[Space, Vector, LinearModel], float]
    step: Callable[[Space, Vector, LinearModel, float], Step]


FORMS = {"slice": Form(slice_criticality, slice_step), "shadow": Form(shadow_criticality, shadow_step)}


def _taken(space: Space, x: Vector, model: LinearModel, step: Vector) -> Step:
    return Step(space.project(x + space.stretched(step.dot(model.basis))), -float(model.gradient.dot(step)))


def _lowest_in_shadow(space: Space, x: Vector, model: LinearModel, radius: float) -> Vector:
    """ŝ = Qᵀ(proj_C(x − tQg) − x), with t about as large as ‖ŝ‖ ≤ Δ allows."""
    low, high, reach = 0.0, math.inf, radius  # t‖g‖; the first fits, as a projection lengthens no step
    gradient, best = model.gradient, np.zeros(len(model.basis))
    for _ in range(tuning.SHADOW_SEARCHES):
        step = model.basis @ space.projected_step(x, reach * model.downhill)
        length = math.sqrt(step.dot(step))
        if length > tuning.OVERSHOOT * radius and low > 0:
            high = reach
        elif length == 0 or gradient.dot(step) >= tuning.SHADOW_AT_REST * gradient.dot(best):
            break
        else:
            low, best = reach, step * min(radius / length, 1.0)
            if length >= tuning.SHADOW_ENOUGH * radius:
                break
        reach *= min(tuning.SHADOW_AIM * radius / length, tuning.SHADOW_GROWTH)
        if not low < reach < high:
            reach = (low + high) / 2
    return best


def _lowest_in_slice(region: Region, x: Vector, axes: Vector, gradient: Vector) -> Vector:
    """Minimizes gradient · u over ‖u‖ ≤ 1 with x + u @ axes in the region.

    A set that is known only by its projection enters through tangent planes, one for each answer that lies outside.
    """
    (normals, slacks), curved = _sides_in_reach(region, x, axes), _balls_in_reach(region, x, axes)
    for _ in range(tuning.MOST_CUTS):
        lowest = _lowest_within(gradient, normals, slacks, curved)
        if region.projection is None:
            break
        change = lowest @ axes
        nearest = region.project(x + change)
        outward = x + change - nearest
        length = float(np.linalg.norm(axes @ outward))
        if np.linalg.norm(outward) <= tuning.CUT_ACCURACY * np.linalg.norm(change) or length == 0:
            break
        normals = np.vstack((normals, axes @ outward / length))
        slacks = np.append(slacks, max(float(outward @ (nearest - x)), 0.0) / length)
    return lowest


def _sides_in_reach(region: Region, x: Vector, axes: Vector) -> tuple[Vector, Vector]:
    """The bounds and rows that a step in the trust region can meet, as normals @ u ≤ slacks with unit normals."""
    unequal = ~region.equalities
    rates = np.vstack((axes.T, (region.matrix @ axes.T)[unequal]))
    sums = region.matrix @ x
    below = np.concatenate((x - region.lower, (sums - region.row_lower)[unequal]))
    above = np.concatenate((region.upper - x, (region.row_upper - sums)[unequal]))
    lengths = np.linalg.norm(rates, axis=1)
    low, high = (np.maximum(slack, 0) < lengths for slack in (below, above))
    lengths = np.concatenate((lengths[low], lengths[high]))
    normals, slacks = np.vstack((-rates[low], rates[high])), np.concatenate((below[low], above[high]))
    return normals / lengths[:, None], np.maximum(slacks, 0) / lengths


class Ellipsoids(NamedTuple):
    """uᵀ curvatures[i] u + normals[i] · u ≤ slacks[i]."""

    curvatures: Vector
    normals: Vector
    slacks: Vector


def _balls_in_reach(region: Region, x: Vector, axes: Vector) -> Ellipsoids:
    """The trust region, and each ball that a step in it can meet."""
    size = len(axes)
    curvatures, normals, slacks = [np.eye(size)], [np.zeros(size)], [1.0]
    for center, radius in zip(region.centers, region.radii, strict=True):
        distance, curvature, normal = np.linalg.norm(x - center), axes @ axes.T, 2 * axes @ (x - center)
        slack, most = max(radius - distance, 0) * (radius + distance), np.linalg.norm(normal) + curvature.trace()
        if slack < most:
            curvatures.append(curvature / most)
            normals.append(normal / most)
            slacks.append(slack / most)
    return Ellipsoids(np.array(curvatures), np.array(normals), np.array(slacks))


def _lowest_within(gradient: Vector, normals: Vector, slacks: Vector, curved: Ellipsoids) -> Vector:
    def slack(u: Vector) -> Vector:
        return np.concatenate((slacks - normals @ u, curved.slacks - (curved.curvatures @ u + curved.normals) @ u))

    def slack_rates(u: Vector) -> Vector:
        return -np.vstack((normals, 2 * curved.curvatures @ u + curved.normals))

    lowest = minimize(
        gradient.dot,
        np.zeros(len(gradient)),
        jac=lambda _: gradient,
        method="SLSQP",
        constraints={"type": "ineq", "fun": slack, "jac": slack_rates},
        options=tuning.SLSQP_OPTIONS,
    ).x
    return lowest / max(float(np.linalg.norm(lowest)), 1.0)
