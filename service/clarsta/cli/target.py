"""Where a command finds its sessions: on a server, or in a database that it serves itself."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from clarsta.cli.quoting import command_line
from clarsta.cli.terminal import as_text, fail
from clarsta.client import ApiError, ClarstaError, Client, Session
from clarsta.client.client import DEFAULT_RETRY_SECONDS

RETRY_SECONDS = 10.0  # where somebody is waiting at the keyboard

UrlOption = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="The server (or CLARSTA_URL; its key goes in CLARSTA_KEY). Without one, the local database is used.",
    ),
]
DatabaseOption = Annotated[
    str | None,
    typer.Option("--database", metavar="URL", help="Use this database, with no server (or CLARSTA_DATABASE)."),
]
SessionArgument = Annotated[str, typer.Argument(metavar="SESSION", help="A session's id, or its name.")]
OutputOption = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write here, not to standard output.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]


@dataclass(frozen=True)
class Target:
    url: str | None
    database: str | None

    @classmethod
    def choose(cls, url: str | None, database: str | None) -> "Target":
        """Options come before the environment, and there a server comes before a database."""
        if url and database:
            raise typer.BadParameter("give --url or --database, not both.")
        if not url and not database:
            url = os.environ.get("CLARSTA_URL")
        return cls(url or None, database or None)

    def command(self, *words: str) -> str:
        """A `clarsta` command line for the same place, fit to print: passwords are left out."""
        options = []
        for option, address in (("--url", self.url), ("--database", self.database)):
            if address:
                options += [option, re.sub(r"(://[^/:@]*:).*@|(password=)[^&]*", _hide_password, address)]
        end = words.index("--") if "--" in words else len(words)
        return command_line(["clarsta", *words[:end], *options, *words[end:]])

    @contextmanager
    def connect(self, retry_seconds: float = DEFAULT_RETRY_SECONDS) -> Iterator[Client]:
        """A client, whose errors end the command with a plain message."""
        try:
            with ExitStack() as stack:
                url, key = self.url, os.environ.get("CLARSTA_KEY")
                if url is None:
                    url, operator_key = stack.enter_context(serving(self.database))
                    key = key or operator_key
                yield stack.enter_context(Client(url, key=key, retry_seconds=retry_seconds))
        except ApiError as error:
            fail(f"{error} The command reads its key from CLARSTA_KEY." if error.status == 401 else str(error))
        except ClarstaError as error:
            fail(str(error))

    def hides_new_sessions(self, client: Client) -> bool:
        """Whether a session made now would belong to nobody, in a database whose server shows each key its own."""
        if self.url or os.environ.get("CLARSTA_KEY"):
            return False
        try:
            with Client(client.url) as stranger:
                next(stranger.sessions(), None)
        except ApiError as refusal:
            return refusal.status == 401
        return False

    def find(self, client: Client, id_or_name: str) -> Session:
        id_or_name = as_text(id_or_name)
        try:
            return client.attach(id_or_name)
        except ApiError as error:
            if error.status != 404:
                raise
        ids = [summary["id"] for summary in client.sessions(name=id_or_name) if summary["name"] == id_or_name]
        if len(ids) == 1:
            return client.attach(ids[0])
        listing = self.command("sessions", "list")
        if ids:
            raise ClarstaError(
                f"{len(ids)} sessions are named {id_or_name!r}, so give an id. The newest is {ids[0]}, "
                f"and this shows them all: {listing}"
            )
        place = f"at {client.url}" if self.url else "in the local database (for a server, add --url)"
        raise ClarstaError(f"There is no session {id_or_name!r} {place}. This shows those that exist: {listing}")


@contextmanager
def serving(database: str | None) -> Iterator[tuple[str, str]]:
    """A server inside this process: its URL, and a key for it that nobody else knows."""
    from threadpoolctl import threadpool_limits

    from clarsta.server import StartupError, running_server

    operator_key = secrets.token_urlsafe(32)
    try:
        # One BLAS thread, as under `clarsta serve`: the same seed gives the same run, and the jobs get the cores.
        with threadpool_limits(1), running_server(database, operator_key=operator_key) as url:
            yield url, operator_key
    except StartupError as error:
        fail(str(error))


def _hide_password(match: re.Match[str]) -> str:
    return f"{match[1]}PASSWORD@" if match[1] else f"{match[2]}PASSWORD"


@contextmanager
def attached(session: str, url: str | None, database: str | None) -> Iterator[Session]:
    target = Target.choose(url, database)
    with target.connect(RETRY_SECONDS) as client:
        yield target.find(client, session)
