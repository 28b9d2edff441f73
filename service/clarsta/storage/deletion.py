"""Deleting a session: it is first marked, which hides it at once, and its rows are then erased."""

import time

from sqlalchemy import Delete, Table, bindparam, delete, select, update

from clarsta.storage.database import Transaction
from clarsta.storage.records import Session
from clarsta.storage.tables import metadata, sessions

SPELL_SECONDS = 0.01


def _some_rows_of(table: Table) -> Delete:
    session_key, row_key = table.primary_key
    of_session = session_key == bindparam("key")
    return delete(table).where(of_session, row_key.in_(select(row_key).where(of_session).limit(bindparam("count"))))


_DELETE_SOME = [_some_rows_of(table) for table in metadata.sorted_tables if len(table.primary_key) > 1]


def mark(transaction: Transaction, session: Session) -> None:
    transaction.execute(
        update(sessions).where(sessions.c.key == session.key).values(deleted=True, idempotency_key=None)
    )


def marked(transaction: Transaction) -> list[int]:
    return list(transaction.execute(select(sessions.c.key).where(sessions.c.deleted)).scalars())


def erase(transaction: Transaction, key: int) -> bool:
    """Says whether all is gone. On SQLite, where all writers share one lock, it works for a short spell only."""
    if transaction.dialect.name == "sqlite":
        deadline = time.monotonic() + SPELL_SECONDS
        for statement in _DELETE_SOME:
            count = 1  # a row may hold a few bytes or many megabytes
            while transaction.execute(statement, {"key": key, "count": count}).rowcount:
                if time.monotonic() >= deadline:
                    return False
                count *= 2
    transaction.execute(delete(sessions).where(sessions.c.key == key))
    return True
