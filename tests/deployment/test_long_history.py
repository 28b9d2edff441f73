"""A long run is as quick as a short one. The test counts what is read, which a busy machine cannot upset."""

import sqlite3
import sys

import psutil
import pytest

from tests.deployment.support import answers, connected, is_sqlite
from tests.service.support import bowl

HISTORY = 100_000
LEAST_ROW_BYTES = 30
# Copies one point of the user's own, as reporting them all would take most of a minute.
COPIES = (
    "WITH RECURSIVE copies(k) AS (SELECT 1 UNION ALL SELECT k + 1 FROM copies WHERE k < {count})"
    " INSERT INTO {table} SELECT {columns} FROM {table}, copies WHERE session_key = {key} AND {which} = {own_id}"
)
OTHERS = "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'clarsta'"


def lengthen(connection, run):
    [own_id] = run.tell([{"x": [1, 1, 1], "value": 1e9}])["own_ids"]
    [key] = connection.execute(f"SELECT key FROM sessions WHERE id = '{run.id}'").fetchone()
    if not isinstance(connection, sqlite3.Connection):
        connection.execute("SET session_replication_role = replica")  # spares a check of each copy's foreign key
    for table, counted in (("rounds", ["id", "base_id"]), ("evaluations", ["point_id", "number", "round_id"])):
        names = [column[0] for column in connection.execute(f"SELECT * FROM {table} LIMIT 0").description]
        columns = ", ".join(f"{name} + k" if name in counted else name for name in names)
        connection.execute(
            COPIES.format(count=HISTORY, table=table, columns=columns, key=key, which=counted[0], own_id=own_id)
        )
    # They now pass for the method's points, as a step reads those of the user's own that are new.
    connection.execute(f"UPDATE evaluations SET iteration = 1 WHERE session_key = {key} AND point_id > {own_id}")
    counts = ", ".join(f"{name} = {name} + {HISTORY}" for name in ("evaluations", "own_evaluations", "last_point_id"))
    connection.execute(f"UPDATE sessions SET {counts} WHERE key = {key}")


def rows_read(connection):
    # A connection hands in its counts when it ends, at the latest.
    connection.execute(f"SELECT pg_terminate_backend(pid, 60000) {OTHERS}")
    return int(connection.execute("SELECT sum(seq_tup_read + idx_tup_fetch) FROM pg_stat_user_tables").fetchone()[0])


def work(run):
    for _ in range(30):
        values = answers(run.ask(worker="w")["points"], bowl)
        assert run.tell(values)["accepted"] == run.tell(values)["duplicates"] == 1
        run.get()
    assert run.tell(dict.fromkeys(range(1, 21), 9))["duplicates"] == 20
    run.get("/evaluations", order="newest", limit=20, include_x=True)
    run.get("/evaluations", failed=True)
    run.get("/progress", points=20)


@pytest.mark.skipif(sys.platform != "linux", reason="counts the bytes that a process reads")
def test_evaluation_100000_reads_no_more_than_evaluation_100(cluster):
    api, process = cluster.apis[0], psutil.Process(cluster.servers[0].process.pid)
    young, old = (api.create(parameters={"method": "classic", "subspace_dimension": 3}) for _ in range(2))

    with connected(cluster.database_url) as connection:

        def read_so_far():
            if is_sqlite(cluster.database_url):
                return process.io_counters().read_chars / LEAST_ROW_BYTES
            return rows_read(connection)

        def cost_of_work(run):
            before = read_so_far()
            work(run)
            return read_so_far() - before

        early = cost_of_work(young)
        lengthen(connection, old)
        late = cost_of_work(old)

    assert old.get()["evaluations"] > HISTORY
    assert 0 < late < early + HISTORY / 4
