import time
from contextlib import closing

import httpx
import pytest

from clarsta.server import running_server
from clarsta.sessions import service, waiting
from tests.service.support import Api, ids, ok, refused, serving

PROMPT = 30  # seconds: far less than the wait that was asked for, however crowded the machine


@pytest.fixture
def taken(api):
    """A session whose only open point another worker holds."""
    run = api.create(6, {"method": "classic", "subspace_dimension": 6})
    run.ask(worker="holder")
    return run


def test_a_wait_with_no_news_ends_empty(taken):
    began = time.monotonic()
    assert taken.ask(worker="w", wait=0.2) == {"status": "running", "points": []}
    assert time.monotonic() - began >= 0.2


def test_a_new_round_reaches_all_waiting_workers_on_another_server(taken, replica, background):
    asks = [background(taken.through(replica).ask, worker=f"w{number}", wait=60) for number in range(6)]
    replica.wait_for_waiters(6)
    taken.tell({1: 1})
    assert sorted(id_ for ask in asks for id_ in ids(ask.result(PROMPT))) == [2, 3, 4, 5, 6, 7]


def test_postgresql_wakes_another_server_without_polling(postgres, background, monkeypatch):
    monkeypatch.setattr(waiting, "POLL_SECONDS", 3600)
    url = postgres.new_database()
    with serving(url) as first, serving(url) as second:
        run = first.create()
        run.ask(worker="holder")
        ask = background(run.through(second).ask, worker="w", wait=60)
        second.wait_for_waiters(1)
        while not ask.done():  # until the listener has connected, a notice may be missed
            ok(run.patch(status="paused"))
            ok(run.patch(status="running"))
            ok(first.delete(f"{run.path}/leases", params={"worker": "holder"}), 204)
            time.sleep(0.05)
        assert ask.result() != {"status": "running", "points": []}


@pytest.mark.parametrize("status", ["paused", "finished"])
def test_a_wait_ends_when_the_session_stops_running(api, taken, background, status):
    ask = background(taken.ask, worker="w", wait=60)
    api.wait_for_waiters(1)
    ok(taken.patch(status=status))
    assert ask.result(PROMPT) == {"status": status, "points": []}


def test_a_wait_on_a_paused_session_lasts_until_it_is_resumed(api, taken, background):
    ok(taken.patch(status="paused"))
    ask = background(taken.ask, wait=60)
    api.wait_for_waiters(1)
    ok(taken.patch(status="running"))
    assert ids(ask.result(PROMPT)) == [1]


def test_a_wait_ends_when_the_session_is_deleted(api, taken, background):
    ask = background(api.get, f"{taken.path}/next-points?worker=w&wait=60")
    api.wait_for_waiters(1)
    ok(api.delete(taken.path), 204)
    refused(ask.result(PROMPT), 404)


def test_a_waiting_worker_gets_a_point_whose_lease_ends(taken, background):
    taken.ask(worker="holder", lease=0.3)
    assert ids(background(taken.ask, worker="w", wait=60).result(PROMPT)) == [1]


def test_a_worker_that_hung_up_is_leased_nothing(api, taken):
    with Api(api.url) as impatient, pytest.raises(httpx.ReadTimeout):
        impatient.get(f"{taken.path}/next-points?worker=gone&wait=60", timeout=httpx.Timeout(60, read=0.2))
    api.wait_for_waiters(1)
    taken.tell({1: 1})
    api.wait_for_waiters(0)
    assert ids(taken.ask(worker="w")) == [2]


def test_waiting_holds_no_thread_or_connection_has_a_limit_and_ends_at_shutdown(database_url, background, monkeypatch):
    monkeypatch.setattr(service, "THREADS", 1)
    with running_server(database_url, database_connections=1, max_waiting_requests=10) as url:
        api = Api(url)
        run = api.create()
        run.ask(worker="holder")
        asks = [background(run.ask, worker=f"w{number}", wait=60) for number in range(10)]
        api.wait_for_waiters(10)
        response = api.get(f"{run.path}/next-points?worker=more&wait=60")
        assert "CLARSTA_MAX_WAITING_REQUESTS" in refused(response, 429)
        assert response.headers["retry-after"]
        assert run.tell([{"x": [0, 0, 0], "value": 1}], next=True, worker="more", wait=60)["accepted"] == 1
    with closing(api):
        assert [ask.result(PROMPT) for ask in asks] == [{"status": "running", "points": []}] * 10
