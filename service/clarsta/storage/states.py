"""The optimizer's state: named arrays, each a row of its own, so that a step writes only those that it changed."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Self

import numpy as np
from sqlalchemy import bindparam, delete, select

from clarsta.storage.database import Transaction
from clarsta.storage.records import Session
from clarsta.storage.tables import state_arrays
from clarsta.storage.types import upsert

_OF_SESSION = state_arrays.c.session_key == bindparam("key")
_NAMED = state_arrays.c.name == bindparam("array_name")
_SELECT = select(state_arrays.c.name, state_arrays.c.dtype, state_arrays.c.shape, state_arrays.c.data)
_DELETE = delete(state_arrays).where(_OF_SESSION, _NAMED)


class PackedArray(NamedTuple):
    """An array as little-endian bytes. Two are equal only if they are the same to the bit."""

    dtype: str
    shape: str
    data: bytes

    @classmethod
    def of(cls, array: np.ndarray) -> Self:
        little = array.astype(array.dtype.newbyteorder("<"), copy=False)
        return cls(little.dtype.str, " ".join(map(str, array.shape)), little.tobytes())

    def unpacked(self) -> np.ndarray:
        array = np.frombuffer(self.data, self.dtype).reshape([int(size) for size in self.shape.split()])
        return array.astype(array.dtype.newbyteorder("="), copy=False)


PackedState = dict[str, PackedArray]


def load(transaction: Transaction, session: Session) -> PackedState:
    rows = transaction.execute(_SELECT.where(_OF_SESSION), {"key": session.key})
    return {name: PackedArray(dtype, shape, data) for name, dtype, shape, data in rows}


def load_array(transaction: Transaction, session: Session, name: str) -> np.ndarray | None:
    row = transaction.execute(_SELECT.where(_OF_SESSION, _NAMED), {"key": session.key, "array_name": name}).first()
    return None if row is None else PackedArray(*row[1:]).unpacked()


def save(
    transaction: Transaction, session: Session, changed: Mapping[str, PackedArray], removed: Collection[str]
) -> None:
    if changed:
        rows = [{"session_key": session.key, "name": name, **array._asdict()} for name, array in changed.items()]
        transaction.execute(upsert(state_arrays, transaction.dialect.name), rows)
    if removed:
        transaction.execute(_DELETE, [{"key": session.key, "array_name": name} for name in removed])
