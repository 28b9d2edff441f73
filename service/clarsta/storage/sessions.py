"""Queries on sessions, their specs and their receipts."""

from collections.abc import Collection, Sequence
from dataclasses import fields
from typing import Any

import orjson
from sqlalchemy import bindparam, func, insert, select, update

from clarsta.storage.database import Transaction, batches
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import NO_OWNER, Session, Spec
from clarsta.storage.tables import receipts, sessions, specs
from clarsta.storage.types import Now

_STORED = [field.name for field in fields(Session) if field.name != "now"]
_OF_SPEC = ("dimension", "direction", "method", "target_value", "fit_size", "output_count", "has_steps", "parallelism")
_CHANGING = [name for name in _STORED if name not in ("key", "id", "owner", "created_at", *_OF_SPEC)]
# Most requests change no more than these, and get a shorter statement.
_WITH_A_VALUE = {"evaluations", "open_flags", "best_id", "best_value", "block_best", "updated_at"}

_EXISTS = ~sessions.c.deleted
_SELECT = select(*(sessions.c[name] for name in _STORED), Now()).where(_EXISTS)
_BY_ID = _SELECT.where(sessions.c.id == bindparam("id"))
_FIND, _FIND_AND_LOCK = Frequent(_BY_ID), Frequent(_BY_ID.with_for_update())
_UPDATE = update(sessions).where(sessions.c.key == bindparam("session_key"))
_SAVE_A_VALUE, _SAVE_ALL = Frequent(_UPDATE, _WITH_A_VALUE), Frequent(_UPDATE, [*_CHANGING, "folded_name"])


def clock(transaction: Transaction) -> float:
    return transaction.execute(select(Now())).scalar_one()


def find(transaction: Transaction, session_id: str, *, lock: bool = False) -> Session | None:
    rows = (_FIND_AND_LOCK if lock else _FIND).run(transaction, {"id": session_id})
    return _session(rows[0]) if rows else None


def find_by_idempotency_key(transaction: Transaction, owner: str, key: str) -> Session | None:
    row = transaction.execute(_SELECT.where(sessions.c.owner == owner, sessions.c.idempotency_key == key)).first()
    return None if row is None else _session(row)


def lock_idempotency_key(transaction: Transaction, key: str) -> None:
    """Makes twin requests take turns, as they have no row to lock yet. SQLite's writers take turns anyway."""
    if transaction.dialect.name == "postgresql":
        transaction.execute(select(func.pg_advisory_xact_lock(func.hashtext(key))))


def page(
    transaction: Transaction, *, owner: str | None, status: str | None, name: str | None, after: int | None, limit: int
) -> list[Session]:
    """Newest first. Each filter is off when it is None."""
    query = _SELECT.order_by(sessions.c.key.desc()).limit(limit)
    if owner is not None:
        query = query.where(sessions.c.owner == owner)
    if status is not None:
        query = query.where(sessions.c.status == status)
    if name:
        query = query.where(sessions.c.folded_name.contains(name.casefold(), autoescape=True))
    if after is not None:
        query = query.where(sessions.c.key < after)
    return [_session(row) for row in transaction.execute(query)]


def add(transaction: Transaction, session: Session, spec: Spec, body: bytes, idempotency_key: str | None) -> None:
    """Stores a new session, and fills in its `key`."""
    row = _row(session, [name for name in _STORED if name != "key"]) | {"idempotency_key": idempotency_key}
    transaction.execute(insert(sessions), row)
    session.key = transaction.execute(select(sessions.c.key).where(sessions.c.id == session.id)).scalar_one()
    texts = {"parameters": orjson.dumps(spec.parameters), "warnings": orjson.dumps(spec.warnings), "body": body}
    transaction.execute(insert(specs), {"session_key": session.key, "fingerprint": spec.fingerprint, **texts})


def save(transaction: Transaction, session: Session, changed: Collection[str] = _STORED) -> None:
    """`changed` names the fields that may differ from the stored ones."""
    statement, names = (_SAVE_A_VALUE, _WITH_A_VALUE) if _WITH_A_VALUE.issuperset(changed) else (_SAVE_ALL, _CHANGING)
    statement.run(transaction, _row(session, names) | {"session_key": session.key})


def adopt_ownerless(transaction: Transaction, owner: str) -> int:
    # Idempotency keys are unique for each owner, and the new one may have used the same.
    change = update(sessions).where(sessions.c.owner == NO_OWNER, _EXISTS).values(owner=owner, idempotency_key=None)
    return transaction.execute(change).rowcount


def versions(transaction: Transaction, session_ids: Sequence[str]) -> dict[str, int]:
    query = select(sessions.c.id, sessions.c.version).where(_EXISTS)
    return {
        row.id: row.version
        for batch in batches(session_ids)
        for row in transaction.execute(query.where(sessions.c.id.in_(batch)))
    }


def totals(transaction: Transaction) -> dict[str, tuple[int, int, int]]:
    """For each status: sessions, evaluations and failed evaluations."""
    sums = func.count(), func.sum(sessions.c.evaluations), func.sum(sessions.c.failed_evaluations)
    rows = transaction.execute(select(sessions.c.status, *sums).where(_EXISTS).group_by(sessions.c.status))
    return {status: (count, int(evaluations), int(failed)) for status, count, evaluations, failed in rows}


def spec(transaction: Transaction, session: Session) -> Spec:
    query = select(specs.c.fingerprint, specs.c.parameters, specs.c.warnings).where(specs.c.session_key == session.key)
    fingerprint, parameters, warnings = transaction.execute(query).one()
    return Spec(fingerprint, orjson.loads(parameters), orjson.loads(warnings))


def spec_body(transaction: Transaction, session: Session) -> dict[str, Any]:
    """Without the name, the parameters and the fit."""
    query = select(specs.c.body).where(specs.c.session_key == session.key)
    return orjson.loads(transaction.execute(query).scalar_one())


def add_warning(transaction: Transaction, session: Session, warning: str) -> None:
    if warning not in (warnings := spec(transaction, session).warnings):
        set_warnings(transaction, session, [*warnings, warning])


def set_warnings(transaction: Transaction, session: Session, warnings: list[str]) -> None:
    transaction.execute(update(specs).where(specs.c.session_key == session.key).values(warnings=orjson.dumps(warnings)))


def receipt(transaction: Transaction, session: Session, idempotency_key: str) -> tuple[str, dict[str, Any]] | None:
    """The fingerprint and the tally of the request that first bore this key."""
    query = select(receipts).where(receipts.c.session_key == session.key, receipts.c.idempotency_key == idempotency_key)
    row = transaction.execute(query).first()
    return None if row is None else (row.fingerprint, orjson.loads(row.tally))


def add_receipt(
    transaction: Transaction, session: Session, idempotency_key: str, fingerprint: str, tally: dict[str, Any]
) -> None:
    row = {"idempotency_key": idempotency_key, "fingerprint": fingerprint, "tally": orjson.dumps(tally)}
    transaction.execute(insert(receipts), row | {"session_key": session.key})


def _session(row: Sequence[Any]) -> Session:
    return Session(**dict(zip((*_STORED, "now"), row, strict=True)))


def _row(session: Session, names: Collection[str]) -> dict[str, Any]:
    row = {name: getattr(session, name) for name in names}
    if "name" in row:  # folded here, because the two databases disagree on the case of letters beyond ASCII
        row["folded_name"] = session.name and session.name.casefold()
    return row
