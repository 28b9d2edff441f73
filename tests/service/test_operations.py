import re
import socket

import psutil
from typer.testing import CliRunner

from clarsta.cli import app
from clarsta.sessions import monitoring
from clarsta.settings import Settings, misspelt_variables
from tests.service.support import Api, eventually, ok, refused, serving


def clarsta(*arguments, env=None):
    return CliRunner().invoke(app, list(map(str, arguments)), env=env)


def test_metrics_count_requests_by_route_and_what_is_stored(api):
    asks = 'clarsta_http_requests_total{method="GET",route="/v1/sessions/{session_id}/next-points",status="200"}'
    names = (asks, "clarsta_evaluations ", "clarsta_failed_evaluations ", 'clarsta_sessions{status="running"}')
    before = [api.metric(name) for name in names]
    run = api.with_open_round()
    run.ask()
    run.tell({2: None})
    assert [api.metric(name) - earlier for name, earlier in zip(names, before, strict=True)] == [1, 2, 1, 1]
    assert run.id not in api.get("/metrics").text


def test_an_error_of_the_servers_own_is_a_problem_document_with_an_id_and_no_details(api, monkeypatch, caplog):
    monkeypatch.setattr(monitoring, "summaries", lambda *_: 1 / 0)
    response = api.get("/v1/sessions", headers={"X-Request-Id": "job-17"})
    assert "division" not in refused(response, 500)
    assert response.headers["x-request-id"] == "job-17"
    assert "ZeroDivisionError" in caplog.text


def test_the_schema_is_whole_and_its_example_works(api):
    schema = api.get("/openapi.json")
    models = ok(schema)["components"]["schemas"]
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', schema.text)) == set(models)
    assert "HTTPValidationError" not in models
    ok(api.post("/v1/sessions", json=models["Spec"]["examples"][0]), 201)


def test_the_log_has_a_line_for_each_request_with_its_id_and_nothing_else_of_the_users(start_server, sqlite_url):
    server, key = start_server(sqlite_url), f"clarsta_{'1' * 8}_{'a' * 48}"
    with Api(server.url, key) as api:
        request_id = api.get(f"/v1/sessions/{key}%0Aforged%1B?key={key}").headers["x-request-id"]
    assert server.stop() == 0
    assert sqlite_url.removeprefix("sqlite:///") in server.log
    assert f"INFO [{request_id}] GET /v1/sessions/clarsta_11111111_...\\nforged\\x1b 422" in server.log
    assert "aaaa" not in server.log


def test_several_processes_share_their_metrics_drain_together_and_end_with_their_parent(
    start_server, sqlite_url, background
):
    server = start_server(sqlite_url, "--workers", "2")
    with Api(server.url) as api:
        api.headers["Connection"] = "close"
        run = api.create()
        run.ask(worker="holder")
        asks = [background(run.ask, worker=f"w{number}", wait=60) for number in range(12)]
        api.wait_for_waiters(12)
        assert [api.metric('clarsta_http_requests_total{method="POST"') for _ in range(5)] == [1] * 5
        children = psutil.Process(server.process.pid).children()
        server.process.kill()
        assert [ask.result(30)["status"] for ask in asks] == ["running"] * 12
    eventually(lambda: not any(child.is_running() and child.status() != "zombie" for child in children))


def test_serve_says_why_it_cannot_start(sqlite_url, monkeypatch):
    monkeypatch.setattr("clarsta.logs.configure", lambda level: None)
    serve = ("serve", "--database", sqlite_url)
    assert "--allow-anonymous" in clarsta(*serve, "--host", "0.0.0.0").stderr
    assert "CLARSTA_WORKERS must be a whole number" in clarsta(*serve, env={"CLARSTA_WORKERS": "two"}).stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = clarsta(*serve, env={"CLARSTA_PORT": str(taken.getsockname()[1])})
    assert (result.exit_code, "already in use" in result.stderr) == (1, True)


def test_a_backup_of_a_live_database_is_one_file_that_carries_on_the_same_run(sqlite_url, tmp_path):
    copy = tmp_path / "copies" / "copy.db"
    copy.parent.mkdir()
    with serving(sqlite_url) as api:
        run = api.create(parameters={"max_evaluations": 25})
        run.drive(rounds=3)
        assert clarsta("backup", copy, "--database", sqlite_url).exit_code == 0
        rest = run.drive()
    assert list(copy.parent.iterdir()) == [copy]
    with serving(f"sqlite:///{copy}") as api:
        assert run.through(api).drive() == rest


def test_a_backup_destroys_nothing_and_says_what_it_cannot_do(sqlite_url, tmp_path):
    def complaint(target, *options, url=sqlite_url):
        result = clarsta("backup", tmp_path / target, "--database", url, *options)
        assert result.exit_code == 1
        return result.stderr

    assert "no database" in complaint("copy.db")
    clarsta("keys", "list", "--database", sqlite_url)
    assert "--overwrite" in complaint("clarsta.db")
    assert "itself" in complaint("clarsta.db", "--overwrite")
    assert "Cannot write" in complaint("none/copy.db")
    assert "pg_dump" in complaint("copy.db", url="postgresql://localhost/lab")


def test_a_variable_that_is_nearly_a_setting_is_noticed(monkeypatch):
    for name in ("REQUIRE_KEY", "DATABASE_URL", "LOG_LEVEL", "KEY", "URL", "PUBLISH"):
        monkeypatch.setenv(f"CLARSTA_{name}", "DEBUG")
    meant = {"CLARSTA_REQUIRE_KEY": "CLARSTA_REQUIRE_KEYS", "CLARSTA_DATABASE_URL": "CLARSTA_DATABASE"}
    assert misspelt_variables() == meant
    assert Settings().log_level == "debug"
