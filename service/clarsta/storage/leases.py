"""Queries on the leases of a session's open points."""

from collections.abc import Sequence

from sqlalchemy import bindparam, delete, select, update

from clarsta.storage.database import Transaction, batches
from clarsta.storage.records import Lease, Session
from clarsta.storage.tables import leases
from clarsta.storage.types import upsert

_OF_SESSION = leases.c.session_key == bindparam("key")
_SELECT = select(*(leases.c[name] for name in Lease._fields)).where(_OF_SESSION)
_OF_POINTS = leases.c.point_id.in_(bindparam("ids", expanding=True))
_HOLDERS = select(leases.c.point_id, leases.c.worker).where(_OF_SESSION, _OF_POINTS)
_DELETE = delete(leases).where(_OF_SESSION, _OF_POINTS)


def of_session(transaction: Transaction, session: Session) -> list[Lease]:
    return [Lease(*row) for row in transaction.execute(_SELECT, {"key": session.key}).all()]


def holders(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, str | None]:
    return {
        point_id: worker
        for batch in batches(point_ids)
        for point_id, worker in transaction.execute(_HOLDERS, {"key": session.key, "ids": batch})
    }


def save(transaction: Transaction, session: Session, changed: Sequence[Lease]) -> None:
    if changed:
        rows = [lease._asdict() | {"session_key": session.key} for lease in changed]
        transaction.execute(upsert(leases, transaction.dialect.name), rows)


def release(transaction: Transaction, session: Session, worker: str) -> int:
    change = update(leases).where(_OF_SESSION, leases.c.worker == worker).values(worker=None)
    return transaction.execute(change, {"key": session.key}).rowcount


def remove(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> None:
    for batch in batches(point_ids):
        transaction.execute(_DELETE, {"key": session.key, "ids": batch})
