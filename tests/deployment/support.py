"""Replicas as real processes, and ways to reach behind them."""

import csv
import io
import sqlite3
from contextlib import closing

import psycopg

from tests.servers import ForkedServer
from tests.service.support import Api

PROMPT = 30  # seconds: far less than any wait that a test asks for, however crowded the machine
NOTHING_YET = {"status": "running", "points": []}


class Cluster:
    """Two replicas on a new database: in `postgres`, or else a SQLite file. Each keeps its port over restarts."""

    def __init__(self, folder, postgres=None):
        self.postgres = postgres
        self.database_url = postgres.new_database() if postgres else f"sqlite:///{folder / 'clarsta.db'}"
        # Giving up on a point changes the run, and in the fault test any point may lose many workers by chance.
        env = {"CLARSTA_MAX_EXPIRED_LEASES": "1000000"}
        self.servers = [ForkedServer(self.database_url, folder / f"replica-{each}.log", env=env) for each in (0, 1)]
        self.apis = []

    def start(self):
        """Starts those that are not running, all at the same moment."""
        down = [server for server in self.servers if server.process is None or server.process.poll() is not None]
        for server in down:
            server.launch()
        for server in down:
            server.wait_until_ready()
        self.apis = self.apis or [Api(server.url) for server in self.servers]
        return self

    def close(self):
        for api in self.apis:
            api.close()
        for server in self.servers:
            server.kill()


def is_sqlite(database_url):
    return database_url.startswith("sqlite:")


def connected(database_url):
    """A connection of another program's, which begins no transaction by itself."""
    if is_sqlite(database_url):
        return closing(sqlite3.connect(database_url.removeprefix("sqlite:///"), isolation_level=None, timeout=PROMPT))
    return closing(psycopg.connect(database_url, autocommit=True))


def answers(points, function):
    return {point["id"]: function(point["x"]) for point in points}


def csv_rows(run):
    response = run.api.get(f"{run.path}/evaluations.csv", params={"include_x": True})
    assert response.status_code == 200
    return list(csv.DictReader(io.StringIO(response.text, newline="")))
