"""Plain HTTP against a real server, with a few short cuts."""

import json
import time
from contextlib import contextmanager

import httpx
import numpy as np
import pytest

from clarsta.server import running_server
from tests.servers import NO_TLS

ROUND = 6  # the size of the round that `Api.with_open_round` leaves open
# For a test that runs no statement which others do not run on both databases.
on_sqlite = pytest.mark.parametrize("new_database", ["sqlite"], indirect=True, scope="session")


def bowl(x):
    x = np.asarray(x)
    return float(np.sum(np.arange(1, len(x) + 1) * (x - 0.3) ** 2))


def strict(response):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    return json.loads(response.content, parse_constant=refuse)


def ok(response, status=200):
    assert response.status_code == status, response.text
    return strict(response) if response.content else None


def refused(response, status, pointer=None):
    """Checks the form of an error, and gives its `detail`."""
    problem = ok(response, status)
    assert response.headers["content-type"] == "application/problem+json"
    assert problem["status"] == status
    assert problem["type"] and problem["title"]
    if pointer is not None:
        assert pointer in [error["pointer"] for error in problem["errors"]], problem
    return problem["detail"]


def ids(answer):
    return [point["id"] for point in answer["points"]]


def entry(point_id, result):
    """A list or an array is predictions, and a pair is a result with its outputs."""
    if isinstance(result, tuple):
        return entry(point_id, result[0]) | {"outputs": _plain(result[1])}
    result = _plain(result)
    return {"id": point_id, "predictions" if isinstance(result, list) else "value": result}


def _plain(given):
    return given.tolist() if isinstance(given, np.ndarray) else given


def eventually(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.01)


class Api(httpx.Client):
    def __init__(self, url, key=None):
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        super().__init__(base_url=url, headers=headers, timeout=120, trust_env=False, verify=NO_TLS)
        self.url = url

    def send_text(self, path, text, **options):
        return self.post(path, content=text, headers={"Content-Type": "application/json"}, **options)

    def create(self, dimension=3, parameters=None, **fields):
        spec = {"dimension": dimension, "constraints": [{"type": "box", "lower": -1, "upper": 1}], **fields}
        spec["parameters"] = {"seed": 1, **(parameters or {})}
        return Run(self, ok(self.post("/v1/sessions", json=spec), 201)["id"])

    def with_open_round(self, parameters=None, **fields):
        """A session whose start, point 1, has the value 10, and whose points 2 to 7 are open."""
        run = self.create(ROUND, {"method": "classic", "subspace_dimension": ROUND, **(parameters or {})}, **fields)
        run.tell({1: 10})
        return run

    def metric(self, start):
        lines = self.get("/metrics").text.splitlines()
        return sum(float(line.rpartition(" ")[2]) for line in lines if line.startswith(start))

    def wait_for_waiters(self, count):
        eventually(lambda: self.metric("clarsta_waiting_requests") == count)


class Run:
    def __init__(self, api, session_id):
        self.api, self.id, self.path = api, session_id, f"/v1/sessions/{session_id}"

    def through(self, api):
        return Run(api, self.id)

    def get(self, suffix="", **query):
        return ok(self.api.get(self.path + suffix, params=query))

    def ask(self, **query):
        return self.get("/next-points", **query)

    def post(self, entries, headers=None, **query):
        return self.api.post(f"{self.path}/evaluations", json={"evaluations": entries}, params=query, headers=headers)

    def tell(self, values, **query):
        entries = [entry(id_, result) for id_, result in values.items()] if isinstance(values, dict) else values
        return ok(self.post(entries, **query))

    def patch(self, **changes):
        return self.api.patch(self.path, json=changes)

    def withdraw(self, point_id):
        return self.api.delete(f"{self.path}/evaluations/{point_id}")

    def history(self, **query):
        return self.all_of("/evaluations", **query)

    def all_of(self, suffix, **query):
        page = self.get(suffix, **query)
        items = page["items"]
        while page["next"]:
            page = self.get(suffix, **query, after=page["next"])
            items += page["items"]
        return items

    def drive(self, function=bowl, rounds=None):
        """Evaluates whole rounds, to the end unless told how many. Gives each point by its id."""
        seen, answer = {}, self.ask()
        while answer["points"] and rounds != 0:
            seen |= {point["id"]: point["x"] for point in answer["points"]}
            answer = self.tell({point["id"]: function(point["x"]) for point in answer["points"]}, next=True)["next"]
            rounds = rounds and rounds - 1
        return seen

    def state(self):
        session = self.get()
        return session["status"], session["stop_reason"]


@contextmanager
def serving(database_url, **settings):
    with running_server(database_url, **settings) as url, Api(url) as api:
        yield api
