"""The optimizer's state: named arrays, each a row of its own, so that a step writes only those that it changed."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

import numpy as np
from sqlalchemy import bindparam, delete, select

from clarsta.storage.database import Transaction
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Session
from clarsta.storage.tables import state_arrays

_OF_SESSION = state_arrays.c.session_key == bindparam("key")
_NAMED = state_arrays.c.name == bindparam("array_name")
_SELECT = select(state_arrays.c.name, state_arrays.c.dtype, state_arrays.c.shape, state_arrays.c.data)
_DELETE = Frequent(delete(state_arrays).where(_OF_SESSION, _NAMED))

# A step changes dozens of small arrays. PostgreSQL gets them in one statement, as a statement for each is slow there.
_INSERT = "INSERT INTO state_arrays (session_key, name, dtype, shape, data)"
_OVERWRITING = (
    "ON CONFLICT (session_key, name) DO UPDATE SET dtype = excluded.dtype, shape = excluded.shape, data = excluded.data"
)
_UPSERT_EACH = f"{_INSERT} VALUES (?, ?, ?, ?, ?) {_OVERWRITING}"
_UPSERT_ALL = f"{_INSERT} SELECT %s, * FROM unnest(%b::text[], %b::text[], %b::text[], %b::bytea[]) {_OVERWRITING}"


class PackedArray(NamedTuple):
    """An array as little-endian bytes. Two are equal only if they are the same to the bit."""

    dtype: str
    shape: tuple[int, ...]
    data: bytes

    @classmethod
    def of(cls, array: np.ndarray) -> Self:
        if array.dtype.str[0] == ">":
            array = array.astype(array.dtype.newbyteorder("<"))
        return cls(array.dtype.str, array.shape, array.tobytes())

    def unpacked(self) -> np.ndarray:
        array = np.frombuffer(self.data, self.dtype).reshape(self.shape)
        return array.astype(array.dtype.newbyteorder("="), copy=False)


PackedState = dict[str, PackedArray]


def load(transaction: Transaction, session: Session) -> PackedState:
    rows = transaction.execute(_SELECT.where(_OF_SESSION), {"key": session.key})
    return {name: _packed(*columns) for name, *columns in rows}


def load_array(transaction: Transaction, session: Session, name: str) -> np.ndarray | None:
    row = transaction.execute(_SELECT.where(_OF_SESSION, _NAMED), {"key": session.key, "array_name": name}).first()
    return None if row is None else _packed(*row[1:]).unpacked()


def save(
    transaction: Transaction, session: Session, changed: Mapping[str, PackedArray], removed: Collection[str]
) -> None:
    rows = [(name, dtype, " ".join(map(str, shape)), data) for name, (dtype, shape, data) in changed.items()]
    if rows and transaction.dialect.name == "postgresql":
        transaction.exec_driver_sql(_UPSERT_ALL, (session.key, *map(list, zip(*rows, strict=True))))
    elif rows:
        transaction.exec_driver_sql(_UPSERT_EACH, [(session.key, *row) for row in rows])
    _DELETE.run(transaction, *({"key": session.key, "array_name": name} for name in removed))


def _packed(dtype: str, shape: str, data: bytes) -> PackedArray:
    return PackedArray(dtype, tuple(map(int, shape.split())), data)
