"""The paper's Algorithms 2 to 4, which choose the directions. Here they are rows: the transpose of the paper's D."""

import math
from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.linalg.lapack import dgeqrf, dorgqr

from clarsta_core.classic import tuning
from clarsta_core.parameters import ClassicSettings
from clarsta_core.rounds import Indices, Vector


def reuse(candidates: Vector, radius: float, constants: ClassicSettings) -> Indices:
    """Algorithm 2: which of the directions from the new x to points with known values to keep."""
    kept = independent(candidates)[: constants.subspace_dimension]
    while len(kept) > constants.subspace_dimension - constants.random_directions:
        kept = np.delete(kept, to_remove(candidates[kept], radius))
    kept = kept[np.linalg.norm(candidates[kept], axis=1) <= constants.reuse_radius * radius]
    while len(kept) and np.linalg.svdvals(candidates[kept])[-1] < constants.reuse_conditioning:
        kept = np.delete(kept, to_remove(candidates[kept], radius))
    return kept


def to_remove(directions: Vector, radius: float) -> int:
    """Algorithm 3: the direction whose loss leaves the best geometry, with long ones the first to go."""
    if len(directions) == 1:
        return 0
    small = np.triu(factor(directions / radius)[1])  # the same lengths and angles, in few coordinates
    others = np.nonzero(~np.eye(len(directions), dtype=bool))[1].reshape(len(directions), -1)
    geometry = np.linalg.svdvals(small.T[others])[:, -1]
    return int(np.argmax(geometry * np.maximum(np.linalg.norm(small, axis=0) ** 4, 1)))


def generate(
    kept: Vector, count: int, radius: float, rng: np.random.Generator, into_hull: Callable[[Vector], Vector]
) -> Vector:
    """Algorithm 4: random directions of length `radius`, orthogonal to one another and to the kept ones."""
    drawn = into_hull(rng.standard_normal((count, kept.shape[1])))
    if len(kept):
        span = factor(kept)[0]
        drawn -= drawn @ span.T @ span
    if count == 1:
        drawn *= radius / math.sqrt(np.vdot(drawn, drawn))
        return drawn
    return radius * factor(drawn)[0]


def factor(directions: Vector) -> tuple[Vector, Vector]:
    """Qᵀ and R of D = QR. The entries under R's diagonal are not zeroed."""
    packed, reflectors = dgeqrf(directions.T)[:2]  # SciPy's own qr spends five times as long on its arguments
    return dorgqr(packed, reflectors)[0].T, packed[: len(directions)]


def independent(directions: Vector) -> Indices:
    """A largest linearly independent choice, with the widest angles first."""
    lengths = np.linalg.norm(directions, axis=1)
    nonzero = np.flatnonzero(lengths > 0)
    if len(nonzero) <= 1:
        return nonzero
    triangle, order = linalg.qr(directions[nonzero].T / lengths[nonzero], mode="r", pivoting=True, check_finite=False)
    return nonzero[order[: np.count_nonzero(np.abs(triangle.diagonal()) > tuning.INDEPENDENT)]]
