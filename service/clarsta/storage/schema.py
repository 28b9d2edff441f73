"""Brings a database's schema up to date, and refuses one that a later release wrote."""

import time
from functools import cache
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import exc, func, inspect, select

from clarsta.storage.database import Database, Transaction, cause_of
from clarsta.storage.errors import Unavailable, UnusableDatabase
from clarsta.storage.tables import metadata

MIGRATION_LOCK = int.from_bytes(b"clarsta")


def upgrade(database: Database) -> None:
    """Safe to call from several servers at once: one migrates, and the others wait for it."""
    if database.is_sqlite and not database.path.parent.is_dir():
        raise UnusableDatabase(f"Cannot use {database}: its folder does not exist.")
    try:
        with database.read() as transaction:
            revision = _known_revision(database, transaction)
        if database.is_sqlite:
            _use_write_ahead_log(database)
        if revision != _revisions()[0]:
            _migrate(database)
    except (Unavailable, exc.DBAPIError) as error:
        raise UnusableDatabase(f"Cannot use {database}: {cause_of(error)}") from error


def is_current(database: Database) -> bool:
    with database.read() as transaction:
        return MigrationContext.configure(transaction).get_current_revision() == _revisions()[0]


def _migrate(database: Database) -> None:
    with database.write() as transaction:
        if not database.is_sqlite:
            transaction.exec_driver_sql("SET LOCAL lock_timeout = 0")
            transaction.execute(select(func.pg_advisory_xact_lock(MIGRATION_LOCK)))
        _known_revision(database, transaction)
        config = _config()
        config.attributes["connection"] = transaction
        command.upgrade(config, "head")


def _known_revision(database: Database, transaction: Transaction) -> str | None:
    revision = MigrationContext.configure(transaction).get_current_revision()
    if revision is None:
        if taken := set(inspect(transaction).get_table_names()) & set(metadata.tables):
            raise UnusableDatabase(f"{database} holds another program's table {min(taken)!r}. Give an empty database.")
    elif revision not in _revisions():
        raise UnusableDatabase(
            f"{database} has schema {revision!r}, which is newer than this release of clarsta (or another program's)."
            " It was left untouched. Upgrade clarsta, or give another database."
        )
    return revision


def _use_write_ahead_log(database: Database) -> None:
    # The switch takes no notice of the busy timeout, so it can fail when two servers start together.
    deadline = time.monotonic() + database.timeout
    while True:
        try:
            with database.engine.connect() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
            return
        except exc.OperationalError as error:
            if "locked" not in cause_of(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _config() -> Config:
    # A wheel has the migrations inside this package; a checkout has them at its top.
    here = Path(__file__).resolve().parent
    folder = here / "migrations" if (here / "migrations").is_dir() else here.parents[2] / "alembic"
    config = Config()
    config.set_main_option("script_location", str(folder).replace("%", "%%"))
    return config


@cache
def _revisions() -> list[str]:
    """Newest first."""
    return [script.revision for script in ScriptDirectory.from_config(_config()).walk_revisions()]
