"""Runs migrations in the server's transaction, or, from the `alembic` command, on the database in CLARSTA_DATABASE."""

from alembic import context

from clarsta.settings import Settings
from clarsta.storage.database import Database, Transaction
from clarsta.storage.tables import metadata


def migrate(transaction: Transaction) -> None:
    context.configure(connection=transaction, target_metadata=metadata, render_as_batch=True)
    context.run_migrations()


if given := context.config.attributes.get("connection"):
    migrate(given)
else:
    with Database(Settings().database_url()).write() as transaction:
        migrate(transaction)
