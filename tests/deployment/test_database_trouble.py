"""A database that is busy, full or lost costs a 503 and nothing else, and the server recovers by itself."""

import sys
from contextlib import contextmanager
from typing import NamedTuple

import psutil
import pytest

from tests.deployment.support import PROMPT, connected, is_sqlite
from tests.postgres import Postgres
from tests.servers import ForkedServer
from tests.service.support import Api, ids, ok, refused

# A test cannot fill a disk. This raises PostgreSQL's own error for that, at the worst moment: the commit.
FULL_DISK = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
    AS $$ BEGIN RAISE 'No space left on device' USING ERRCODE = 'disk_full'; END $$;
CREATE CONSTRAINT TRIGGER no_room AFTER INSERT OR UPDATE ON sessions
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION no_room();
"""


class Site(NamedTuple):
    server: ForkedServer
    api: Api
    database_url: str
    postgres: Postgres | None


@contextmanager
def site_on(database_url, folder, postgres=None):
    env = {"CLARSTA_DATABASE_TIMEOUT": "0.5", "CLARSTA_LOG_LEVEL": "warning"}
    server = ForkedServer(database_url, folder / "server.log", env=env)
    try:
        with Api(server.start().url) as api:
            yield Site(server, api, database_url, postgres)
    finally:
        server.kill()


@pytest.fixture(scope="module")
def sqlite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sqlite")
    with site_on(f"sqlite:///{folder / 'clarsta.db'}", folder) as site:
        yield site


@pytest.fixture(scope="module")
def postgresql(own_postgres, tmp_path_factory):
    with site_on(own_postgres.new_database(), tmp_path_factory.mktemp("postgresql"), own_postgres) as site:
        yield site


@contextmanager
def busy(site):
    with connected(site.database_url) as connection:
        connection.execute("BEGIN IMMEDIATE" if is_sqlite(site.database_url) else "BEGIN; LOCK sessions IN SHARE MODE")
        yield


@contextmanager
def no_file_can_grow(site):
    if sys.platform != "linux":
        pytest.skip("sets a limit on another process")
    process = psutil.Process(site.server.process.pid)
    usual = process.rlimit(psutil.RLIMIT_FSIZE)
    process.rlimit(psutil.RLIMIT_FSIZE, (4096, usual[1]))  # room for the server's log, but not for one page of data
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_FSIZE, usual)


@contextmanager
def full(site):
    with connected(site.database_url) as connection:
        connection.execute(FULL_DISK)
        try:
            yield
        finally:
            connection.execute("DROP FUNCTION no_room CASCADE")


@contextmanager
def stopped(site):
    site.postgres.stop()
    try:
        yield
    finally:
        site.postgres.start()


@contextmanager
def crashed(site):
    site.postgres.crash()
    try:
        yield
    finally:
        site.postgres.start()


@pytest.mark.parametrize(
    ("backend", "trouble"),
    [("sqlite", busy), ("sqlite", no_file_can_grow), *(("postgresql", each) for each in (busy, full, stopped))],
)
def test_a_write_is_refused_whole_and_the_run_then_goes_on_as_if_unbroken(request, backend, trouble):
    site = request.getfixturevalue(backend)
    run, unbroken = (site.api.with_open_round({"max_evaluations": 20}) for _ in range(2))
    sessions, values = ok(site.api.get("/v1/sessions")), {point_id: point_id / 7 for point_id in range(2, 8)}
    with trouble(site):
        for response in (
            run.post([{"id": point_id, "value": value} for point_id, value in values.items()]),
            site.api.post("/v1/sessions", json={"dimension": 2}),
        ):
            refused(response, 503)
            assert int(response.headers["retry-after"]) > 0
        ok(site.api.get("/healthz"))

    assert ok(site.api.get("/v1/sessions")) == sessions
    assert run.tell(values) == unbroken.tell(values)
    assert run.drive() == unbroken.drive()
    assert "Traceback" not in site.server.log


def test_a_server_is_not_ready_while_postgresql_is_down_and_its_workers_wait_on(postgresql, background):
    api = postgresql.api
    run = api.create()
    run.ask(worker="holder")
    waiting = background(run.ask, worker="patient", wait=60)
    api.wait_for_waiters(1)
    with crashed(postgresql):
        refused(api.get("/readyz"), 503)
        refused(api.get(run.path), 503)
    ok(api.get("/readyz"))
    assert not waiting.done()
    run.tell({1: 1})
    assert ids(waiting.result(PROMPT)) == [2]
