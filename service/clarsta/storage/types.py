"""Column types and expressions that hide the differences between SQLite and PostgreSQL."""

from typing import Any

import numpy as np
import orjson
from numpy.typing import NDArray
from sqlalchemy import BigInteger, Dialect, Double, Insert, Integer, LargeBinary, Table, TypeDecorator
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.functions import FunctionElement

from clarsta.storage.records import NO_STRAGGLERS, STRAGGLER, Want

FLOATS = np.dtype("<f8")  # of every vector in a blob

# SQLite numbers rows by itself only in a column declared as INTEGER, which has 64 bits there.
Serial = BigInteger().with_variant(Integer(), "sqlite")


class ExactDouble(Double[float]):
    """A float64 that comes back bit for bit."""


@compiles(ExactDouble, "sqlite")
def _without_affinity(*_: Any, **__: Any) -> str:
    # A REAL column stores whole numbers as integers, which loses the sign of -0.0. A BLOB column converts nothing.
    return "BLOB"


class Flags(TypeDecorator[NDArray[np.bool_]]):
    """An array of booleans, a bit each. It comes back padded with False to a multiple of eight."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: NDArray[np.bool_] | None, dialect: Dialect) -> bytes | None:
        return None if value is None else np.packbits(value).tobytes()

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> NDArray[np.bool_] | None:
        return None if value is None else np.unpackbits(np.frombuffer(value, np.uint8)).view(np.bool_)


class Stragglers(TypeDecorator[NDArray[np.void]]):
    """An array of `STRAGGLER` records, or null for none."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: NDArray[np.void] | None, dialect: Dialect) -> bytes | None:
        return None if value is None else value.tobytes() or None

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> NDArray[np.void]:
        return NO_STRAGGLERS if value is None else np.frombuffer(value, STRAGGLER)


class Wants(TypeDecorator[tuple[Want, ...]]):
    """As JSON, or null for none."""

    impl = LargeBinary
    cache_ok = True

    def process_bind_param(self, value: tuple[Want, ...] | None, dialect: Dialect) -> bytes | None:
        return orjson.dumps(value, default=list) if value else None

    def process_result_value(self, value: bytes | None, dialect: Dialect) -> tuple[Want, ...]:
        return () if value is None else tuple(Want(*each) for each in orjson.loads(value))


class Now(FunctionElement[float]):
    """The database's clock, in seconds since 1970 UTC: one clock for all replicas, and no time zone."""

    type = Double()
    inherit_cache = True


@compiles(Now, "sqlite")
def _now_in_sqlite(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(Now, "postgresql")
def _now_in_postgresql(*_: Any, **__: Any) -> str:
    return "date_part('epoch', clock_timestamp())"


def upsert(table: Table, dialect: str) -> Insert:
    """An insert that overwrites the row with the same primary key."""
    statement = sqlite.insert(table) if dialect == "sqlite" else postgresql.insert(table)
    others = {column.name: statement.excluded[column.name] for column in table.columns if not column.primary_key}
    return statement.on_conflict_do_update(index_elements=list(table.primary_key), set_=others)
