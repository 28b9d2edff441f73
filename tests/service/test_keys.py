from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import text
from typer.testing import CliRunner

from clarsta.cli import app
from clarsta.storage.database import Database
from tests.service.support import Api, ids, ok, refused, serving


def clarsta_keys(url, *arguments):
    return CliRunner().invoke(app, ["keys", *arguments, "--database", url])


def new_key(url, *arguments):
    (key,) = clarsta_keys(url, "create", *arguments).stdout.splitlines()
    return key


@pytest.fixture(scope="module")
def lab(new_database):
    """A server that had a session before it got its keys."""
    url = new_database()
    with serving(url, operator_key="operator") as stranger:
        early = stranger.create()
        keys = {"ada": new_key(url, "ada"), "bob": new_key(url, "bob"), "reader": new_key(url, "ada", "--read-only")}
        apis = {name: Api(stranger.url, key) for name, key in (keys | {"operator": "operator"}).items()}
        yield SimpleNamespace(url=url, early=early, keys=keys, stranger=stranger, **apis)
        for api in apis.values():
            api.close()


def test_once_a_key_exists_every_route_with_data_needs_one(lab):
    paths = ok(lab.stranger.get("/openapi.json"))["paths"]
    for path in set(paths) - {"/healthz", "/readyz"}:
        for method in paths[path]:
            response = lab.stranger.request(method, path.format(session_id=lab.early.id, point_id=1))
            refused(response, 401)
            assert response.headers["www-authenticate"] == "Bearer"
    refused(lab.stranger.get("/v1/sessions", headers={"Authorization": f"Bearer {lab.keys['ada']}0"}), 401)
    assert [lab.stranger.get(path).status_code for path in ("/healthz", "/readyz", "/")] == [200] * 3
    assert lab.bob.get("/metrics").status_code == 200


def test_the_first_keys_name_gets_the_earlier_sessions(lab):
    assert lab.early.through(lab.ada).get()["id"] == lab.early.id
    refused(lab.bob.get(lab.early.path), 404)


def test_anothers_session_looks_like_none_at_all(lab):
    run = lab.ada.create()
    missing = refused(lab.bob.get("/v1/sessions/" + "0" * 20), 404)
    for suffix in (
        "",
        "/spec",
        "/next-points",
        "/evaluations",
        "/evaluations.csv",
        "/iterations",
        "/progress",
        "/workers",
    ):
        assert refused(lab.bob.get(run.path + suffix), 404) == missing
    other = run.through(lab.bob)
    for response in (
        other.post([{"id": 1, "value": 1}]),
        other.post([{"x": [1], "value": 1}]),
        other.patch(name="x"),
        other.withdraw(1),
        lab.bob.delete(f"{run.path}/leases?worker=w"),
        lab.bob.delete(run.path),
    ):
        assert refused(response, 404) == missing
    assert run.id not in lab.bob.get("/v1/sessions").text


def test_idempotency_keys_are_each_names_own(lab):
    request = {"json": {"dimension": 1}, "headers": {"Idempotency-Key": "same"}}
    assert len({ok(api.post("/v1/sessions", **request), 201)["id"] for api in (lab.ada, lab.bob)}) == 2


def test_a_read_only_key_reads_but_neither_writes_nor_leases(lab):
    run = lab.ada.create().through(lab.reader)
    assert ok(lab.reader.get("/v1/key")) == {"name": "ada", "read_only": True}
    assert ids(run.ask()) == [1]
    for response in (
        lab.reader.get(f"{run.path}/next-points?worker=w"),
        lab.reader.post("/v1/sessions", json={"dimension": 1}),
        run.post([{"id": 1, "value": 1}]),
        run.patch(name="x"),
        lab.reader.delete(run.path),
    ):
        assert "read-only" in refused(response, 403)


def test_a_key_can_be_replaced_without_losing_work_and_stops_working_at_once(lab, background):
    old = new_key(lab.url, "cy")
    with Api(lab.ada.url, old) as before, Api(lab.ada.url, new_key(lab.url, "cy")) as after:
        run = before.create()
        run.ask(worker="holder")
        waiting = background(before.get, f"{run.path}/next-points?worker=w&wait=60")
        telling = background(run.tell, [{"x": [0] * 3, "value": 2}], next=True, worker="v", wait=60)
        after.wait_for_waiters(2)
        assert clarsta_keys(lab.url, "revoke", old.split("_")[1]).exit_code == 0
        refused(before.get(run.path), 401)
        assert run.through(after).tell({1: 1})["accepted"] == 1
        refused(waiting.result(), 401)
        assert (telling.result()["accepted"], telling.result()["next"]["points"]) == (1, [])
    assert "revoked" in clarsta_keys(lab.url, "list").stdout
    assert "No key" in clarsta_keys(lab.url, "revoke", "nobody").stderr


def test_no_secret_is_stored_or_listed(lab):
    with closing(Database(lab.url)) as database, database.read() as transaction:
        stored = str(transaction.execute(text("SELECT * FROM api_keys")).all())
    listed = clarsta_keys(lab.url, "list").stdout
    for key in lab.keys.values():
        _, key_id, secret = key.split("_")
        assert key_id in listed
        assert secret not in stored + listed


def test_the_operator_sees_all_and_its_sessions_can_be_given_to_a_name(lab):
    assert lab.bob.create().through(lab.operator).get()
    run = lab.operator.create()
    refused(lab.bob.get(run.path), 404)
    assert clarsta_keys(lab.url, "adopt", "nobody").exit_code == 1
    assert clarsta_keys(lab.url, "adopt", "bob").exit_code == 0
    assert run.through(lab.bob).get()


def test_revoking_the_last_key_does_not_open_the_server(sqlite_url):
    new_key(sqlite_url, "ada")
    clarsta_keys(sqlite_url, "revoke", "ada")
    with serving(sqlite_url) as api:
        refused(api.get("/v1/sessions"), 401)


def test_keys_can_be_required_before_there_is_one(sqlite_url):
    with serving(sqlite_url, require_keys=True) as api:
        refused(api.get("/v1/sessions"), 401)


def test_with_keys_any_host_name_will_do(lab):
    for path in ("/", "/v1/sessions"):
        assert lab.ada.get(path, headers={"Host": "lab.example"}).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "other.example"},
        {"Host": "localhost.other.example:8000"},
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
    ],
)
def test_without_keys_a_foreign_host_or_page_is_refused(api, headers):
    assert "no keys" in refused(api.get("/v1/sessions", headers=headers), 403)
    assert api.get("/healthz", headers=headers).status_code == 200


def test_without_keys_its_own_names_and_pages_are_served(sqlite_url):
    with serving(sqlite_url, allowed_hosts="lab.example, other") as api:
        for host in ("localhost:9000", "[::1]:8000", "Lab.Example"):
            headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
            assert ok(api.get("/v1/key", headers=headers)) == {"name": None, "read_only": False}
        assert api.get("/", headers={"Sec-Fetch-Site": "cross-site"}).status_code == 200
        refused(api.get("/", headers={"Host": "other.example"}), 403)


def test_a_round_that_a_read_only_key_has_seen_is_not_planned_anew(lab):
    run = lab.ada.create()
    seen = run.through(lab.reader).ask()
    run.tell([{"x": [0.5, 0.5, 0.5], "value": 1}])
    assert run.ask() == seen
