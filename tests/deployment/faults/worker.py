"""A worker that sends each request to any replica, loses answers, and now and then dies with its leases."""

import random
import time
from contextlib import ExitStack

import httpx

from tests.deployment.faults.runs import LANES, Sighting, objective, spec_of
from tests.service.support import Api, strict

LEASE_SECONDS = 0.6
WAIT_SECONDS = 5
RETRY_SECONDS = 0.1
HANG_UP_SECONDS = 0.005  # about as long as a server takes, so that the connection breaks before or after the commit

CHANCE_OF_DEATH = 0.02
CHANCE_OF_LATENESS = 0.005
CHANCE_OF_HANGING_UP = 0.03
CHANCE_OF_A_LOST_ANSWER = 0.04


class Abandoned(Exception):
    """The test has failed elsewhere."""


class Worker:
    def __init__(self, number, urls, ledger):
        self._number, self._urls, self._ledger = number, urls, ledger
        self._random = random.Random(f"{ledger.seed}/{number}")
        self._lives = self._reports = 0

    def work(self):
        lane, turn = self._number % len(LANES), -1
        with ExitStack() as stack:
            self._replicas = [stack.enter_context(Api(url)) for url in self._urls]
            while (turn := self._ledger.turn_after(lane, turn)) is not None:
                # Every worker of the lane makes the session, and the key must see to it that there is only one.
                spec = spec_of(self._ledger.seed, lane, turn)
                session, _ = self._send("POST", "/v1/sessions", json=spec, headers={"Idempotency-Key": spec["name"]})
                self._ledger.sessions[session["id"]] = spec
                self._finish(session["id"])

    def _finish(self, session_id):
        path, status, points = f"/v1/sessions/{session_id}", "running", []
        while status == "running":
            if points and self._happens("workers killed", CHANCE_OF_DEATH):
                self._lives, points = self._lives + 1, []
            if points:
                if self._happens("late reports", CHANCE_OF_LATENESS):
                    time.sleep(1.5 * LEASE_SECONDS)
                entries = [self._evaluated(point) for point in points]
                # With no `wait`, so that the acknowledgement comes right after the commit.
                query = self._query() | {"next": True}
                receipt, asked_at = self._send(
                    "POST", f"{path}/evaluations", json={"evaluations": entries}, params=query
                )
                assert receipt["accepted"] + receipt["duplicates"] == len(entries), receipt
                assert receipt["conflicts"] == [], receipt
                self._ledger.acknowledge(session_id, entries, receipt)
                answer = receipt["next"]
            else:
                query = self._query() | {"wait": WAIT_SECONDS}
                answer, asked_at = self._send("GET", f"{path}/next-points", params=query)
            status, points = answer["status"], answer["points"]
            when = query["worker"], asked_at, time.monotonic()
            self._ledger.sightings.extend([Sighting(session_id, each["id"], each["x"], *when) for each in points])

    def _query(self):
        return {"worker": f"{self._number}.{self._lives}", "count": self._random.randint(1, 3), "lease": LEASE_SECONDS}

    def _evaluated(self, point):
        self._reports += 1
        mark = f"{self._number}/{self._reports}"
        return {"id": point["id"], "value": objective(point["x"]), "metadata": {"mark": mark}}

    def _send(self, method, path, **request):
        """Tries until an answer gets through. Gives it, with the time at which that try began."""
        while not self._ledger.abandoned.is_set():
            replica, began = self._random.choice(self._replicas), time.monotonic()
            impatient = self._happens("requests hung up on", CHANCE_OF_HANGING_UP)
            timeout = httpx.Timeout(120, read=self._random.uniform(0.2, 2) * HANG_UP_SECONDS if impatient else 120)
            try:
                response = replica.request(method, path, timeout=timeout, **request)
            except httpx.TransportError as error:
                assert impatient or not isinstance(error, httpx.ReadTimeout), f"{method} {path} got no answer"
            else:
                if response.status_code == 503 and response.headers["retry-after"]:
                    self._ledger.count("answers of 503")
                else:
                    assert response.is_success, f"{method} {path}: {response.text}"
                    if not self._happens("answers dropped", CHANCE_OF_A_LOST_ANSWER):
                        return strict(response), began
            time.sleep(self._random.uniform(0, 2 * RETRY_SECONDS))
        raise Abandoned

    def _happens(self, event, chance):
        happens = self._random.random() < chance and not self._ledger.calm.is_set()
        if happens:
            self._ledger.count(event)
        return happens
