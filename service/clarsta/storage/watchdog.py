"""Frees the requests that are stuck on a PostgreSQL that has frozen.

Its machine still acknowledges packets then, so no time-out of TCP fires, and those of the server stand still with it.
"""

import os
import socket
import threading
import time
from contextlib import suppress
from typing import Any

from sqlalchemy import Engine, event


class Watchdog:
    """If a connection has been in use for `timeout` seconds, and a new one gets no answer either, it is broken off.

    A statement that is merely long, such as the deletion of a large session, is left alone.
    """

    def __init__(self, engine: Engine, options: dict[str, Any], timeout: float) -> None:
        self._options = {**engine.dialect.create_connect_args(engine.url)[1], **options}
        self._timeout = timeout
        self._in_use: dict[object, tuple[Any, float]] = {}  # by the pool's record: the connection, and since when
        self._watching = False
        self._lock = threading.Lock()
        event.listen(engine, "checkout", self._taken)
        event.listen(engine, "checkin", self._returned)

    def _taken(self, connection: Any, record: object, _: object) -> None:
        with self._lock:
            self._in_use[record] = connection, time.monotonic()
            if not self._watching:
                self._watching = True
                threading.Thread(target=self._watch, name="clarsta-watchdog", daemon=True).start()

    def _returned(self, _: Any, record: object) -> None:
        with self._lock:
            self._in_use.pop(record, None)

    def _watch(self) -> None:
        while True:
            time.sleep(self._timeout / 2)
            cutoff = time.monotonic() - self._timeout
            with self._lock:
                self._watching = bool(self._in_use)
                if not self._watching:
                    return
                overdue = bool(self._in_use_since(cutoff))
            if overdue and self._is_frozen():
                with self._lock:
                    for connection in self._in_use_since(cutoff):
                        _break_off(connection)

    def _in_use_since(self, cutoff: float) -> list[Any]:
        return [connection for connection, since in self._in_use.values() if since < cutoff]

    def _is_frozen(self) -> bool:
        import psycopg

        try:
            psycopg.connect(**self._options).close()
        except psycopg.Error as error:
            return isinstance(error, psycopg.errors.ConnectionTimeout)
        return False


def _break_off(connection: Any) -> None:
    """The thread that waits on it wakes with an error, as if the server had gone."""
    with (
        suppress(Exception),
        socket.socket(fileno=os.dup(connection.fileno())) as duplicate,
    ):  # it may be closed already
        duplicate.shutdown(socket.SHUT_RDWR)
