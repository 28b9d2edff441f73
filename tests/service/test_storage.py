import socket
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import event, func, select, text
from sqlalchemy.engine import Engine

from clarsta.server import StartupError
from clarsta.sessions import progress
from clarsta.sessions.cache import ENTRY_BYTES, Cache
from clarsta.storage import deletion, history, schema, tables
from clarsta.storage.database import Database
from clarsta.storage.errors import Unavailable
from clarsta.storage.rounds import StoredRound
from clarsta.storage.states import PackedArray
from tests.service.support import eventually, ok, refused, serving


@pytest.fixture
def database(database_url):
    with closing(Database(database_url)) as database:
        yield database


def test_the_migrations_make_exactly_the_tables(database):
    schema.upgrade(database)
    with database.read() as transaction:
        assert compare_metadata(MigrationContext.configure(transaction), tables.metadata) == []


def test_a_newer_database_is_refused_untouched(database, database_url):
    with database.write() as transaction:
        transaction.execute(text("CREATE TABLE alembic_version (version_num TEXT)"))
        transaction.execute(text("INSERT INTO alembic_version VALUES ('9999')"))
    before = database.is_sqlite and database.path.read_bytes()
    with pytest.raises(StartupError, match="newer than this release"), serving(database_url):
        pass
    assert before == (database.is_sqlite and database.path.read_bytes())
    with database.read() as transaction:
        assert not transaction.dialect.has_table(transaction, "sessions")


def test_a_server_is_not_ready_once_the_schema_is_anothers_or_gone(database, database_url):
    with serving(database_url) as api:
        ok(api.get("/readyz"))
        ok(api.head("/readyz"))
        with database.write() as transaction:
            transaction.execute(text("UPDATE alembic_version SET version_num = '9999'"))
        refused(api.get("/readyz"), 503)
        with database.write() as transaction:
            for table in ("alembic_version", "api_keys"):
                transaction.execute(text(f"DROP TABLE {table}"))
        refused(api.get("/readyz"), 503)
        refused(api.get("/v1/sessions"), 503)
        ok(api.get("/healthz"))


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("clarsta.db", "sqlite:///"),
        ("sqlite://", "must be a file"),
        ("sqlite:///{folder}/clarsta.db?mode=ro", "no options such as 'mode'"),
        ("postgresql://ada:secret@/lab?host={folder}&port=abc", "cannot be read"),
        ("mysql://ada:secret@localhost/lab", "no support for mysql"),
        ("sqlite:///{folder}/none/clarsta.db", "folder does not exist"),
        ("sqlite:///{folder}/notes.txt", "not a database"),
        ("sqlite:///{folder}/other.db", "another program's table 'sessions'"),
        ("postgres://ada:secret@/lab?host={folder}", "Cannot use postgresql://ada"),
    ],
)
def test_an_unusable_database_is_explained_without_its_password(tmp_path, url, words):
    (tmp_path / "notes.txt").write_text("Not a database. " * 100)
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE sessions (id)")
    with pytest.raises(StartupError, match=words) as raised, serving(url.format(folder=tmp_path)):
        pass
    assert "secret" not in str(raised.value)


def test_a_busy_database_is_a_503_and_then_recovers(database, database_url):
    with serving(database_url, database_timeout=0.3) as api:
        run = api.create()
        with database.write() as transaction:
            transaction.execute(select(tables.sessions).with_for_update())
            response = run.post([{"id": 1, "value": 1}])
            assert run.get()["evaluations"] == 0
        refused(response, 503)
        assert response.headers["retry-after"]
        assert run.tell({1: 1})["accepted"] == 1


def test_a_frozen_postgresql_is_a_503_and_then_recovers(postgres, monkeypatch):
    url = postgres.new_database()
    with serving(url, database_timeout=0.5) as api:
        run = api.create()
        with postgres.frozen(), monkeypatch.context() as as_on_windows:
            as_on_windows.setattr(socket.socket, "shutdown", lambda *_: None)  # it wakes no waiting thread there
            refused(run.post([{"id": 1, "value": 1}]), 503)
        assert run.tell({1: 1})["accepted"] == 1


def test_a_connection_lost_in_the_middle_of_a_tell_is_a_503_and_the_next_tell_works(postgres, monkeypatch):
    add = history.add_evaluations

    def after_a_cut(transaction, *arguments):
        postgres.execute(f"SELECT pg_terminate_backend({transaction.scalar(select(func.pg_backend_pid()))}, 60000)")
        add(transaction, *arguments)

    with serving(postgres.new_database()) as api:
        run = api.with_open_round()
        with monkeypatch.context() as patch:
            patch.setattr(history, "add_evaluations", after_a_cut)
            refused(run.post([{"id": 2, "value": 1}]), 503)
        assert run.tell({2: 1})["accepted"] == 1


def test_a_long_statement_is_not_taken_for_a_frozen_postgresql(postgres):
    with closing(Database(postgres.new_database(), timeout=0.1)) as database, database.read() as transaction:
        assert transaction.execute(text("SELECT 1 FROM pg_sleep(0.5)")).scalar() == 1


def test_deleting_a_session_leaves_no_row_behind(database, database_url):
    with serving(database_url) as api:
        run = api.create(parameters={"method": "classic"}, fit={"size": 3}, outputs=[{"name": "first"}])
        run.drive(lambda x: (x, x[:1]), rounds=4)
        ok(run.post([], headers={"Idempotency-Key": "k"}, next=True, worker="w"))
        with database.read() as transaction:
            filled = [table for table in tables.metadata.sorted_tables if transaction.execute(select(table)).first()]
        ok(api.delete(run.path), 204)
    assert set(tables.metadata.sorted_tables) - set(filled) == {tables.api_keys}
    with database.read() as transaction:
        assert not any(transaction.execute(select(func.count()).select_from(table)).scalar() for table in filled)


def test_other_sessions_go_on_between_the_spells_of_a_deletion(sqlite_url, monkeypatch):
    write, accepted = Database.write, []

    def after_another_writer(database):
        if database.is_sqlite:  # the servers on PostgreSQL that other tests share write now and then
            with monkeypatch.context() as patch:
                patch.setattr(Database, "write", write)
                accepted.append(other.tell([{"x": [0] * 3, "value": 1}])["accepted"])
        return write(database)

    monkeypatch.setattr(deletion, "SPELL_SECONDS", 0)
    with serving(sqlite_url) as api:
        run, other = api.create(parameters={"method": "classic"}), api.create()
        run.drive(rounds=3)
        rows = run.get()["evaluations"]
        monkeypatch.setattr(Database, "write", after_another_writer)
        ok(api.delete(run.path), 204)
        assert other.get()["evaluations"] == sum(accepted) > rows


def test_a_deletion_that_is_cut_short_hides_the_session_and_is_finished_at_the_next_start(
    database, database_url, monkeypatch
):
    def lost(*_):
        raise Unavailable("the database is lost")

    def stored():
        with database.read() as transaction:
            return transaction.execute(select(func.count()).select_from(tables.sessions)).scalar()

    spec = {"json": {"dimension": 2}, "headers": {"Idempotency-Key": "k"}}
    with serving(database_url) as api, monkeypatch.context() as patch:
        patch.setattr(deletion, "erase", lost)
        path = api.post("/v1/sessions", **spec).headers["location"]
        ok(api.delete(path), 204)
        refused(api.get(path), 404)
        assert (ok(api.get("/v1/sessions"))["items"], api.metric("clarsta_sessions")) == ([], 0)
        assert api.post("/v1/sessions", **spec).headers["location"] != path
    assert stored() == 2
    with serving(database_url):
        eventually(lambda: stored() == 1)


def test_no_request_of_a_run_makes_sqlite_go_through_a_history(sqlite_url, monkeypatch):
    """Counts the steps of SQLite's virtual machine, which unlike time do not depend on the machine's load."""
    steps = [0]

    def count():
        steps[0] += 1

    def watch(connection, _):
        connection.set_progress_handler(count, 10)

    def cost(run):
        before = steps[0]
        run.drive(rounds=4)
        run.ask(worker="w")
        ok(run.withdraw(3), 204)
        assert run.tell(dict.fromkeys(range(1, 31), 9))["duplicates"] == 30
        for suffix in ("", "/workers", "/iterations", "/evaluations"):
            run.get(suffix)
        run.get("/progress", points=50)
        run.get("/evaluations", failed=True, limit=5)
        run.get("/evaluations", order="newest", limit=20, include_x=True)
        return steps[0] - before

    monkeypatch.setattr(progress, "BLOCK", 1000)
    event.listen(Engine, "connect", watch)
    try:
        with serving(sqlite_url) as api:
            short, long = (api.create(2, {"method": "classic"}) for _ in range(2))
            for run, size in ((short, 1100), (long, 11_000)):
                run.tell([{"x": [0, 0], "value": value} for value in (None, -1e9, *[9] * size)])
            with closing(Database(sqlite_url)) as database, database.write() as transaction:
                # All but two now pass for the method's points, as a restart reads the user's own again.
                transaction.execute(text("UPDATE evaluations SET iteration = 1 WHERE number > 2"))
            assert cost(long) < 1.2 * cost(short)
    finally:
        event.remove(Engine, "connect", watch)


def test_a_round_shares_an_earlier_base_where_that_saves_room_and_its_points_stay_the_same():
    earlier = StoredRound.of_point(1, np.zeros(6), True)
    for x, base_id in (([0.0] * 6, 1), ([-0.0, 0, 0, 0, 0, 2], 1), ([1.0, 2, 3, 4, 0, 0], 2)):
        shared = StoredRound.of_point(2, np.array(x), True).sharing_base(earlier)
        assert (shared.base_id, shared.x(2).tobytes()) == (base_id, np.array(x).tobytes())


@pytest.mark.parametrize("array", [np.array(1.5), np.zeros((0, 3)), np.eye(2, dtype=bool), np.arange(3, dtype=">i4")])
def test_an_array_is_stored_little_endian_and_comes_back(array):
    packed = PackedArray.of(array)
    assert packed.dtype[0] in "<|"
    assert packed.unpacked().shape == array.shape
    assert np.array_equal(packed.unpacked(), array)


def test_the_cache_drops_what_was_used_longest_ago_but_keeps_one_entry_of_any_size():
    cache = Cache(2 * ENTRY_BYTES)
    cache.put(1, "a", 0)
    cache.put(2, "b", 0)
    cache.get(1)
    cache.put(3, "c", 0)
    assert [cache.get(key) for key in (1, 2, 3)] == ["a", None, "c"]
    cache.put(4, "d", 10**9)
    assert [cache.get(key) for key in (1, 3, 4)] == [None, None, "d"]
