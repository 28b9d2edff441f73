"""A round: the points that can be evaluated at once, as one vector and sparse changes to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clarsta_core.state import UNSAVED, stored

Vector = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


_NO_CHANGES = np.zeros(2, np.int64), np.empty(0, np.int32), np.empty(0)
_LONE_FLAGS = np.array([False]), np.array([True])


@stored("point", "x value predictions outputs")
@dataclass
class Point:
    """A point and its value. The best point has its predictions and outputs too, where the problem has any."""

    x: Vector
    value: float
    predictions: Vector | None = None
    outputs: Vector | None = None  # in the order of the problem's


@stored("round", "base indptr indices values feasible")
@dataclass
class Round:
    """Point i is `base` with the entries `indices[indptr[i]:indptr[i + 1]]` replaced by those of `values`.

    Entries are replaced, not added to, so that a point is the same to the bit wherever it is rebuilt.
    """

    base: Vector
    indptr: Indices
    indices: Indices
    values: Vector
    feasible: Mask
    # In a fit, a method gets its round back with a row for each point; one of NaN where the evaluation failed.
    residuals: Vector | None = field(default=None, metadata=UNSAVED)
    last_predictions: Vector | None = field(default=None, metadata=UNSAVED)  # as they came, for their digits
    outputs: Vector | None = field(default=None, metadata=UNSAVED)  # likewise a row for each, if any has a limit

    @classmethod
    def of_points(
        cls, base: Vector, points: Sequence[Vector] | Vector, feasible: Sequence[bool] | Mask | None = None
    ) -> "Round":
        """Keeps of each point only the entries that differ from `base`. A lone point is its round's base.

        Points are feasible unless said otherwise.
        """
        if len(points) == 1:
            return cls(points[0], *_NO_CHANGES, _LONE_FLAGS[feasible is None or bool(feasible[0])])
        stacked = np.asarray(points)
        changed = stacked != base
        indptr = np.zeros(len(stacked) + 1, np.int64)
        np.cumsum(changed.sum(axis=1), out=indptr[1:])
        indices, values = changed.nonzero()[1].astype(np.int32), stacked[changed]
        flags = np.ones(len(points), bool) if feasible is None else np.asarray(feasible, bool)
        return cls(base, indptr, indices, values, flags)

    def __len__(self) -> int:
        return len(self.feasible)

    def __getitem__(self, position: int) -> Vector:
        position = range(len(self.feasible))[position]
        start, end = self.indptr[position], self.indptr[position + 1]
        x = self.base.copy()
        if end > start:
            x[self.indices[start:end]] = self.values[start:end]
        return x

    def __iter__(self) -> Iterator[Vector]:
        count = len(self.feasible)
        return map(self.__getitem__, range(count)) if len(self.indices) else map(np.ndarray.copy, (self.base,) * count)

    def followed_by(self, points: Sequence[Vector]) -> "Round":
        """With these feasible points at its end."""
        more = Round.of_points(self.base, [self.base, *points])
        indptr = np.append(self.indptr, self.indptr[-1] + more.indptr[2:])
        indices, values = np.append(self.indices, more.indices), np.append(self.values, more.values)
        return Round(self.base, indptr, indices, values, np.append(self.feasible, more.feasible[1:]))

    def part(self, start: int, end: int) -> "Round":
        """The points from `start` up to, but without, `end`."""
        if start == 0 and end == len(self.feasible):
            return self
        entries = slice(self.indptr[start], self.indptr[end])
        indptr = self.indptr[start : end + 1] - self.indptr[start]
        residuals, outputs = (None if rows is None else rows[start:end] for rows in (self.residuals, self.outputs))
        changes = indptr, self.indices[entries], self.values[entries]
        return Round(self.base, *changes, self.feasible[start:end], residuals, outputs=outputs)
