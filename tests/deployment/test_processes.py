"""A server's processes: what they count together, and what happens when one of them ends."""

import shutil
import signal
import time
from contextlib import contextmanager

import psutil
from prometheus_client.parser import text_string_to_metric_families

from clarsta.api import tally_exchange
from clarsta.api.tally import Tally
from tests.deployment.support import PROMPT
from tests.service.support import Api, eventually, ok

KEY_REQUESTS = 'clarsta_http_requests_total{method="GET",route="/v1/key"'


@contextmanager
def frozen(process):
    process.suspend()
    try:
        eventually(lambda: process.status() == psutil.STATUS_STOPPED)
        yield
    finally:
        process.resume()


def test_metrics_need_no_file_and_add_up_over_processes_even_dead_ones(start_server, sqlite_url, tmp_path):
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    env = {"TMPDIR": str(temporary), "PROMETHEUS_MULTIPROC_DIR": str(temporary / "of-another-program")}
    server = start_server(sqlite_url, "--workers", "2", env=env, forked=False)  # the imports must see `env`
    first, second = (
        each for each in psutil.Process(server.process.pid).children() if "spawn_main" in str(each.cmdline())
    )
    assert list(temporary.iterdir()) == []
    shutil.rmtree(temporary)
    with Api(server.url) as api:
        api.headers["Connection"] = "close"
        for other, requests in ((second, 3), (first, 4)):
            with frozen(other):
                for _ in range(requests):
                    ok(api.get("/v1/key"))
        eventually(lambda: api.metric(KEY_REQUESTS) == 7)

        with frozen(first):
            time.sleep(1)  # so that it dies with the supervisor's ping unanswered
            first.send_signal(signal.SIGBUS)
        obituary = f"ERROR [-] Server process {first.pid} died of signal {signal.SIGBUS:d} (Bus"
        eventually(lambda: obituary in server.log, PROMPT)
        with frozen(second):
            ok(api.get("/v1/key"))
        eventually(lambda: api.metric(KEY_REQUESTS) == 8)
        samples = [
            each for family in text_string_to_metric_families(api.get("/metrics").text) for each in family.samples
        ]
    of_route = {(each.name, each.labels.get("le")): each.value for each in samples if "/v1/key" in each.labels.values()}
    durations = "clarsta_http_request_duration_seconds"
    assert of_route[f"{durations}_count", None] == of_route[f"{durations}_bucket", "+Inf"] == 8
    assert of_route[f"{durations}_sum", None] > 0
    assert server.stop() == 0
    assert server.log.count("ERROR") == 1


def test_a_process_that_does_not_answer_is_counted_as_it_last_did_and_a_dead_one_holds_no_request(monkeypatch):
    monkeypatch.setattr(tally_exchange, "PATIENCE_SECONDS", 0.05)
    hub = tally_exchange.Hub()
    link, pipes = hub.__reduce__()
    total = link(*pipes).share(lambda: Tally(waiting=1))
    asked, _ = hub.__reduce__()[1]
    eventually(lambda: total().waiting == 1)

    asked.recv()
    asked.send(other := Tally(waiting=2, seconds={("GET", "/"): 5.0}))
    eventually(lambda: total().waiting == 3)
    assert total().seconds == other.seconds

    asked.close()
    eventually(lambda: total().waiting == 1)
    assert total().seconds == other.seconds


def test_a_closed_terminal_leaves_no_claim_on_the_sqlite_file(start_server, sqlite_url, tmp_path):
    server = start_server(sqlite_url)
    assert (tmp_path / "clarsta.db-claim").exists()
    server.process.send_signal(signal.SIGHUP)
    assert server.process.wait(PROMPT) == 0
    assert not (tmp_path / "clarsta.db-claim").exists()
