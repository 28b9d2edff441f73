"""The diagonal of Bᵀ (AᵀA)⁻¹ B, for a matrix A whose columns have length at most 1 and that may lack rank."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components, reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.limits import Matrix
from clarsta_core.standard_errors.inverse import inverse_diagonal
from clarsta_core.standard_errors.linearization import column_norms

JACOBIAN_ACCURACY = 1e-7  # of a column that was found by differences
UNSEEN = 10 * JACOBIAN_ACCURACY  # a singular value under this may be nothing but that error
RIDGE = 3 * JACOBIAN_ACCURACY  # stands in for it where there is no SVD
RIDGE_SHARE = 0.075  # of a variance: what doubling the ridge takes where the singular value is `UNSEEN`
# Where the Jacobian is coarser, as from rounded predictions, these are its error over a singular value.
LOST_IN_BLUR = 0.5  # the direction may have no effect at all
MOST_BLUR = 0.1  # more leaves a standard error in doubt by about as much
TELLING_BLUR = 0.02  # of a column; a direction that is lost in more than this may well be seen by the data
SAME_GROUP = 0.01  # the least cosine between two variables' parts in the unseen directions
# Each of these stands for a second or two.
SVD_COLUMNS, QR_WORK, SOLVE_WORK, MOST_PRODUCTS = 1000, 2e10, 1e9, 2e7
SVD_COLUMNS_IF_SPARSE = 300  # with more, a sparse factorization is tried first
BLOCK_ENTRIES = 10**6


class Variances(NamedTuple):
    values: Vector  # for errors of variance 1
    undetermined: list[Indices]  # groups of variables that can change together unseen
    doubts: Vector  # the Jacobian's error over the singular values that each rests on
    rank: int
    explained: float  # the part of the errors' sum of squares that a Gauss-Newton step would remove


def variances(matrix: Matrix, blur: Matrix, basis: sparse.csr_array, errors: Vector) -> Variances | None:
    """Row j of `basis` is the move of the variables that column j of `matrix` stands for. None if it takes too long."""
    count, free = matrix.shape
    suits_svd = free <= SVD_COLUMNS and count * free**2 <= QR_WORK and free**2 * basis.shape[1] <= QR_WORK
    prefers_sparse = sparse.issparse(matrix) and (free > SVD_COLUMNS_IF_SPARSE or not suits_svd)
    if prefers_sparse and (found := _by_sparse_factors(matrix, column_norms(blur.T), basis, errors)):
        return found
    return _by_svd(matrix, blur, basis, errors) if suits_svd else None


def _by_svd(matrix: Matrix, blur: Matrix, basis: sparse.csr_array, errors: Vector) -> Variances:
    count, free = matrix.shape
    triangle, height = np.zeros((free + 1, free + 1)), max(BLOCK_ENTRIES // (free + 1), 4 * free)
    for start in range(0, count, height):  # so that a tall sparse matrix is never dense as a whole
        rows = matrix[start : start + height]
        block = np.column_stack((rows.toarray() if sparse.issparse(rows) else rows, errors[start : start + height]))
        triangle = linalg.qr(np.vstack((triangle, block)), mode="r")[0][: free + 1]
    left, singular, right = linalg.svd(triangle[:free, :free])
    blurs = np.linalg.norm(right @ blur, axis=1)
    seen = singular > np.maximum(UNSEEN, blurs / LOST_IN_BLUR)
    moves = basis.T @ (right.T / np.maximum(singular, np.maximum(JACOBIAN_ACCURACY, blurs)))
    values = np.square(moves[:, seen]).sum(axis=1)
    doubts = np.sqrt(np.square(moves[:, seen]) @ (blurs / singular)[seen] ** 2 / np.where(values > 0, values, 1.0))
    # The Jacobian's error tilts an unseen direction toward every variable, but by no more than this allows.
    doubts[np.square(moves[:, ~seen]).sum(axis=1) > values] = np.inf
    unseen = moves[:, ~seen & (blurs < TELLING_BLUR)]
    groups = _groups(unseen, np.flatnonzero(np.square(unseen).sum(axis=1) > values))
    explained = float(np.sum((triangle[:free, free] @ left[:, seen]) ** 2))
    return Variances(values, groups, doubts, int(seen.sum()), explained)


def _groups(unseen: Vector, variables: Indices) -> list[Indices]:
    if not 1 < len(variables) <= SVD_COLUMNS:
        return [variables] if len(variables) else []
    # Directions of unlike weight would link groups that have nothing in common.
    parts = unseen[variables] / np.linalg.norm(unseen[variables], axis=1, keepdims=True)
    left, singular, _ = np.linalg.svd(parts, full_matrices=False)
    left = left[:, singular > SAME_GROUP]
    left /= np.linalg.norm(left, axis=1, keepdims=True)
    count, labels = connected_components(abs(left @ left.T) > SAME_GROUP, directed=False)
    return [variables[labels == label] for label in range(count)]


def _by_sparse_factors(
    matrix: sparse.csr_array, blurs: Vector, basis: sparse.csr_array, errors: Vector
) -> Variances | None:
    """With C = (AᵀA + D)⁻¹, the ridge D takes C D C from the variances, which is much only in unseen directions."""
    free = basis.shape[0]
    if np.sum(np.diff(matrix.indptr).astype(float) ** 2) > MOST_PRODUCTS:
        return None
    normal = sparse.csr_array(matrix.T @ matrix + RIDGE**2 * sparse.eye_array(free))
    order = _narrow_order(normal)
    normal, basis, ridge = normal[order][:, order], sparse.csc_array(basis[order]), (blurs[order] / LOST_IN_BLUR) ** 2
    firsts = np.minimum.reduceat(normal.indices, normal.indptr[:-1])
    # Without pivoting, the factors keep to these heights of their columns.
    heights = np.bincount(firsts, minlength=free).cumsum() - np.arange(free)
    entries = np.diff(basis.indptr)
    alone, followers = np.flatnonzero(entries == 1), np.flatnonzero(entries > 1)
    if heights @ (heights + 4.0 * len(followers)) > SOLVE_WORK:
        return None

    def inverted(more: Vector) -> tuple[Vector, Vector, float]:
        """The variances with so much more ridge, C's own diagonal, and what a step would explain."""
        padded = (normal + sparse.diags_array(more)).tocsc()
        factors = splu(padded, "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True})
        diagonal, values = inverse_diagonal(factors, firsts), np.zeros(len(entries))
        values[alone] = diagonal[basis.indices[basis.indptr[alone]]] * basis.data[basis.indptr[alone]] ** 2
        for part in np.array_split(followers, 1 + len(followers) * free // BLOCK_ENTRIES):
            moves = basis[:, part].toarray(order="F")
            values[part] = (moves * factors.solve(moves)).sum(axis=0)
        gradient = (errors @ matrix)[order]
        return values, diagonal, float(gradient @ factors.solve(gradient))

    values, diagonal, explained = inverted(ridge)
    unseen = float((ridge + RIDGE**2) @ diagonal)  # a count of directions, and more than any variance loses
    taken = values - inverted(2 * ridge + RIDGE**2)[0] if unseen > RIDGE_SHARE / 4 else 0 * values
    is_lost, is_telling = taken > RIDGE_SHARE * values, blurs.max() < TELLING_BLUR
    groups: list[Indices] = [np.flatnonzero(is_lost)] if is_lost.any() and is_telling else []
    return Variances(values + taken, groups, np.where(is_lost, np.inf, 0.0), free - round(unseen), explained)


def _narrow_order(normal: sparse.csr_array) -> Indices:
    """Makes the matrix banded. A variable that most residuals depend on would prevent that, so it goes last."""
    degrees = np.diff(normal.indptr)
    is_shared = degrees > max(np.sqrt(len(degrees)), 4 * np.median(degrees))
    local = np.flatnonzero(~is_shared)
    return np.append(local[reverse_cuthill_mckee(normal[local][:, local], True)], np.flatnonzero(is_shared))
