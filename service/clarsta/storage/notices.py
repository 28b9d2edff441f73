"""Tells other processes at once that a session changed, by PostgreSQL's NOTIFY. SQLite has no such thing."""

import logging
import threading
from collections.abc import Callable

from sqlalchemy import bindparam, func, select

from clarsta.storage.database import Database, Transaction, postgresql_options
from clarsta.storage.frequent import Frequent

logger = logging.getLogger("clarsta.storage")

CHANNEL = "clarsta_sessions"
RECONNECT_SECONDS = 1.0
PROBE_SECONDS = 10.0
_PROBE = "probe"
_NOTIFY = Frequent(select(func.pg_notify(bindparam("channel"), bindparam("session_id"))))


def announce(transaction: Transaction, session_id: str) -> None:
    """Goes out if and when the transaction commits."""
    if transaction.dialect.name == "postgresql":
        _NOTIFY.run(transaction, {"channel": CHANNEL, "session_id": session_id})


class Listener:
    """Calls `heard` with the id of each announced session, from a thread of its own.

    `working` is true only while notices are known to arrive. A connection pooler may swallow them silently, so the
    listener sends itself one now and then, by way of another connection.
    """

    def __init__(self, database: Database, heard: Callable[[str], None]) -> None:
        self.working = False
        self._database = database
        self._heard = heard
        self._closed = threading.Event()

    def start(self) -> None:
        if not self._database.is_sqlite:
            threading.Thread(target=self._keep_listening, name="clarsta-listener", daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _keep_listening(self) -> None:
        while not self._closed.is_set():
            try:
                self._listen()
            except Exception as error:  # whatever it was, waiting requests are served by polling meanwhile
                logger.debug("Not listening for notices: %s", type(error).__name__)
            self.working = False
            self._closed.wait(RECONNECT_SECONDS)

    def _listen(self) -> None:
        import psycopg

        database = self._database
        _, options = database.engine.dialect.create_connect_args(database.url)
        with psycopg.connect(**{**options, **postgresql_options(database.url, database.timeout)}) as connection:
            connection.execute(f"LISTEN {CHANNEL}")
            while not self._closed.is_set():
                with database.write() as transaction:
                    announce(transaction, _PROBE)
                answered = False
                for _ in range(round(PROBE_SECONDS / RECONNECT_SECONDS)):
                    for notice in connection.notifies(timeout=RECONNECT_SECONDS):
                        self.working = answered = True
                        self._heard(notice.payload)
                    if self._closed.is_set():
                        return
                self.working = answered
