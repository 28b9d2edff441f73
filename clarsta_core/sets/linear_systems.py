"""Shortest solutions of underdetermined linear systems."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import Matrix, scaled_rows

LONG_ROW = 8


def tangent_projector(equalities: sparse.csr_array, scale: Vector, few: bool) -> Callable[[Matrix], Matrix]:
    """A function that takes from a direction, or from each row of an array, its part across the equalities."""
    rows = scaled_rows(equalities, scale)[0]
    if few or 4 * rows.nnz > rows.shape[0] * rows.shape[1]:
        normals = linalg.qr(rows.toarray().T, mode="economic", check_finite=False)[0]

        def across(directions: Matrix) -> Matrix:
            return directions @ normals @ normals.T
    else:
        solve = least_change(rows, 0.0)

        def across(directions: Matrix) -> Matrix:
            return solve(rows @ directions.T)[0].T

    def project(directions: Matrix) -> Matrix:
        scaled = directions / scale
        for _ in range(2):  # the second pass removes the rounding error of the first
            scaled = scaled - across(scaled)
        return scaled * scale

    return project


def least_change(rows: sparse.csr_array, damping: float) -> Callable[[Matrix], tuple[Matrix, Matrix]]:
    """A function from b to the shortest d with rows @ d = b, and to the y with d = rowsᵀ y.

    Damping, added to the diagonal of rows @ rowsᵀ, lets the rows be dependent.
    """
    count, dimension = rows.shape
    products = min(count**2, int((np.bincount(rows.indices) ** 2).sum()))
    if rows.nnz >= LONG_ROW * count and products <= 50 * rows.nnz:
        normal = _factored(rows @ rows.T, np.ones(count), damping)

        def solve(wanted: Matrix) -> tuple[Matrix, Matrix]:
            multipliers = normal.solve(wanted)
            return rows.T @ multipliers, multipliers
    else:
        # The augmented system is more accurate, and a dense column does not fill it. Long rows would, by pivoting.
        entries, size, diagonal = rows.tocoo(), count + dimension, np.arange(dimension)
        values, below = np.concatenate((np.ones(dimension), entries.data, entries.data)), entries.row + dimension
        where = np.concatenate((diagonal, below, entries.col)), np.concatenate((diagonal, entries.col, below))
        damped = np.concatenate((np.zeros(dimension), -np.ones(count)))
        augmented = _factored(sparse.csc_array((values, where), shape=(size, size)), damped, damping)

        def solve(wanted: Matrix) -> tuple[Matrix, Matrix]:
            solution = augmented.solve(np.concatenate((np.zeros((dimension, *wanted.shape[1:])), wanted)))
            return solution[:dimension], -solution[dimension:]

    return solve


def _factored(matrix: Matrix, damped: Vector, damping: float) -> Any:
    try:
        return splu(sparse.csc_array(matrix + sparse.diags_array(damping * damped)), diag_pivot_thresh=1e-3)
    except RuntimeError:  # exactly singular: rounding swallowed the damping
        if damping > 1:
            raise
        return _factored(matrix, damped, max(100 * damping, 1e-15))
