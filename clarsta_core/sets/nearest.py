"""The nearest point of any limits: the choice of a way, and the repairs that keep the promise of feasibility."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse

from clarsta_core.rounds import Vector
from clarsta_core.sets.cones import ConeProgram
from clarsta_core.sets.limits import EPSILON, TIGHT, Limits
from clarsta_core.sets.polyhedron import nearest_in_polyhedron
from clarsta_core.sets.searches import Projector, drawn_to, nearest_in_box_and_ball, nearest_with_ball

POLISHES = 6
REPAIRS = 6


def nearest(limits: Limits, x: Vector, scale: Vector) -> Vector:
    """The nearest point in ‖(y − x) / scale‖. It is in the box; callers check the rest, which all but always holds."""
    return checked_nearest(limits, x, scale)[0]


def checked_nearest(limits: Limits, x: Vector, scale: Vector) -> tuple[Vector, bool]:
    """The nearest point, and whether it meets the limits."""
    scale = np.maximum(scale / scale.max(), 1e-50)
    y = nearest_in_polyhedron(limits, x, scale)
    if not limits.balls_hold(y, TIGHT):
        y = _nearest_with_balls(limits, x, scale, y)
    feasible = limits.rows_hold(y, TIGHT) and limits.balls_hold(y, TIGHT)
    if not feasible:
        y = _repaired(limits, y, scale)
        feasible = limits.holds(y)
    return _snapped(limits, x, y) if len(limits.row_lower) else y, feasible


def _nearest_with_balls(limits: Limits, x: Vector, scale: Vector, y: Vector) -> Vector:
    """Takes in the balls one at a time, most broken first, as few of them usually bind. y ignores them all."""
    ball = _most_broken_ball(limits, y)
    with_one: Projector = partial(nearest_in_box_and_ball, limits, *ball)
    if len(limits.row_lower):
        with_one = partial(nearest_with_ball, partial(nearest_in_polyhedron, limits), *ball)
    y = with_one(x, scale)
    if len(limits.radii) == 1 or limits.balls_hold(y, TIGHT):
        return y
    # A nested search is exact at any scale, but multiplies the work by ten: over rows, the cone solver goes first.
    if len(limits.row_lower):
        found, exact = _by_cone_solver(limits, x, scale, y)
        if exact:
            return found
    y = nearest_with_ball(with_one, *_most_broken_ball(limits, y), x, scale)
    if len(limits.radii) == 2 or limits.balls_hold(y, TIGHT):
        return y
    return found if len(limits.row_lower) else _by_cone_solver(limits, x, scale, y)[0]


def _most_broken_ball(limits: Limits, y: Vector) -> tuple[Vector, float]:
    ball = limits.ball_excess(y).argmax()
    return limits.centers[ball], float(limits.radii[ball])


def _by_cone_solver(limits: Limits, x: Vector, scale: Vector, estimate: Vector) -> tuple[Vector, bool]:
    """The solver's rough point after steps of sequential quadratic programming, and whether those made it exact."""
    x = np.where(limits.fixed, limits.lower, x)
    reach = max(float(np.linalg.norm((estimate - x) / scale)), float(limits.ball_excess(x).max()))
    program = ConeProgram(limits, x, reach * scale)
    outcome = program.nearest()
    if not np.isfinite(outcome.step).all():
        return estimate, False
    y = rough = limits.clip(x + outcome.step)
    curvature = float(program.split(outcome.multipliers).balls @ (reach**2 / program.ball_lengths))
    for _ in range(POLISHES):
        previous, y = y, nearest_in_polyhedron(_with_tangent_planes(limits, y), *drawn_to(y, curvature, x, scale))
        if np.linalg.norm(y - previous) <= 1e-9 * limits.radii.min():
            return y, limits.holds(y)
    return min((rough, y, estimate), key=lambda point: limits.ball_excess(point).max()), False


def _repaired(limits: Limits, y: Vector, scale: Vector) -> Vector:
    """Projects again from nearby, where no digits cancel, with tangent planes in place of the balls."""
    if len(limits.radii) and (limits.ball_excess(y) > 1e-3 * limits.radii).any():  # too far for tangent planes
        y = _nearest_with_balls(limits, y, np.ones(len(y)), y)
    for attempt in range(REPAIRS):
        flat = _with_tangent_planes(limits, y) if len(limits.radii) else limits
        if attempt == 0:
            at_bound = (y == limits.lower) | (y == limits.upper)
            moved = nearest_in_polyhedron(flat, y, np.where(at_bound, 1e-4 * scale, scale))
            pinned = np.where(at_bound, y, moved)
            y = pinned if limits.holds(pinned, TIGHT) else moved
        else:
            # An extreme scale may be the cause, and over so short a way it hardly matters.
            y = nearest_in_polyhedron(flat, y, scale ** (1 if attempt < 2 else 0.5 if attempt < 3 else 0))
        if limits.holds(y, TIGHT if attempt < 3 else 1):
            break
    return y


def _with_tangent_planes(limits: Limits, y: Vector) -> Limits:
    offsets = y - limits.centers
    distances = np.maximum(np.linalg.norm(offsets, axis=1), 1e-300)
    normals = offsets / distances[:, None]
    return replace(
        limits,
        rows=sparse.vstack((limits.rows, sparse.csr_array(normals)), format="csr"),
        row_lower=np.concatenate((limits.row_lower, np.full(len(normals), -np.inf))),
        row_upper=np.concatenate((limits.row_upper, normals @ y + (limits.radii - distances))),
        row_tolerance=np.concatenate((limits.row_tolerance, limits.ball_allowance(TIGHT) / (4 * TIGHT))),
    )


def _snapped(limits: Limits, x: Vector, y: Vector) -> Vector:
    """Puts on its bound a variable that rounding left beside it, as happens at a degenerate vertex."""
    below, above = y - limits.lower, limits.upper - y
    gap = np.minimum(below, above)
    beside = (gap > 0) & (gap <= 64 * EPSILON * np.abs(y - x).max())
    if not beside.any():
        return y
    beside &= (y != x) & (gap <= 1e-12 * np.minimum(np.abs(y).max(), limits.upper - limits.lower))
    snapped = np.where(beside, np.where(below < above, limits.lower, limits.upper), y)
    return snapped if limits.holds(snapped, TIGHT) else y


def last_inside(contains: Callable[[Vector], bool], inside: Vector, outside: Vector) -> Vector:
    """The point nearest to `outside` that a bisection finds on the way from `inside`."""
    best, low, high = inside.copy(), 0.0, 1.0  # shares of the way back from `outside`: too little, and enough
    if not np.isfinite(outside).all():
        return best
    for _ in range(60):
        share = np.sqrt(max(low, EPSILON / 4) * high)
        point = outside + share * (inside - outside)
        if contains(point):
            best, high = point, share
        else:
            low = share
        if high - low <= max(1e-9 * (1 - low), EPSILON):
            break
    return best
