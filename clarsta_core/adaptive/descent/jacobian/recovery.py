"""Finds the few entries of each row of a Jacobian from its products with far fewer directions than it has columns.

Column j has an angle θ_j, and the direction of frequency f moves it by cos(f θ_j). Frequencies 0 to 2k − 1 then fix a
row of k entries, as in Prony's method (1795). Matching pursuit (Pati et al., 1993) needs more directions, but any will
do, and it bears noise better.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.rounds import Indices, Mask, Vector


class Rows(NamedTuple):
    """Each row has as many entries; those that it does not need are 0."""

    columns: Indices
    entries: Vector
    misfits: Vector  # the root mean square of what they leave of the row's rises

    def matrix(self, width: int) -> sparse.csr_array:
        count, size = self.columns.shape
        parts = self.entries.ravel(), self.columns.ravel(), size * np.arange(count + 1)
        rows = sparse.csr_array(parts, (count, width), copy=True)
        rows.eliminate_zeros()
        return rows


def waves(frequencies: Indices, places: Indices) -> Vector:
    """A direction for each frequency. `places` is a permutation, so all frequencies together are orthogonal."""
    period = 4 * len(places)
    return np.cos(2 * np.pi / period * (np.outer(frequencies, 2 * places.astype(np.int64) + 1) % period))


def on_columns(weights: Vector, rises: Vector, columns: Indices, used: Mask | bool = True) -> Rows:
    """Least squares for each row of `rises`, on its own `columns` of `weights`."""
    design = weights.T[columns] * np.asarray(used)[..., None]
    size, samples = columns.shape[1], len(weights)
    if not size:
        return Rows(columns, np.zeros(columns.shape), np.sqrt(np.mean(rises**2, axis=1)))
    ridge = np.broadcast_to(tuning.ROW_RIDGE * np.eye(size, size + 1), (len(rises), size, size + 1))
    system = np.concatenate((design, rises[:, None]), axis=1).transpose(0, 2, 1)
    triangle = np.asarray(np.linalg.qr(np.concatenate((system, ridge), axis=1), mode="r"))
    entries = np.linalg.solve(triangle[:, :size, :size], triangle[:, :size, size:])[..., 0] * used
    freedom = np.maximum(samples - np.broadcast_to(used, columns.shape).sum(axis=1), 1)
    pivots = abs(triangle.diagonal(axis1=1, axis2=2))
    are_alike = ((pivots[:, :size] < tuning.ALIKE_COLUMNS) & used).any(axis=1)  # then any entries would fit
    return Rows(columns, entries, np.where(are_alike, np.inf, pivots[:, size] / np.sqrt(freedom)))


def by_prony(weights: Vector, rises: Vector, moments: Vector, places: Indices, tolerances: Vector) -> Rows:
    """`moments` are the rises at frequencies 0, 1, 2 and on. A polynomial that they cancel has the columns as roots."""
    size, width = moments.shape[1] // 2, len(places)
    shifts, degrees = np.indices((moments.shape[1] - size, size + 1))
    system = moments[:, shifts + degrees] + moments[:, abs(shifts - degrees)]
    lower = (np.linalg.pinv(system[..., :-1], rcond=tuning.ROW_RIDGE) @ system[..., -1:])[..., 0]
    # The matrix that multiplies Chebyshev polynomials by cos θ, with the highest one written in terms of the others.
    times = (np.eye(size, size + 1, 1) + np.eye(size, size + 1, -1)) / 2
    times[0, 1] = 1.0
    roots = np.linalg.eigvals(times[:, :-1] + times[:, -1:] * lower[:, None])
    nearest = np.sort(np.arccos(np.clip(roots.real, -1, 1)) * width / np.pi, axis=1).astype(np.intp)
    apart = np.maximum.accumulate(nearest - np.arange(size), axis=1).clip(max=width - size) + np.arange(size)
    return _pruned(weights, rises, on_columns(weights, rises, np.argsort(places)[apart]), tolerances)


def by_pursuit(weights: Vector, rises: Vector, known: Indices, most: int, tolerances: Vector) -> Rows:
    """Adds to the `known` columns, one by one, the column that is most like what the others leave."""
    columns, units, samples = known, weights / np.linalg.norm(weights, axis=0), len(weights)
    basis = np.linalg.qr(weights.T[known].transpose(0, 2, 1))[0] if known.shape[1] else np.empty((*rises.shape, 0))
    left = _outside(basis, rises)
    while columns.shape[1] < most:
        if ((left**2).sum(axis=1) <= tolerances**2 * (samples - columns.shape[1])).all():
            break
        likeness = abs(left @ units)
        np.put_along_axis(likeness, columns, -1.0, axis=1)
        columns = np.column_stack((columns, likeness.argmax(axis=1)))
        new = _outside(basis, _outside(basis, weights.T[columns[:, -1]]))  # twice, for the digits that cancel
        new /= np.linalg.norm(new, axis=1, keepdims=True) + tuning.ROW_RIDGE
        basis, left = np.dstack((basis, new)), _outside(new[..., None], left)
    return _pruned(weights, rises, on_columns(weights, rises, columns), tolerances)


def by_size(pattern: sparse.csr_array, rows: Indices, row_cost: int) -> Iterator[tuple[Indices, Indices]]:
    """Batches of `rows` with equally many entries, and their columns. Work on an entry takes `row_cost` numbers."""
    sizes = np.diff(pattern.indptr)[rows]
    for size in np.unique(sizes).tolist():
        for batch in batches(rows[sizes == size], row_cost * (size + 1)):
            yield batch, pattern.indices[pattern.indptr[batch, None] + np.arange(size)]


def batches(rows: Indices, row_cost: int) -> list[Indices]:
    step = max(tuning.BATCH_NUMBERS // row_cost, 1)
    return [rows[start : start + step] for start in range(0, len(rows), step)]


def _pruned(weights: Vector, rises: Vector, rows: Rows, tolerances: Vector) -> Rows:
    """Without the entries that are lost in the tolerance."""
    kept = abs(rows.entries) > tolerances[:, None]
    return rows if kept.all() else on_columns(weights, rises, rows.columns, kept)


def _outside(basis: Vector, vectors: Vector) -> Vector:
    """Each vector less its part along the orthonormal columns of its own basis."""
    return vectors - (basis @ (vectors[:, None] @ basis).transpose(0, 2, 1))[..., 0]
