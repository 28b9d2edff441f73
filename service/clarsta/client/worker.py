"""The worker loop: lease points, evaluate them, report the values, and leave nothing behind."""

import logging
import os
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from random import uniform
from typing import Any

from clarsta.client.encoding import to_json
from clarsta.client.errors import ApiError, ClarstaError
from clarsta.client.evaluator import Evaluator
from clarsta.client.exchange import Exchange
from clarsta.client.records import Batch, Point, Receipt, Status

logger = logging.getLogger("clarsta.client")

# Short, so that a dead worker's points soon go to another; a living worker keeps renewing.
DEFAULT_LEASE_SECONDS = 60.0
RENEWALS_PER_LEASE = 4
# Quick evaluations travel in batches of about this much work. Slower ones are leased and reported one by one.
BATCH_SECONDS = 0.2
LARGEST_BATCH = 1000
WAIT_SECONDS = 20.0
# The longest pauses of an idle worker: after a wait in vain, and in place of a wait behind a crowded proxy.
GAP_SECONDS = 1.0
CROWDED_GAP_SECONDS = 10.0
# How often a worker with room to spare looks for points that others have given back.
LOOK_AGAIN_SECONDS = 2.0
# How long to keep trying a server on the way out, when somebody may be waiting at the keyboard.
FAREWELL_SECONDS = 5.0


class Worker:
    """Works on one session until it is finished or paused."""

    def __init__(
        self,
        exchange: Exchange,
        evaluator: Evaluator,
        *,
        name: str | None,
        lease: float,
        callback: Callable[[Receipt], object] | None,
    ) -> None:
        self._exchange = exchange
        self._evaluator = evaluator
        # The random part tells apart threads, and containers that share a host name and a process id.
        self._name = name or f"{socket.gethostname()[:40]}-{os.getpid()}-{secrets.token_hex(2)}"
        self._lease = lease
        self._callback = callback
        self._points_per_job = 1
        self._status: Status = "running"  # a worker whose jobs are all busy hears of it only as it renews its leases
        self._leaving = threading.Event()

    def run(self) -> None:
        renewer = threading.Thread(target=self._renew_leases, name="clarsta-leases", daemon=True)
        renewer.start()
        try:
            self._work()
        except ApiError as refusal:
            if refusal.status != HTTPStatus.NOT_FOUND:  # a deleted session wants no values
                self._salvage()
            raise
        except BaseException:
            self._salvage()
            raise
        finally:
            self._leaving.set()
            renewer.join(FAREWELL_SECONDS)
            with suppress(ClarstaError):  # they expire by themselves
                self._exchange.release(self._name, retry_seconds=0)

    def _work(self) -> None:
        evaluator = self._evaluator
        idle = False
        while True:
            batch = self._trade(wait=idle)
            held = evaluator.held_ids()
            queue = deque(point for point in batch if point.id not in held)
            idle = False
            if queue or evaluator.running:
                self._evaluate(queue)
            elif evaluator.doubtful:
                evaluator.accept_doubtful()  # there is nothing else to try the function on
            elif batch.status == "running":
                idle = True
            else:
                return

    def _trade(self, *, wait: bool) -> Batch:
        """Send the finished values, and get this worker's points: those that it holds, and then new ones."""
        evaluator = self._evaluator
        if not evaluator.finished:
            return self._wait_for_points() if wait else self._exchange.ask(self._lease_query())
        receipt, batch = self._exchange.tell_and_ask(evaluator.finished, self._lease_query())
        evaluator.finished = []
        if self._callback:
            self._callback(receipt)
        return batch

    def _wait_for_points(self) -> Batch:
        """With gaps, since idle workers could else hold all of a proxy's connections, and keep every value out."""
        if self._exchange.is_crowded:
            time.sleep(uniform(0, CROWDED_GAP_SECONDS))
            return self._exchange.ask(self._lease_query())
        batch = self._exchange.ask({**self._lease_query(), "wait": WAIT_SECONDS})
        if batch.status == "running" and len(batch) == 0:
            time.sleep(uniform(0, GAP_SECONDS))
        return batch

    def _lease_query(self) -> dict[str, Any]:
        count = self._evaluator.jobs * self._points_per_job + len(self._evaluator.doubtful)
        return {"worker": self._name, "lease": self._lease, "count": count}

    def _evaluate(self, queue: deque[Point]) -> None:
        """Evaluate until there is a reason to talk to the server."""
        evaluator = self._evaluator
        evaluator.longest_seconds = 0.0
        report_by = time.monotonic() + 2 * BATCH_SECONDS
        while True:
            if queue and evaluator.running < evaluator.jobs:
                evaluator.start(queue.popleft())
            elif evaluator.finished:
                # The rest of a quick batch is worth waiting for; a slow evaluation is not.
                quick = self._points_per_job > 1
                if not (evaluator.running and (queue or quick)):
                    break
                evaluator.collect(max(0.0, report_by - time.monotonic()))
            else:
                evaluator.collect(LOOK_AGAIN_SECONDS)
                if not evaluator.finished and evaluator.running < evaluator.jobs and not queue:
                    break
            if evaluator.finished and time.monotonic() >= report_by:
                break
        if evaluator.finished:
            self._resize_batch()

    def _resize_batch(self) -> None:
        fitting = int(BATCH_SECONDS / max(self._evaluator.longest_seconds, 1e-9))
        self._points_per_job = max(1, min(fitting, 2 * self._points_per_job, LARGEST_BATCH // self._evaluator.jobs))

    def _renew_leases(self) -> None:
        while not self._leaving.wait(self._lease / RENEWALS_PER_LEASE):
            with suppress(ClarstaError):  # the loop itself meets any trouble that lasts
                self._status = self._exchange.ask({**self._lease_query(), "count": 1}, retry_seconds=0).status

    def _salvage(self) -> None:
        """Report what is finished, then what the executor cannot cancel. A second Ctrl-C cuts the wait short."""
        try:
            for timeout in (0.0, None):
                self._evaluator.salvage(timeout)
                if self._evaluator.finished:
                    with suppress(ClarstaError):
                        self._exchange.tell(self._evaluator.finished, worker=self._name, retry_seconds=FAREWELL_SECONDS)
                        self._evaluator.finished = []
        finally:
            if unsent := [evaluation.to_json() for evaluation in self._evaluator.finished]:
                logger.error(
                    "These values could not be sent. To keep them, POST this to the session's /evaluations:\n%s",
                    to_json({"evaluations": unsent}).decode(),
                )
