"""A round: the points that can be evaluated at once, as one vector and sparse changes to it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clarsta_core.state import UNSAVED, stored
from clarsta_core.tuning import TRIALS_AWAITED

Vector = NDArray[np.float64]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


OTHER_ROUND = -1  # the place of a point that the round did not ask for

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


@stored("quorum", "leading enough in_all welcomes_others takes_nearer")
@dataclass(frozen=True)
class Quorum:
    """When an asynchronous run may end a round. The method then absorbs only those points that have come.

    It proposes again whatever it still needs. A point that is out already is not handed out twice.
    """

    leading: int  # the first so many points are handed out at once, and the others to idle workers, in order
    enough: int = 0  # successes of leading points, unless all have come; with 0, any result will do
    in_all: int = 0  # results of any points since the round began
    welcomes_others: bool = False  # results that it did not ask for, such as late ones, follow its own
    takes_nearer: bool = False  # a point a little nearer to the base may stand in for one that is still out

    @classmethod
    def of_samples(cls, count: int) -> "Quorum":
        """For slopes: each is needed, but not at its exact distance."""
        return cls(count, count, takes_nearer=True)

    @classmethod
    def of_trials(cls, count: int) -> "Quorum":
        """For steps of which the best is taken."""
        return cls(count, math.ceil(TRIALS_AWAITED * count))


@stored("round", "base indptr indices values feasible quorum")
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
    quorum: Quorum | None = None  # None if the method needs every point
    places: Indices | None = field(default=None, metadata=UNSAVED)  # of each in the round as it was proposed
    # Where stand-ins have come: for each point, how much of the way from the base to the proposed one it lies.
    shares: Vector | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def of_points(
        cls, base: Vector, points: Sequence[Vector] | Vector, feasible: Sequence[bool] | Mask | None = None
    ) -> "Round":
        """Keeps of each point only the entries that differ from `base`. A lone point is its round's base.

        Points are feasible unless said otherwise.
        """
        if len(points) == 1:
            return cls(points[0], *_NO_CHANGES, _LONE_FLAGS[feasible is None or bool(feasible[0])])
        rows = np.asarray(points)
        changed = rows != base
        indptr = np.zeros(len(rows) + 1, np.int64)
        np.cumsum(changed.sum(axis=1), out=indptr[1:])
        indices, values = changed.nonzero()[1].astype(np.int32), rows[changed]
        flags = np.ones(len(points), bool) if feasible is None else np.asarray(feasible, bool)
        return cls(base, indptr, indices, values, flags)

    @classmethod
    def around(cls, base: Vector, points: Sequence[Vector] | Vector) -> "Round":
        """Of feasible points. It has this base, even for a lone one."""
        return cls.of_points(base, [base, base, *points]).part(2, 2 + len(points))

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

    @property
    def proposed_places(self) -> Indices:
        """Of a round that a method gets back: where each point stood when it was proposed."""
        return np.arange(len(self)) if self.places is None else self.places

    def followed_by(self, points: Sequence[Vector]) -> "Round":
        """With these feasible points at its end."""
        return self.joined(Round.around(self.base, points))

    def joined(self, later: "Round") -> "Round":
        """The points of both, on this one's base."""
        more = later.rebased(self.base)
        indptr = np.append(self.indptr, self.indptr[-1] + more.indptr[1:])
        indices, values = np.append(self.indices, more.indices), np.append(self.values, more.values)
        return Round(self.base, indptr, indices, values, np.append(self.feasible, more.feasible))

    def rebased(self, base: Vector) -> "Round":
        if base is self.base or np.array_equal(base, self.base):
            return self
        return replace(Round.around(base, list(self)), feasible=self.feasible)

    def drawn_in(self, share: float) -> "Round":
        """Each point moved toward the base, to this share of its distance."""
        start = self.base[self.indices]
        return Round(self.base, self.indptr, self.indices, start + share * (self.values - start), self.feasible)

    @property
    def sizes(self) -> Vector:
        """Of each point's changes to the base, summed."""
        rows = np.repeat(np.arange(len(self)), np.diff(self.indptr))
        return np.bincount(rows, abs(self.values - self.base[self.indices]), len(self)).astype(float)

    def only(self, kept: Indices) -> "Round":
        """These of its points, in this order, with their results."""
        starts, counts = self.indptr[kept], np.diff(self.indptr)[kept]
        indptr = np.append(0, np.cumsum(counts))
        entries = np.arange(indptr[-1]) + np.repeat(starts - indptr[:-1], counts)
        residuals, outputs = (None if rows is None else rows[kept] for rows in (self.residuals, self.outputs))
        changes = indptr, self.indices[entries], self.values[entries]
        return Round(self.base, *changes, self.feasible[kept], residuals, self.last_predictions, outputs)

    def part(self, start: int, end: int) -> "Round":
        """The points from `start` up to, but without, `end`."""
        if start == 0 and end == len(self.feasible):
            return self
        entries = slice(self.indptr[start], self.indptr[end])
        indptr = self.indptr[start : end + 1] - self.indptr[start]
        residuals, outputs = (None if rows is None else rows[start:end] for rows in (self.residuals, self.outputs))
        changes = indptr, self.indices[entries], self.values[entries]
        return Round(self.base, *changes, self.feasible[start:end], residuals, outputs=outputs)


def stacked(earlier: Vector | None, later: Vector | None) -> Vector | None:
    """Rows of residuals or of outputs, where there are any."""
    return later if earlier is None or later is None else np.vstack((earlier, later))
