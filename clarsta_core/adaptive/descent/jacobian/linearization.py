"""What is known of the Jacobian: sparse rows, and for the rows that are not sparse, their slopes on a subspace."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.readings import Readings, compact
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


@stored("linearization", "rows partial remainder subspace doubt")
@dataclass
class Linearization:
    """The Jacobian is `rows`, plus remainder @ subspace in the rows `partial`. Variables are in units of the scale."""

    rows: sparse.csr_array
    partial: Indices
    remainder: Vector
    subspace: Vector  # orthonormal rows
    doubt: float  # the sum of squares that those rows' slopes are expected to have along a direction outside it

    @classmethod
    def of(cls, readings: Readings, variables: Indices, steps: Vector) -> Self:
        """`steps` has each variable's unit in the readings, whose columns are the `variables`."""
        found, partial, dimension = readings.rows, np.flatnonzero(~readings.solved), len(steps)
        columns = variables[found.indices]
        shape = found.shape[0], dimension
        rows = compact(sparse.csr_array((found.data / steps[columns], columns, found.indptr), shape))
        if not len(partial):
            return cls(rows, partial, np.empty((0, 0)), np.empty((0, dimension)), 0.0)
        left, lengths, right = np.linalg.svd(readings.weights * steps[variables], full_matrices=False)
        kept = lengths > tuning.OUT_OF_SUBSPACE * lengths[0]
        subspace = np.zeros((np.count_nonzero(kept), dimension))
        subspace[:, variables] = right[kept]
        unexplained = readings.rises.T[partial] - found[partial] @ readings.weights.T
        remainder = unexplained @ left[:, kept] / lengths[kept]
        return cls(rows, partial, remainder, subspace, float(np.square(remainder).sum() / len(subspace)))

    @property
    def is_whole(self) -> bool:
        return not len(self.partial)

    def times(self, step: Vector) -> Vector:
        change = self.rows @ step
        change[self.partial] += self.remainder @ (self.subspace @ step)
        return change

    def transposed_times(self, residuals: Vector) -> Vector:
        return self._columns @ residuals + residuals[self.partial] @ self.remainder @ self.subspace

    @cached_property
    def _columns(self) -> sparse.csc_array:
        """It shares the entries of `rows`. Making it takes longer than a product does."""
        return self.rows.T

    def unknown_part(self, step: Vector) -> Vector:
        return step - self.subspace @ step @ self.subspace

    def column_squares(self) -> Vector:
        squares = np.bincount(self.rows.indices, self.rows.data**2, self.rows.shape[1])
        return squares.astype(float) + self.doubt

    def trusting_guesses(self) -> "Linearization":
        """The sparse rows alone."""
        return Linearization(self.rows, self.partial[:0], self.remainder[:0, :0], self.subspace[:0], 0.0)

    def volatility(self, last: sparse.csr_array | None) -> Vector | None:
        """How much each entry has changed since the `last` measurement. Many entries of a model are constant."""
        if last is None or not self.rows.nnz:
            return None
        owners = self._owners
        changes = np.square(self.rows.data - last[owners, self.rows.indices])
        return changes + tuning.STEADY * np.bincount(owners, changes)[owners]

    @property
    def _owners(self) -> Indices:
        """The row of each entry."""
        return np.repeat(np.arange(self.rows.shape[0]), np.diff(self.rows.indptr))

    def learn(self, step: Vector, change: Vector, volatility: Vector | None) -> None:
        """The least change that agrees with a step: Broyden's update, in Schubert's form (1970) for the sparse rows."""
        miss, rows = change - self.times(step), self.rows
        if not self.is_whole:
            unknown = self.unknown_part(step)
            if (length := np.linalg.norm(unknown)) > tuning.OUT_OF_SUBSPACE * np.linalg.norm(step):
                self.subspace = np.vstack((self.subspace, unknown / length))
                self.remainder = np.column_stack((self.remainder, np.zeros(len(self.partial))))
            self.remainder += np.outer(miss[self.partial], self.subspace @ step / (step @ step))
            miss[self.partial] = 0.0
        owners, moves = self._owners, step[rows.indices]
        shares = moves if volatility is None else moves * volatility
        squares = np.bincount(owners, shares * moves, len(miss))
        entries = rows.data + shares * np.where(squares > 0, miss / squares, 0.0)[owners]
        self.rows = sparse.csr_array((entries, rows.indices, rows.indptr), rows.shape)
        vars(self).pop("_columns", None)
