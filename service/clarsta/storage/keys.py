"""Queries on keys. Only a key's digest is stored."""

from sqlalchemy import insert, select, update

from clarsta.storage.database import Transaction
from clarsta.storage.records import Key
from clarsta.storage.tables import api_keys
from clarsta.storage.types import Now

_SELECT = select(*(api_keys.c[name] for name in Key._fields))


def add(transaction: Transaction, key_id: str, digest: str, name: str, read_only: bool) -> None:
    row = {"id": key_id, "digest": digest, "name": name, "read_only": read_only, "created_at": Now()}
    transaction.execute(insert(api_keys).values(row))


def any_made(transaction: Transaction) -> bool:
    """Revoked ones count: revoking the last key must not open the service to all."""
    return transaction.execute(select(api_keys.c.id).limit(1)).first() is not None


def valid(transaction: Transaction, digest: str) -> Key | None:
    row = transaction.execute(_SELECT.where(api_keys.c.digest == digest, api_keys.c.revoked_at.is_(None))).first()
    return None if row is None else Key(*row)


def every(transaction: Transaction) -> list[Key]:
    return [Key(*row) for row in transaction.execute(_SELECT.order_by(api_keys.c.created_at, api_keys.c.id))]


def revoke(transaction: Transaction, key_id: str) -> None:
    unrevoked = api_keys.c.id == key_id, api_keys.c.revoked_at.is_(None)
    transaction.execute(update(api_keys).where(*unrevoked).values(revoked_at=Now()))
