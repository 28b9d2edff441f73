"""`clarsta backup`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from clarsta.cli.serve import DatabaseOption
from clarsta.cli.terminal import fail, note


def backup(
    target: Annotated[Path, typer.Argument(metavar="FILE", help="Where to write the copy.")],
    database: DatabaseOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace FILE if it exists.")] = False,
) -> None:
    """Copy a SQLite database safely, even while it is in use.

    It does not change the schema, so it may be run before an upgrade. For PostgreSQL, use pg_dump.

    \b
    To back up, and to restore:
      clarsta backup copy.db
      clarsta serve --database sqlite:///copy.db
    """
    from clarsta.server import StartupError, read_settings
    from clarsta.storage.backup import copy
    from clarsta.storage.database import Database
    from clarsta.storage.errors import UnusableDatabase

    if target.is_dir():
        fail(f"{target} is a folder. Name a file in it.")
    if target.exists() and not overwrite:
        fail(f"{target} exists. Name another file, or add --overwrite.")
    try:
        with closing(Database(read_settings(database=database).database_url())) as source:
            copy(source, target)
    except (StartupError, UnusableDatabase) as error:
        fail(str(error))
    except OSError as error:
        fail(f"Cannot write {target}: {error.strerror}.")
    note(f"Copied {source} to {target} ({target.stat().st_size:,} bytes).")
