"""Keys: making and revoking them, and telling who is calling."""

import hashlib
import hmac
import secrets
import time
from dataclasses import dataclass
from typing import NamedTuple

from clarsta.sessions.errors import NotFound, Unauthorized
from clarsta.storage import keys, sessions
from clarsta.storage.database import Database
from clarsta.storage.records import NO_OWNER, Key, Session

# A server remembers a look-up this long. Making or revoking a key waits as long, so it is in force once it returns.
MEMORY_SECONDS = 0.25
MOST_REMEMBERED = 10_000


@dataclass(frozen=True)
class Caller:
    """`name` is that of the key. It is None with no keys in force, and for the operator: they see every session."""

    name: str | None = None
    read_only: bool = False

    @property
    def owner(self) -> str:
        return self.name or NO_OWNER

    def sees(self, session: Session) -> bool:
        return self.name is None or self.name == session.owner


class Identity(NamedTuple):
    """What the database says of a secret."""

    keys_in_force: bool
    key: Key | None


class Keyring:
    """`operator_key` is never stored: it lets the process that runs this server in, whatever keys there are."""

    def __init__(self, database: Database, *, required: bool, operator_key: str | None = None) -> None:
        self._database = database
        self._required = required
        self._operator = operator_key and _digest(operator_key)
        self._remembered: dict[str, tuple[float, Identity]] = {}

    def recall(self, secret: str) -> Identity | None:
        """A fresh answer from memory, if there is one. This never blocks."""
        read_at, identity = self._remembered.get(_digest(secret), (0.0, None))
        return identity if time.monotonic() < read_at + MEMORY_SECONDS else None

    def look_up(self, secret: str) -> Identity:
        digest, read_at = _digest(secret), time.monotonic()
        with self._database.read() as transaction:
            key = keys.valid(transaction, digest) if secret else None
            identity = Identity(self._required or key is not None or keys.any_made(transaction), key)
        if len(self._remembered) >= MOST_REMEMBERED:
            self._remembered.clear()
        self._remembered[digest] = read_at, identity
        return identity

    def caller(self, secret: str, identity: Identity) -> Caller:
        if identity.key:
            return Caller(identity.key.name, identity.key.read_only)
        if not identity.keys_in_force or (self._operator and hmac.compare_digest(_digest(secret), self._operator)):
            return Caller()
        if secret:
            raise Unauthorized("This key is unknown or was revoked.")
        raise Unauthorized("This server needs a key, in the header 'Authorization: Bearer KEY'.")


class NewKey(NamedTuple):
    id: str
    secret: str
    adopted: int  # how many sessions, made before the first key, now belong to its name


def create(database: Database, name: str, read_only: bool = False) -> NewKey:
    key_id = secrets.token_hex(4)
    secret = f"clarsta_{key_id}_{secrets.token_hex(24)}"
    with database.write() as transaction:
        first = not keys.any_made(transaction)
        keys.add(transaction, key_id, _digest(secret), name, read_only)
    time.sleep(MEMORY_SECONDS)
    return NewKey(key_id, secret, adopt(database, name) if first else 0)


def adopt(database: Database, name: str) -> int:
    """Gives this name the sessions that were made without a key."""
    with database.write() as transaction:
        if not any(key.name == name for key in keys.every(transaction)):
            raise NotFound(f"No key has the name {name!r}.")
        return sessions.adopt_ownerless(transaction, name)


def every(database: Database) -> list[Key]:
    with database.read() as transaction:
        return keys.every(transaction)


def revoke(database: Database, id_or_name: str) -> list[Key]:
    """Revokes the key with this id, or else all keys of this name. Gives those that were valid until now."""
    with database.write() as transaction:
        made = keys.every(transaction)
        meant = [key for key in made if key.id == id_or_name] or [key for key in made if key.name == id_or_name]
        if not meant:
            raise NotFound("No key has this id or name.")
        for key in meant:
            keys.revoke(transaction, key.id)
    time.sleep(MEMORY_SECONDS)
    return [key for key in meant if key.revoked_at is None]


def _digest(secret: str) -> str:
    # A key is 192 random bits, so a slow password hash would add nothing but time to every request.
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
