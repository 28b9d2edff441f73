"""Servers that are killed, stopped and started again."""

import socket
import time
from contextlib import suppress
from datetime import datetime

import httpx
import numpy as np
import psutil
import pytest

from tests.deployment.support import NOTHING_YET, PROMPT, answers
from tests.service.support import Api, bowl, eventually, ids


def bumpy(x):
    return bowl(x) + bowl(x[::-1]) ** 1.5


def waves(x):
    return np.sin(np.cumsum(x) + bowl(x) / 100).tolist()


def refuses_connections(server):
    try:
        socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), PROMPT).close()
    except ConnectionError:
        return True
    return False


def test_after_kill_9_every_acknowledged_value_is_there_and_the_runs_go_on_as_if_unbroken(cluster, background):
    server, api = cluster.servers[0], cluster.apis[0]
    budget, classic = {"max_evaluations": 70}, {"method": "classic", "subspace_dimension": 3}
    specs = [
        ({"dimension": 5, "parameters": budget}, bumpy),
        ({"dimension": 30, "parameters": budget}, bumpy),
        ({"dimension": 30, "parameters": budget | classic}, bumpy),
        ({"dimension": 30, "parameters": budget, "fit": {"observed": [0.5, None, 0.2] * 10}}, waves),
    ]
    runs = {api.create(**spec): function for spec, function in specs}
    acknowledged = {run: {} for run in runs}

    def report_until_cut_off(run):
        with Api(server.url) as own, suppress(httpx.TransportError):
            while values := answers(run.through(own).ask(count=1)["points"], runs[run]):
                run.through(own).tell(values)
                acknowledged[run] |= values

    reporters = [background(report_until_cut_off, run) for run in runs]
    eventually(lambda: all(len(values) >= 15 for values in acknowledged.values()))
    server.kill()
    for reporter in reporters:
        reporter.result(PROMPT)
    server.start()

    assert any(run.get()["status"] == "running" for run in runs)
    for run, (spec, function) in zip(runs, specs, strict=True):
        kept = {item["id"]: item["predictions"] or item["value"] for item in run.history(include_predictions=True)}
        assert acknowledged[run].items() <= kept.items()
        run.drive(function)
        unbroken = cluster.apis[1].create(**spec).drive(function)
        assert {item["id"]: item["x"] for item in run.history(include_x=True)} == unbroken


def test_a_change_of_time_zone_does_nothing_to_a_lease(cluster):
    run = cluster.apis[0].with_open_round()
    assert ids(run.ask(worker="steady", lease=1800)) == [2]
    assert ids(run.ask(worker="gone", lease=0.001)) == [3]
    before = run.get("/workers")["items"][-1], run.history()

    # Fourteen hours east, a lease kept in local time would be long over. PGTZ is the zone of a PostgreSQL connection.
    cluster.servers[0].kill()
    cluster.servers[0].env |= {"TZ": "EAST-14", "PGTZ": "EAST-14"}
    cluster.start()
    assert (run.get("/workers")["items"][-1], run.history()) == before
    assert ids(run.ask(worker="witness", count=6, lease=1800)) == [3, 4, 5, 6, 7]
    expiry = datetime.fromisoformat(run.through(cluster.apis[1]).get("/workers")["items"][-1]["expires_at"])
    assert expiry.timestamp() - time.time() == pytest.approx(1800, abs=PROMPT)


def test_sigterm_answers_those_who_wait_and_finishes_a_request_that_is_under_way(cluster, background):
    server, api = cluster.servers[0], cluster.apis[0]
    run = api.with_open_round()
    run.ask(worker="holder", count=6)
    waiting = background(run.ask, worker="idle", wait=60)
    api.wait_for_waiters(1)

    body = b'{"evaluations": [{"id": 2, "value": 1.5}]}'
    head = f"POST {run.path}/evaluations HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\n"
    with socket.create_connection(("127.0.0.1", api.base_url.port), PROMPT) as slow:
        slow.sendall(f"{head}Content-Length: {len(body)}\r\nExpect: 100-continue\r\n\r\n".encode())
        assert slow.recv(1000).startswith(b"HTTP/1.1 100")  # the server has begun on it
        server.process.terminate()
        assert waiting.result(PROMPT) == NOTHING_YET
        eventually(lambda: refuses_connections(server))
        slow.sendall(body)
        assert slow.recv(1000).startswith(b"HTTP/1.1 200")

    assert server.process.wait(PROMPT) == 0
    assert "Traceback" not in server.log
    survivor = run.through(cluster.apis[1])
    assert survivor.history()[-1]["value"] == 1.5
    assert ids(survivor.ask(worker="holder", count=6)) == [3, 4, 5, 6, 7]


def test_several_processes_make_one_run_replace_one_that_is_killed_and_drain(start_server, own_postgres, background):
    server = start_server(own_postgres.new_database(), "--workers", "2")
    supervisor = psutil.Process(server.process.pid)

    def serving():
        return {child for child in supervisor.children() if "spawn_main" in " ".join(command_of(child))}

    with Api(server.url) as api:
        api.headers["Connection"] = "close"  # so that any process may get any request
        run, unbroken = (api.create(8, {"max_evaluations": 40}) for _ in range(2))
        seen = run.drive(rounds=3)
        victim, _ = serving()
        victim.kill()
        eventually(lambda: len(serving() - {victim}) == 2)
        assert seen | run.drive() == unbroken.drive()

        held = api.create()
        held.ask(worker="holder")
        waiting = [background(held.ask, worker=f"w{number}", wait=60) for number in range(8)]
        api.wait_for_waiters(8)
        children = serving()
        assert server.stop() == 0
        assert [ask.result(PROMPT) for ask in waiting] == [NOTHING_YET] * 8
    assert not any(child.is_running() for child in children)


def command_of(process):
    try:
        return process.cmdline()
    except psutil.Error:
        return []
