"""Bounds, rows and balls as plain arrays, and what it means for a point to meet them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from clarsta_core.rounds import Indices, Mask, Vector

EPSILON = float(np.finfo(float).eps)
TOLERANCE = 1e-9  # the distance by which a point may miss a row or a ball, on a problem of size 1 or more
TIGHT = 1e-3  # the share of that which projections use, so that later rounding cannot break the promise
DENSE_ENTRIES = 40_000  # up to here, a dense product is quicker than SciPy's sparse overhead

Matrix = Any  # a dense array or a csr_array


@dataclass(eq=False)
class Limits:
    """lower ≤ x ≤ upper, row_lower ≤ rows @ x ≤ row_upper, and ‖x − centers[i]‖ ≤ radii[i]. Never changed in place."""

    lower: Vector
    upper: Vector
    rows: sparse.csr_array
    row_lower: Vector
    row_upper: Vector
    row_tolerance: Vector
    centers: Vector
    radii: Vector

    @staticmethod
    def whole_space(dimension: int) -> "Limits":
        endless, none = np.full(dimension, np.inf), np.empty(0)
        no_rows = sparse.csr_array((0, dimension))
        return Limits(-endless, endless, no_rows, none, none, none, np.empty((0, dimension)), none)

    @cached_property
    def matrix(self) -> Matrix:
        """The rows in the form that is quicker to multiply."""
        count, dimension = self.rows.shape
        return self.rows.toarray() if count * dimension <= max(DENSE_ENTRIES, 4 * self.rows.nnz) else self.rows

    @cached_property
    def first_row(self) -> Vector:
        return self.rows[:1].toarray()[0]

    @cached_property
    def magnitudes(self) -> Matrix:
        return abs(self.matrix)

    @cached_property
    def row_rounding(self) -> Vector:
        """The relative error to allow in each row's sum."""
        return EPSILON * (4 + np.sqrt(np.diff(self.rows.indptr)) / 2)

    @cached_property
    def ball_rounding(self) -> Vector:
        return 4 * EPSILON * (np.linalg.norm(self.centers, axis=1) + self.radii)

    @cached_property
    def equalities(self) -> Mask:
        return self.row_lower == self.row_upper

    @cached_property
    def fixed(self) -> Mask:
        return self.lower == self.upper

    @cached_property
    def tied(self) -> Mask:
        """The variables that stand in an equality, and so cannot move alone."""
        return np.bincount(self.rows[self.equalities].indices, minlength=len(self.lower)) > 0

    @cached_property
    def _reaches(self) -> dict[float, list[tuple[Vector, float]]]:
        """For each share of the tolerance, the balls' centres and how far from them a point may be."""
        return {}

    @cached_property
    def has_bounds(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def clip(self, x: Vector) -> Vector:
        return np.minimum(np.maximum(x, self.lower), self.upper)

    def holds(self, x: Vector, share: float = 1.0) -> bool:
        """Whether x meets the bounds exactly, and the rest within this share of the tolerance."""
        if self.has_bounds and not everywhere((self.lower <= x) & (x <= self.upper)):
            return False
        return self.rows_hold(x, share) and self.balls_hold(x, share)

    def rows_hold(self, x: Vector, share: float) -> bool:
        if not len(self.row_lower):
            return True
        if len(self.row_lower) == 1 and self.row_lower[0] <= self.first_row.dot(x) <= self.row_upper[0]:
            return True
        excess = self.row_excess(x)
        return everywhere(excess <= share * self.row_tolerance) or everywhere(excess <= self.row_allowance(x, share))

    def balls_hold(self, x: Vector, share: float) -> bool:
        if share not in self._reaches:
            self._reaches[share] = list(zip(self.centers, self.radii + self.ball_allowance(share), strict=True))
        for center, reach in self._reaches[share]:
            offset = x - center
            if not math.sqrt(offset.dot(offset)) <= reach:
                return False
        return True

    def row_excess(self, x: Vector) -> Vector:
        sums = self.matrix @ x
        return np.maximum(self.row_lower - sums, sums - self.row_upper)

    def ball_excess(self, x: Vector) -> Vector:
        offsets = x - self.centers
        return np.sqrt(np.vecdot(offsets, offsets)) - self.radii

    def row_allowance(self, x: Vector, share: float) -> Vector:
        """How far x may miss each row: a share of the tolerance, or what rounding forces where x is large."""
        rounding = self.row_rounding * (self.magnitudes @ np.abs(x))
        return np.maximum(share * self.row_tolerance, rounding if share == 1 else rounding / 2)

    def ball_allowance(self, share: float) -> Vector:
        rounding = self.ball_rounding if share == 1 else self.ball_rounding / 2
        return np.maximum(share * TOLERANCE * np.minimum(self.radii, 1), rounding)

    def only_rows(self, kept: Mask | Indices) -> "Limits":
        sides = {name: getattr(self, name)[kept] for name in ("row_lower", "row_upper", "row_tolerance")}
        return replace(self, rows=self.rows[kept], **sides)


def everywhere(mask: Mask) -> bool:
    """`mask.all()` at a fifth of the cost, which counts where a cheap objective is called a million times."""
    return not mask.size or mask.item(mask.argmin())


def intersection(space: Limits, parts: Sequence[Limits]) -> Limits:
    """`space` is the whole space. Parts that share its bounds cost nothing for them."""
    lower, upper = space.lower, space.upper
    for part in parts:
        if part.lower is not space.lower:
            lower, upper = np.maximum(lower, part.lower), np.minimum(upper, part.upper)
    names = ("row_lower", "row_upper", "row_tolerance", "centers", "radii")
    joined = {name: np.concatenate([getattr(part, name) for part in (space, *parts)]) for name in names}
    rows = [part.rows for part in parts if len(part.row_lower)]
    return Limits(lower, upper, sparse.vstack(rows, format="csr") if rows else space.rows, **joined)


def normalized(rows: sparse.csr_array) -> tuple[sparse.csr_array, Vector]:
    """The rows at length 1, and their old lengths (1 for a row of zeros)."""
    owner = row_of_entry(rows)
    largest = row_maxima(rows, np.abs(rows.data), 0.0)
    largest[largest == 0] = 1
    lengths = largest * np.sqrt(np.bincount(owner, (rows.data / largest[owner]) ** 2, rows.shape[0]))
    lengths[lengths == 0] = 1
    return with_entries(rows, rows.data / lengths[owner]), lengths


def with_entries(rows: sparse.csr_array, entries: Vector) -> sparse.csr_array:
    return sparse.csr_array((entries, rows.indices.copy(), rows.indptr.copy()), shape=rows.shape)


def row_of_entry(rows: sparse.csr_array) -> Indices:
    return np.repeat(np.arange(rows.shape[0]), np.diff(rows.indptr))


def row_maxima(rows: sparse.csr_array, entries: Vector, empty: float) -> Vector:
    """The largest of `entries`, which stand in place of the rows' own, in each row."""
    maxima, filled = np.full(rows.shape[0], empty), rows.indptr[1:] > rows.indptr[:-1]
    maxima[filled] = np.maximum.reduceat(entries, rows.indptr[:-1][filled])
    return maxima


def scaled_rows(matrix: Matrix, scale: Vector) -> tuple[Matrix, Vector]:
    """The rows as they act on x / scale, at length 1, and the lengths that they were divided by."""
    if not isinstance(matrix, np.ndarray):
        return normalized(with_entries(matrix, matrix.data * scale[matrix.indices]))
    scaled = matrix * scale
    lengths = np.sqrt(np.vecdot(scaled, scaled))
    lengths[lengths == 0] = 1
    scaled /= lengths[:, None]
    return scaled, lengths
