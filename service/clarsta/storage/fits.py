"""The `fit` of a spec. It is kept apart from the rest, and its lists as blobs, since they may hold millions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson
from sqlalchemy import insert, select

from clarsta.storage.database import Transaction
from clarsta.storage.records import Session
from clarsta.storage.tables import fits
from clarsta.storage.types import FLOATS

_LISTS = ("observed", "sigma")


def add(transaction: Transaction, session: Session, fit: Mapping[str, Any]) -> None:
    blobs = {name: np.array(fit[name], FLOATS).tobytes() for name in _LISTS if isinstance(fit.get(name), list)}
    settings = orjson.dumps({name: value for name, value in fit.items() if name not in blobs})
    transaction.execute(insert(fits), {"session_key": session.key, "settings": settings, **blobs})


def of_session(transaction: Transaction, session: Session) -> dict[str, Any]:
    """The fields that were given, with an array for each list and NaN for each null."""
    row = transaction.execute(select(fits).where(fits.c.session_key == session.key)).one()
    blobs = {name: data for name in _LISTS if (data := getattr(row, name)) is not None}
    lists = {name: np.frombuffer(data, FLOATS).astype(float) for name, data in blobs.items()}
    return lists | orjson.loads(row.settings)
