"""The way in: one server, and the sessions on it."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, Self

from clarsta.client.connection import Connection
from clarsta.client.encoding import spec_body
from clarsta.client.records import Json, Status
from clarsta.client.session import Session

DEFAULT_URL = "http://127.0.0.1:8000"
DEFAULT_RETRY_SECONDS = 600.0


class Client:
    """A connection to a CLARSTA server, safe to share between threads.

    `url` and `key` default to the variables CLARSTA_URL and CLARSTA_KEY. While the server is away or
    busy, each request is tried again for up to `retry_seconds`; none takes effect twice.
    """

    def __init__(
        self, url: str | None = None, *, key: str | None = None, retry_seconds: float = DEFAULT_RETRY_SECONDS
    ) -> None:
        self._connection = Connection(
            url or os.environ.get("CLARSTA_URL") or DEFAULT_URL, key or os.environ.get("CLARSTA_KEY"), retry_seconds
        )

    @property
    def url(self) -> str:
        return self._connection.url

    def create(self, spec: Mapping[str, Any] | None = None, /, **fields: Any) -> Session:
        """Make a session from the fields of `POST /v1/sessions`, given as a mapping, as keywords, or both.

        Arrays may stand for lists, SciPy's sparse matrices for matrices, infinity for no bound, and NaN for a
        missing measurement. A refused spec raises `ApiError`, whose `errors` name each field and cause.

            client.create(
                variables=[
                    {"name": "rate", "lower": 0.001, "upper": 10, "log": True},
                    {"name": "heat", "lower": 0, "upper": 60, "start": 20},
                    {"name": "turns", "lower": 1, "upper": 40, "step": 1},
                ],
                constraints=[{"type": "linear", "terms": {"heat": 1, "turns": 2}, "upper": 90}],
                outputs=[{"name": "stress", "upper": 200}],
                fit={"observed": [2.1, 3.9, 6.2], "sigma": 0.1},
                parameters={"search": "global", "asynchronous": True, "parallelism": 4},
            )

        Only `variables`, or else `dimension`, is required.
        """
        body = spec_body({**(spec or {}), **fields})
        made = self._connection.call("POST", "/v1/sessions", body=body, once=True)
        return self._session(made["id"], made)

    def attach(self, session_id: str) -> Session:
        """Take up a session that exists, to resume it or to join it from another process."""
        return self._session(session_id, Session(self._connection, session_id).info().json)

    def sessions(self, *, status: Status | None = None, name: str | None = None) -> Iterator[dict[str, Any]]:
        """The summary of each session, newest first. `name` may be any part of one, in any case."""
        return self._connection.pages("/v1/sessions", {"status": status, "name": name})

    def close(self) -> None:
        """Close the connections. The sessions stay on the server."""
        self._connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _session(self, session_id: str, answer: Json) -> Session:
        output_names = [output["name"] for output in answer.get("outputs", ())]
        is_asynchronous = bool(answer["parameters"].get("asynchronous"))
        return Session(self._connection, session_id, answer.get("fit_size"), output_names, is_asynchronous)
