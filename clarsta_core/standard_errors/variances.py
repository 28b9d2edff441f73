"""The diagonal of Bᵀ (AᵀA)⁻¹ B, for a matrix A whose columns have length at most 1 and that may lack rank."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.limits import Matrix

JACOBIAN_ACCURACY = 1e-7  # of a column that was found by differences
UNSEEN = 10 * JACOBIAN_ACCURACY  # a singular value under this may be nothing but that error
RIDGE = 3 * JACOBIAN_ACCURACY  # stands in for it where there is no SVD
RIDGE_SHARE = 0.1  # of a variance: about what the ridge takes from a direction whose singular value is `UNSEEN`
# Each of these stands for a second or two.
SVD_COLUMNS, QR_WORK, SOLVE_WORK, MOST_PRODUCTS = 1000, 2e10, 2e9, 2e7
SVD_COLUMNS_IF_SPARSE = 300  # with more, a sparse factorization is tried first
BLOCK_ENTRIES = 10**6


class Variances(NamedTuple):
    values: Vector  # for errors of variance 1
    undetermined: Mask
    rank: int
    explained: float  # the part of the errors' sum of squares that a Gauss-Newton step would remove


def variances(matrix: Matrix, basis: sparse.csr_array, errors: Vector) -> Variances | None:
    """Row j of `basis` is the move of the variables that column j of `matrix` stands for. None if it takes too long."""
    count, free = matrix.shape
    suits_svd = free <= SVD_COLUMNS and count * free**2 <= QR_WORK and free**2 * basis.shape[1] <= QR_WORK
    prefers_sparse = sparse.issparse(matrix) and (free > SVD_COLUMNS_IF_SPARSE or not suits_svd)
    if prefers_sparse and (found := _by_sparse_factors(matrix, basis, errors)):
        return found
    return _by_svd(matrix, basis, errors) if suits_svd else None


def _by_svd(matrix: Matrix, basis: sparse.csr_array, errors: Vector) -> Variances:
    count, free = matrix.shape
    triangle, height = np.zeros((free + 1, free + 1)), max(BLOCK_ENTRIES // (free + 1), 4 * free)
    for start in range(0, count, height):  # so that a tall sparse matrix is never dense as a whole
        rows = matrix[start : start + height]
        block = np.column_stack((rows.toarray() if sparse.issparse(rows) else rows, errors[start : start + height]))
        triangle = linalg.qr(np.vstack((triangle, block)), mode="r")[0][: free + 1]
    left, singular, right = linalg.svd(triangle[:free, :free])
    seen = singular > UNSEEN
    parts = (basis.T @ (right.T / np.maximum(singular, JACOBIAN_ACCURACY))) ** 2
    values = parts[:, seen].sum(axis=1)
    # The Jacobian's error tilts an unseen direction toward every variable, but by no more than this allows.
    undetermined = parts[:, ~seen].sum(axis=1) > values
    return Variances(values, undetermined, int(seen.sum()), float(np.sum((triangle[:free, free] @ left[:, seen]) ** 2)))


def _by_sparse_factors(matrix: sparse.csr_array, basis: sparse.csr_array, errors: Vector) -> Variances | None:
    """With C = (AᵀA + δ² I)⁻¹, the ridge takes δ² C² from the variances, which is much only in unseen directions."""
    free, dimension = basis.shape
    if np.sum(np.diff(matrix.indptr).astype(float) ** 2) > MOST_PRODUCTS:
        return None
    normal = sparse.csr_array(matrix.T @ matrix + RIDGE**2 * sparse.eye_array(free))
    order = _narrow_order(normal)
    normal, basis = normal[order][:, order], sparse.csc_array(basis[order])
    widths = np.arange(1, free + 1) - np.minimum.reduceat(normal.indices, normal.indptr[:-1])
    if 2.0 * widths.sum() * (dimension + free) > SOLVE_WORK:  # without pivoting, the factors stay within these widths
        return None
    solve = splu(normal.tocsc(), "NATURAL", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve
    values, taken, step = np.empty(dimension), np.empty(dimension), max(BLOCK_ENTRIES // free, 1)
    for start in range(0, dimension, step):
        part = slice(start, start + step)
        moves = basis[:, part].toarray(order="F")
        solved = solve(moves)
        values[part], taken[part] = (moves * solved).sum(axis=0), RIDGE**2 * (solved**2).sum(axis=0)
    # A variable that is alone in its column of the basis shows C's own diagonal, and δ² trace(C) counts what is unseen.
    alone = np.flatnonzero(np.diff(basis.indptr) == 1)
    diagonal, entries = np.zeros(free), basis.indptr[alone]
    diagonal[basis.indices[entries]] = values[alone] / basis.data[entries] ** 2
    rank, gradient = free - round(RIDGE**2 * diagonal.sum()), (errors @ matrix)[order]
    return Variances(values + taken, taken > RIDGE_SHARE * values, rank, float(gradient @ solve(gradient)))


def _narrow_order(normal: sparse.csr_array) -> Indices:
    """Makes the matrix banded. A variable that most residuals depend on would prevent that, so it goes last."""
    degrees = np.diff(normal.indptr)
    is_shared = degrees > max(np.sqrt(len(degrees)), 4 * np.median(degrees))
    local = np.flatnonzero(~is_shared)
    return np.append(local[reverse_cuthill_mckee(normal[local][:, local], True)], np.flatnonzero(is_shared))
