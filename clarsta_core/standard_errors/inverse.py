"""The diagonal of a sparse matrix's inverse, without the rest of it (Takahashi, Fagan and Chin, 1973)."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU

from clarsta_core.rounds import Indices, Vector

INVERSE_BLOCK = 64  # variables that are eliminated together


def inverse_diagonal(factors: SuperLU, firsts: Indices) -> Vector:
    """Of a symmetric matrix that was factored with no pivoting. Row i has no entry before the column `firsts[i]`.

    It goes back block by block, and keeps the inverse only among the rows that reach into earlier ones.
    """
    lower, pivots = sparse.csc_array(factors.L), factors.U.diagonal()
    diagonal, kept, inverse = np.empty(len(firsts)), np.empty(0, int), np.empty((0, 0))
    for start in range(0, len(firsts), INVERSE_BLOCK)[::-1]:
        block = np.arange(start, min(start + INVERSE_BLOCK, len(firsts)))
        rows, count = np.append(block, kept), len(block)
        columns = lower[:, start : start + count][rows].toarray()
        undone = linalg.solve_triangular(columns[:count], np.eye(count), lower=True, check_finite=False)
        links = columns[count:] @ undone
        across = -inverse @ links
        own = undone.T @ (undone / pivots[block, None]) - across.T @ links
        diagonal[block], reaches = own.diagonal(), firsts[rows] < start
        kept, inverse = rows[reaches], np.block([[own, across.T], [across, inverse]])[np.ix_(reaches, reaches)]
    return diagonal
