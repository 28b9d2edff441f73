"""The outputs of evaluations, a row for each that gave any, and the queue of those that miss their limits."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import bindparam, insert, select, update

from clarsta.storage.database import Transaction, batches
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Judged, Session, Vector
from clarsta.storage.tables import outputs
from clarsta.storage.types import FLOATS

_OF_SESSION = outputs.c.session_key == bindparam("key")
_AMONG = outputs.c.point_id.in_(bindparam("ids", expanding=True))
_THIS = _OF_SESSION, outputs.c.point_id == bindparam("id")
_VECTORS = select(outputs.c.point_id, outputs.c.data).where(_OF_SESSION)
_VECTORS_AMONG = _VECTORS.where(_AMONG)
_VECTORS_BETWEEN = Frequent(_VECTORS.where(outputs.c.point_id.between(bindparam("first"), bindparam("last"))))
_VIOLATIONS = select(outputs.c.point_id, outputs.c.violation).where(_OF_SESSION, _AMONG)
_INSERT = Frequent(insert(outputs))
_NEAREST = (
    select(outputs.c.point_id)
    .where(_OF_SESSION, outputs.c.cost.is_not(None))
    .order_by(outputs.c.violation, outputs.c.cost, outputs.c.point_id)
    .limit(1)
)
_LEAVE_QUEUE = update(outputs).where(*_THIS, outputs.c.cost.is_not(None)).values(cost=None)


def add(transaction: Transaction, session: Session, new: Sequence[Judged]) -> None:
    """For points that have none yet."""
    rows = (
        {
            "session_key": session.key,
            "point_id": each.point_id,
            "violation": each.violation,
            "cost": each.cost,
            "data": each.outputs.astype(FLOATS).tobytes(),
        }
        for each in new
    )
    _INSERT.run(transaction, *rows)


def of_points(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, Vector]:
    """By point id, for those that gave any."""
    if point_ids and max(point_ids) - min(point_ids) < 2 * len(point_ids):  # such as a round
        wanted, span = set(point_ids), {"key": session.key, "first": min(point_ids), "last": max(point_ids)}
        rows = [row for row in _VECTORS_BETWEEN.run(transaction, span) if row[0] in wanted]
    else:
        found = (transaction.execute(_VECTORS_AMONG, {"key": session.key, "ids": ids}) for ids in batches(point_ids))
        rows = [row for result in found for row in result]
    return {point_id: np.frombuffer(data, FLOATS).astype(float) for point_id, data in rows}


def violations(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, float | None]:
    return {
        row.point_id: row.violation
        for ids in batches(point_ids)
        for row in transaction.execute(_VIOLATIONS, {"key": session.key, "ids": ids})
    }


def nearest_miss(transaction: Transaction, session: Session) -> int | None:
    """The id at the head of the queue."""
    return transaction.execute(_NEAREST, {"key": session.key}).scalar()


def leave_queue(transaction: Transaction, session: Session, point_id: int) -> bool:
    """Says whether the point was in it."""
    return bool(transaction.execute(_LEAVE_QUEUE, {"key": session.key, "id": point_id}).rowcount)
