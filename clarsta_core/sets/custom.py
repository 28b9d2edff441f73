"""A set known only through the user's projection function: its interior, its hull, and its meeting with limits."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from clarsta_core.errors import InvalidInput, Path
from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets.limits import EPSILON, TIGHT, TOLERANCE, Limits
from clarsta_core.sets.nearest import nearest
from clarsta_core.sets.outcomes import Deadline

UserProjection = Callable[[Vector], ArrayLike]

INEXACT = 1e-6  # a function that moves its own results by more than this share of their size is no projection
FLAT = 1e-9  # a set thinner than this share of its size has an equality there
PROBES = 8
MOST_MOVES = 500
MOST_NORMAL_ENTRIES = 4 * 10**6
SPLITTING_STEPS = 300


@dataclass
class CustomSet:
    """The user's function, with checks on what it returns."""

    function: UserProjection
    tolerance: float
    path: Path = ("constraints",)

    def project(self, x: Vector) -> Vector:
        returned = self.function(x.copy())
        try:
            y = np.array(returned, dtype=float)
        except (TypeError, ValueError):
            y = np.empty(0)
        if y.shape != x.shape or not np.isfinite(y).all():
            raise InvalidInput.at(self.path, f"the projection function must return {len(x)} finite numbers")
        return y

    def holds(self, x: Vector) -> bool:
        return self.is_near(x, self.project(x))

    def is_near(self, x: Vector, projected: Vector) -> bool:
        return bool(np.linalg.norm(projected - x) <= max(self.tolerance, 16 * EPSILON * np.linalg.norm(x)))


def explore(custom: CustomSet, space: Limits, near: Vector | None, deadline: Deadline) -> tuple[Vector, Limits]:
    """A point of the set's relative interior, and the set's hull as limits. Sets the tolerance from what it sees."""
    rng, dimension = np.random.default_rng(0), len(space.lower)
    start = custom.project(np.zeros(dimension) if near is None else near)
    reach = float(np.abs(start).max()) or 1.0
    steps = reach * rng.standard_normal((PROBES, dimension))
    probes = np.array([custom.project(start + step) for step in (*steps, *-steps)])
    center = probes.mean(axis=0)
    width, size = float(np.linalg.norm(probes - center, axis=1).max()), float(np.linalg.norm(probes, axis=1).max())
    drift = max(float(np.linalg.norm(custom.project(point) - point)) for point in (*probes, center))
    if drift > INEXACT * size:
        detail = "the function is not the projection on a convex set: it moves its own results, or their mean"
        raise InvalidInput.at(custom.path, detail)
    custom.tolerance = max(TIGHT * TOLERANCE * min(size, 1), 10 * drift)
    thin = max(FLAT * width, 100 * drift, 100 * EPSILON * size)
    if width <= thin:
        return start, replace(space, lower=start, upper=start)
    if near is None and np.linalg.norm(center - start) <= 100 * EPSILON * size:
        center = start  # the run will begin there, and would take what rounding has left for the size of its variables
    held = (probes == start).all(axis=0)
    center, normals, held = _find_hull(custom, np.where(held, start, center), held, width, thin, deadline)
    center = np.where(held, start, custom.project(center))
    levels = normals @ center
    lower, upper = np.where(held, start, -np.inf), np.where(held, start, np.inf)
    rows = sparse.csr_array(np.where(np.abs(normals) > 10 * EPSILON, normals, 0))
    return center, Limits(lower, upper, rows, levels, levels, np.zeros(len(levels)), space.centers, space.radii)


def _find_hull(
    custom: CustomSet, center: Vector, held: Mask, width: float, thin: float, deadline: Deadline
) -> tuple[Vector, Vector, Mask]:
    """A relative interior point, the orthonormal normals of the equalities, and the variables that never move.

    A short step from a relative interior point leaves the set only across its hull. So the way back is either the
    normal of an equality, or it shows where the set has more room, and the point moves that way.
    """
    rng, start, dimension = np.random.default_rng(1), center, len(center)
    normals, length, clear, moves = np.empty((0, dimension)), 1e-2 * width / np.sqrt(dimension), 0, 0

    def beyond_known(vector: Vector) -> Vector:
        return (vector - normals.T @ (normals @ vector)) * ~held

    while clear < PROBES:
        deadline.remaining()
        if moves > MOST_MOVES or normals.size > MOST_NORMAL_ENTRIES:
            detail = "no point well inside this set could be found from its projection function"
            raise InvalidInput.at(custom.path, f"{detail}; state its bounds and equalities by Box and Linear")
        step = length * rng.standard_normal(dimension)
        step -= normals.T @ (normals @ step)
        ahead, behind = custom.project(center + step), custom.project(center - step)
        held = held & (ahead == start) & (behind == start)
        normal = max(beyond_known(center + step - ahead), beyond_known(center - step - behind), key=np.linalg.norm)
        if np.linalg.norm(normal) <= thin / 100:
            clear += 1
            continue
        clear, normal = 0, normal / np.linalg.norm(normal)
        inward, outward = custom.project(center - width * normal), custom.project(center + width * normal)
        if normal @ (outward - inward) > thin:
            moves, held = moves + 1, held & (inward == start)
            center = center + ((ahead + behind + 2 * inward) / 4 - center) / (moves + 1)  # a running mean
            length = max(0.7 * length, thin)
        else:
            normal = beyond_known(width * normal - (outward - inward) / 2)
            normals = np.vstack((normals, normal / np.linalg.norm(normal)))
    return center, normals, held


def common_interior(custom: CustomSet, own: Vector, limits: Limits, theirs: Vector, deadline: Deadline) -> Vector:
    """A point well inside both sets, by alternating between copies of them shrunk about their interior points."""
    ones = np.ones(len(own))
    point = own
    for margin in (0.5, 0.2, 0.05, 1e-2, 1e-3, 1e-4, 1e-6):
        kept, last_gap = 1 - margin, np.inf
        for _ in range(10 * SPLITTING_STEPS):
            deadline.remaining()
            inner = theirs + kept * (nearest(limits, theirs + (point - theirs) / kept, ones) - theirs)
            if limits.holds(inner) and custom.holds(own + (inner - own) / (1 - margin / 2)):
                return inner
            point = own + kept * (custom.project(own + (inner - own) / kept) - own)
            gap = float(np.linalg.norm(point - inner))
            if gap > (1 - 1e-4) * last_gap:
                break
            last_gap = gap
    detail = "the set of the projection function does not meet the other constraints, or only touches them"
    raise InvalidInput.at(custom.path, detail)


def nearest_in_both(custom: CustomSet, limits: Limits, x: Vector, scale: Vector) -> Vector:
    """Close to the nearest point of the intersection in ‖(y − x) / scale‖, by ADMM. The caller checks feasibility."""
    scale = np.maximum(scale / scale.max(), 1e-50)
    y = nearest(limits, x, scale)
    z = custom.project(y)
    if custom.is_near(y, z):
        return z if limits.holds(z, TIGHT) else y
    weights = scale**-2
    penalty, debt = float(np.exp(np.log(weights).mean())), np.zeros(len(x))
    for step in range(SPLITTING_STEPS):
        total = weights + penalty
        y = nearest(limits, (weights * x + penalty * (z - debt)) / total, total**-0.5)
        previous, z = z, custom.project(y + debt)
        debt += y - z
        gap, change = float(np.linalg.norm(y - z)), float(np.linalg.norm(z - previous))
        if max(gap, change) <= max(custom.tolerance / 10, 4 * EPSILON * np.linalg.norm(z)):
            break
        if step % 5 == 4 and not 0.2 * change <= gap <= 5 * change:
            factor = 3.0 if gap > change else 1 / 3
            penalty, debt = penalty * factor, debt / factor
    return z if limits.holds(z, TIGHT) else y
