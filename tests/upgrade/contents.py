"""What a database holds, read with no help from the service, so in the schema of whichever release wrote it."""

from contextlib import closing, contextmanager

import numpy as np
from sqlalchemy import MetaData, text

from clarsta.storage.database import Database


@contextmanager
def _reading(database_url):
    with closing(Database(database_url)) as database, database.read() as transaction:
        yield transaction


def all_columns(database_url):
    """What each column holds, in the order of their keys."""
    with _reading(database_url) as transaction:
        (schema := MetaData()).reflect(transaction)
        found = {}
        for name, table in schema.tables.items():
            keys = ", ".join(column.name for column in table.primary_key)
            rows = transaction.exec_driver_sql(f"SELECT * FROM {name} ORDER BY {keys}").mappings().all()
            found |= {f"{name}.{column.name}": [row[column.name] for row in rows] for column in table.columns}
    return found


def unused_columns(database_url):
    """Those that are null, false, zero or empty in every row."""
    return {name for name, cells in all_columns(database_url).items() if not any(cells)}


def service_arrays(database_url):
    """The service's own arrays beside the optimizers': each name, with whether the array is empty."""
    query = "SELECT name, length(data) FROM state_arrays WHERE name LIKE :start"
    with _reading(database_url) as transaction:
        return {(name, not length) for name, length in transaction.execute(text(query), {"start": "service.%"})}


def piece_bytes(database_url, session_id):
    """The lengths of the rows that hold a fit's predictions."""
    query = "SELECT length(data) FROM predictions JOIN sessions ON key = session_key WHERE id = :id"
    with _reading(database_url) as transaction:
        return transaction.execute(text(query), {"id": session_id}).scalars().all()


def manifests(database_url):
    """Of each session's optimizer, as the only array of a saved state."""
    with _reading(database_url) as transaction:
        found = transaction.execute(text("SELECT data FROM state_arrays WHERE name = 'manifest'")).scalars()
        return [{"manifest": np.frombuffer(data, np.uint8)} for data in found]
