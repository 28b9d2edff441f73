"""Queries on the leases of a session's open points."""

from collections.abc import Sequence

from sqlalchemy import bindparam, delete, select, update

from clarsta.storage.database import Transaction, batches
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Lease, Session
from clarsta.storage.tables import leases
from clarsta.storage.types import upsert

_OF_SESSION = leases.c.session_key == bindparam("key")
_SELECT = Frequent(select(*(leases.c[name] for name in Lease._fields)).where(_OF_SESSION))
_OF_WORKER = Frequent(select(leases.c.point_id).where(_OF_SESSION, leases.c.worker == bindparam("name")))
_OF_POINTS = leases.c.point_id.in_(bindparam("ids", expanding=True))
_HOLDERS = select(leases.c.point_id, leases.c.worker).where(_OF_SESSION, _OF_POINTS)
_DELETE = Frequent(delete(leases).where(_OF_SESSION, leases.c.point_id == bindparam("id")))
_UPSERTS = {dialect: Frequent(upsert(leases, dialect)) for dialect in ("sqlite", "postgresql")}


def of_session(transaction: Transaction, session: Session) -> list[Lease]:
    return [Lease(*row) for row in _SELECT.run(transaction, {"key": session.key})]


def points_of(transaction: Transaction, session: Session, worker: str) -> list[int]:
    return sorted(point_id for (point_id,) in _OF_WORKER.run(transaction, {"key": session.key, "name": worker}))


def holders(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, str | None]:
    return {
        point_id: worker
        for batch in batches(point_ids)
        for point_id, worker in transaction.execute(_HOLDERS, {"key": session.key, "ids": batch})
    }


def save(transaction: Transaction, session: Session, changed: Sequence[Lease]) -> None:
    rows = (lease._asdict() | {"session_key": session.key} for lease in changed)
    _UPSERTS[transaction.dialect.name].run(transaction, *rows)


def release(transaction: Transaction, session: Session, worker: str) -> int:
    change = update(leases).where(_OF_SESSION, leases.c.worker == worker).values(worker=None)
    return transaction.execute(change, {"key": session.key}).rowcount


def remove(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> None:
    _DELETE.run(transaction, *({"key": session.key, "id": point_id} for point_id in point_ids))
