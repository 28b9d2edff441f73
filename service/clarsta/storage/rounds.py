"""Points, stored a round to a row: a base vector, and for each point the entries that replace the base's."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from sqlalchemy import and_, bindparam, delete, func, insert, select

from clarsta.storage.database import Transaction, batches
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Session, Vector
from clarsta.storage.tables import rounds
from clarsta.storage.types import FLOATS

Indices = NDArray[np.integer[Any]]

_holder = rounds.alias("holder")
_SELECT = (
    select(*(column for column in rounds.c if column.name != "base"), _holder.c.base)
    .join(_holder, and_(_holder.c.session_key == rounds.c.session_key, _holder.c.id == rounds.c.base_id))
    .where(rounds.c.session_key == bindparam("key"))
)
_HOLDING = _SELECT.where(rounds.c.id <= bindparam("point_id")).order_by(rounds.c.id.desc()).limit(1)
_AMONG = _SELECT.where(rounds.c.id.in_(bindparam("ids", expanding=True)))
_WITH_IDS = rounds.c.session_key == bindparam("key"), rounds.c.id.in_(bindparam("ids", expanding=True))
_BASES = select(rounds.c.id, rounds.c.base).where(*_WITH_IDS)
# Neither database reads a blob to tell its length.
_CHANGE_BYTES = func.length(rounds.c.counts) + func.length(rounds.c.indices) + func.length(rounds.c.replacements)
_SIZES = select(rounds.c.id, _CHANGE_BYTES).where(*_WITH_IDS)
_INSERT = Frequent(insert(rounds))
# Shared by the rounds of the user's own points, of which one request may bring 100,000.
_NO_CHANGES = np.zeros(2, int), np.empty(0, int), np.empty(0)
_ONE_FLAG = {True: np.array([True]), False: np.array([False])}


@dataclass(frozen=True)
class StoredRound:
    """Point `id + i` is `base` with the entries `indices[indptr[i]:indptr[i + 1]]` replaced by those of `values`."""

    id: int
    base_id: int
    base: Vector
    indptr: Indices
    indices: Indices
    values: Vector
    feasible: NDArray[np.bool_]

    @classmethod
    def of_point(cls, point_id: int, x: Vector, feasible: bool) -> Self:
        return cls(point_id, point_id, x, *_NO_CHANGES, _ONE_FLAG[feasible])

    @property
    def nbytes(self) -> int:
        return self.base.nbytes + self.indptr.nbytes + self.indices.nbytes + self.values.nbytes

    def x(self, point_id: int) -> Vector:
        start, end = self.indptr[point_id - self.id : point_id - self.id + 2]
        x = self.base.copy()
        x[self.indices[start:end]] = self.values[start:end]
        return x

    def entries(self, point_id: int, wanted: Indices) -> Vector:
        """`x(point_id)[wanted]`, with no copy of the base."""
        start, end = self.indptr[point_id - self.id : point_id - self.id + 2]
        entries = self.base[wanted]
        places, changes = np.nonzero(wanted[:, None] == self.indices[start:end])
        entries[places] = self.values[start + changes]
        return entries

    def sharing_base(self, earlier: "StoredRound") -> Self:
        """The same points on the earlier round's base, if that saves room: samples are often taken around a step."""
        differing = _differing(self.base, earlier.base)
        if not len(differing):
            return replace(self, base_id=earlier.base_id)
        if len(self.feasible) > 1:
            return self
        x = self.x(self.id)
        indices = _differing(x, earlier.base)
        if 2 * len(indices) > len(x):
            return self
        indptr = np.array([0, len(indices)])
        return replace(
            self, base_id=earlier.base_id, base=earlier.base, indptr=indptr, indices=indices, values=x[indices]
        )


def add(transaction: Transaction, session: Session, new_rounds: Sequence[StoredRound]) -> None:
    whole = _whole_type(session)
    rows = [
        {
            "session_key": session.key,
            "id": each.id,
            "base_id": each.base_id,
            "feasible": each.feasible,
            "counts": (each.indptr[1:] - each.indptr[:-1]).astype(whole).tobytes(),
            "indices": each.indices.astype(whole).tobytes(),
            "replacements": each.values.astype(FLOATS).tobytes(),
            "base": each.base.astype(FLOATS).tobytes() if each.base_id == each.id else None,
        }
        for each in new_rounds
    ]
    _INSERT.run(transaction, *rows)


def remove(transaction: Transaction, session: Session, round_id: int) -> None:
    """Of a round whose base no other shares."""
    transaction.execute(delete(rounds).where(rounds.c.session_key == session.key, rounds.c.id == round_id))


def holding(transaction: Transaction, session: Session, point_id: int) -> StoredRound:
    return _decoded(session, transaction.execute(_HOLDING, {"key": session.key, "point_id": point_id}).one())


def among(transaction: Transaction, session: Session, round_ids: Sequence[int]) -> Iterator[StoredRound]:
    for batch in batches(round_ids):
        for row in transaction.execute(_AMONG, {"key": session.key, "ids": batch}):
            yield _decoded(session, row)


def sizes(transaction: Transaction, session: Session, round_ids: Sequence[int]) -> dict[int, int]:
    """How many bytes `among` would read for each, its base included."""
    return {
        round_id: size + session.dimension * FLOATS.itemsize
        for batch in batches(round_ids)
        for round_id, size in transaction.execute(_SIZES, {"key": session.key, "ids": batch})
    }


def vectors(
    transaction: Transaction, session: Session, places: Iterable[tuple[int, int]], indices: Indices | None = None
) -> dict[int, Vector]:
    """The vector of each (round id, point id), or its entries at `indices`, by point id."""
    wanted = defaultdict(list)
    for round_id, point_id in places:
        wanted[round_id].append(point_id)
    return {
        id_: each.x(id_) if indices is None else each.entries(id_, indices)
        for each in among(transaction, session, list(wanted))
        for id_ in wanted[each.id]
    }


def own_vectors(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, Vector]:
    """As `vectors`, and far quicker, for points of the user's own: each is the base of its round."""
    return {
        point_id: np.frombuffer(base, FLOATS)
        for batch in batches(point_ids)
        for point_id, base in transaction.execute(_BASES, {"key": session.key, "ids": batch})
    }


def _decoded(session: Session, row: Any) -> StoredRound:
    counts = np.frombuffer(row.counts, _whole_type(session))
    indptr = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=indptr[1:])
    base, values = (np.frombuffer(data, FLOATS).astype(float, copy=False) for data in (row.base, row.replacements))
    indices = np.frombuffer(row.indices, _whole_type(session))
    return StoredRound(row.id, row.base_id, base, indptr, indices, values, row.feasible[: len(counts)])


def _whole_type(session: Session) -> str:
    return "<u2" if session.dimension < 2**16 else "<u4"


def _differing(first: Vector, second: Vector) -> NDArray[np.intp]:
    """By their bits, as -0.0 equals 0.0."""
    return np.flatnonzero(first.view(np.int64) != second.view(np.int64))
