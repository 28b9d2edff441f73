"""`clarsta keys ...`: who may use a server. These work on its database, whether or not it is running."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from clarsta.cli.serve import DatabaseOption
from clarsta.cli.terminal import fail, note, out

if TYPE_CHECKING:
    from clarsta.storage.database import Database

app = typer.Typer(no_args_is_help=True, help="Make, list and revoke the keys of a server.")

LONGEST_NAME = 100
NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="A person or a team. Sessions belong to this name.")]


@app.command()
def create(
    name: NameArgument,
    read_only: Annotated[bool, typer.Option("--read-only", help="It can only read this name's sessions.")] = False,
    database: DatabaseOption = None,
) -> None:
    """Print a new key. Once one exists, every request needs one.

    \b
    Example:
      export CLARSTA_KEY=$(clarsta keys create team)
    """
    from clarsta.sessions import keys

    if not (0 < len(name) <= LONGEST_NAME and name.isprintable() and name == name.strip()):
        fail(f"A name has 1 to {LONGEST_NAME} printable characters, with no space at either end.")
    with _opened(database) as opened:
        key = keys.create(opened, name, read_only)
    print(key.secret)
    note(f"Made key {key.id} for {name} in {opened}. Keep it now: it cannot be shown again.")
    if key.adopted:
        note(f"The sessions made before this first key ({key.adopted}) now belong to {name}.")


@app.command("list")
def list_keys(database: DatabaseOption = None) -> None:
    """List the keys, without their secrets."""
    from clarsta.sessions import keys

    with _opened(database) as opened:
        found = keys.every(opened)
    if not found:
        note(f"There are no keys in {opened}.")
        return
    out.print(f"{'ID':10}{'ACCESS':12}{'CREATED (UTC)':18}NAME")
    for key in found:
        access = "revoked" if key.revoked_at else "read-only" if key.read_only else "read-write"
        out.print(f"{key.id:10}{access:12}{datetime.fromtimestamp(key.created_at, UTC):%Y-%m-%d %H:%M}  {key.name}")


@app.command()
def revoke(
    key: Annotated[str, typer.Argument(metavar="ID_OR_NAME", help="A key's id, or a name for all of its keys.")],
    database: DatabaseOption = None,
) -> None:
    """Revoke a key. Its name's sessions stay, for another key of that name."""
    from clarsta.sessions import keys

    with _opened(database) as opened:
        revoked = keys.revoke(opened, key)
    for each in revoked:
        out.print(f"Revoked key {each.id} of {each.name}.")
    if not revoked:
        note("It was revoked already.")


@app.command()
def adopt(name: NameArgument, database: DatabaseOption = None) -> None:
    """Give a name the sessions that were made without a key.

    Such are those that `clarsta run` made on the database itself, with no CLARSTA_KEY.
    """
    from clarsta.sessions import keys

    with _opened(database) as opened:
        out.print(f"Sessions given to {name}: {keys.adopt(opened, name)}.")


@contextmanager
def _opened(url: str | None) -> Iterator["Database"]:
    from clarsta import server
    from clarsta.sessions.errors import NotFound

    try:
        with server.opened_database(server.read_settings(database=url)) as database:
            yield database
    except NotFound as error:
        fail(f"{error} `clarsta keys list` shows them all.")
    except server.StartupError as error:
        fail(str(error))
