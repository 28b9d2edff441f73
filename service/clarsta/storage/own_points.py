"""The settings of a user's own points, in bulk. Each is a round of its own, and all of it is the base."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import bindparam, select

from clarsta.storage.database import Transaction, batches
from clarsta.storage.records import Session, Vector
from clarsta.storage.tables import rounds
from clarsta.storage.types import FLOATS

_BASES = select(rounds.c.id, rounds.c.base).where(
    rounds.c.session_key == bindparam("key"), rounds.c.id.in_(bindparam("ids", expanding=True))
)


def settings(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> Vector:
    """A row for each."""
    found = (transaction.execute(_BASES, {"key": session.key, "ids": ids}).all() for ids in batches(point_ids))
    bases = {point_id: base for rows in found for point_id, base in rows}
    return np.frombuffer(b"".join(map(bases.__getitem__, point_ids)), FLOATS).reshape(-1, session.dimension)
