"""Calls the user's function, here or on an executor, and turns whatever happens into evaluations."""

import asyncio
import logging
import pickle
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import suppress
from functools import partial
from typing import Any

from clarsta.client.errors import BrokenObjective, ExecutorLost
from clarsta.client.records import Evaluation, Point, Vector
from clarsta.client.results import EvaluationFailed, Explained, Result, Shape, WrongShape, evaluation_of

logger = logging.getLogger("clarsta.client")

Objective = Callable[[Vector], Result | Explained]

# A function may fail near the start and work elsewhere, but rarely at this many points in a row.
FAILURES_BEFORE_GIVING_UP = 5
LOOK_SECONDS = 1.0
# Enough to show what goes wrong; the session's history keeps every error.
ERRORS_LOGGED = 3
ERROR_CHARACTERS = 2000
# From a function that has never worked, these are mistakes in its code, whatever the point.
MISTAKES = (NameError, ImportError, SyntaxError, TypeError, AttributeError, pickle.PicklingError)
NOT_THE_POINTS_FAULT = (BrokenObjective, BrokenExecutor, CancelledError)
CANCELLATIONS = (CancelledError, asyncio.CancelledError)


class Evaluator:
    """Runs up to `jobs` evaluations at a time, and gathers them in `finished`.

    Until the function has returned once, its failures gather in `doubtful` instead: they may say more about
    this machine than about the points, and another worker could do better.
    """

    def __init__(
        self, function: Objective, executor: Executor | None, jobs: int, *, keep_going: bool, shape: Shape
    ) -> None:
        self.jobs = jobs
        self.finished: list[Evaluation] = []
        self.doubtful: list[Evaluation] = []
        self.longest_seconds = 0.0
        self.has_worked = False
        self._function = function
        self._shape = shape
        self._executor = executor
        self._running: dict[Future[Any], tuple[Point, float]] = {}
        self._trusted = keep_going
        self._failures = 0
        self._logged: set[str] = set()

    @property
    def running(self) -> int:
        return len(self._running)

    @property
    def _seems_broken(self) -> bool:
        return not self._trusted and self._failures >= FAILURES_BEFORE_GIVING_UP

    def held_ids(self) -> set[int]:
        """The points that were started and are not yet handed over."""
        return {point.id for point, _ in self._running.values()} | {each.id for each in self.finished + self.doubtful}

    def start(self, point: Point) -> None:
        started = time.monotonic()
        if self._executor is None:
            # In the caller's thread: the function need not be thread-safe, and Ctrl-C reaches it.
            self._record(point.id, started, lambda: self._function(point.x))
            return
        try:
            self._running[self._executor.submit(self._function, point.x)] = (point, started)
        except MISTAKES:  # such as a function that cannot be pickled
            raise
        except (Exception, *CANCELLATIONS) as error:  # each executor has its own way to say that it is closed
            raise _lost(error) from error

    def collect(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for a running evaluation to end, and record all that have."""
        self._collect(timeout)
        # Failures are often quick, so those that still run may be the ones that work.
        while self._seems_broken and self._running:
            self._collect(LOOK_SECONDS)

    def _collect(self, timeout: float) -> None:
        if self._running:
            wait(self._running, timeout, FIRST_COMPLETED)
        # Not what `wait` gives: it never sees the futures that a pool's shutdown has cancelled.
        for future in [future for future in self._running if future.done()]:
            if future.cancelled():
                raise _lost(CancelledError())
            if isinstance(error := future.exception(), (BrokenExecutor, *CANCELLATIONS)):
                raise _lost(error) from error
            point, started = self._running[future]
            self._record(point.id, started, future.result)
            del self._running[future]
        if self._running and _is_closed_dask(self._executor):
            raise _lost(ConnectionError("the Dask client is closed"))

    def accept_doubtful(self) -> None:
        self.finished += self.doubtful
        self.doubtful = []

    def salvage(self, timeout: float | None) -> None:
        """On the way out: cancel what has not begun, and keep the values that come within `timeout` seconds.

        Failures are dropped, since whatever ends the loop may have caused them.
        """
        begun = [future for future in self._running if not future.cancel()]
        for future in wait(begun, timeout).done:
            self._keep_if_sound(self.finished.append, self._running.pop(future)[0].id, future)

    def abandon(self, take: Callable[[Evaluation], None]) -> list[int]:
        """Wait no more for the running points, and give their ids. `take` gets any value that comes after all."""
        running, self._running = self._running, {}
        for future, (point, _) in running.items():
            future.cancel()
            future.add_done_callback(partial(self._keep_if_sound, take, point.id))
        return [point.id for point, _ in running.values()]

    def give_up(self, cause: str, take: Callable[[Vector, Evaluation], None]) -> None:
        """Count the running evaluations as failed, and their jobs as lost. `take` gets any value that still comes."""
        running, self._running = self._running, {}
        for future, (point, _) in running.items():
            self.jobs -= not future.cancel()
            self._record_failure(point.id, EvaluationFailed(cause))
            future.add_done_callback(partial(self._keep_if_sound, partial(take, point.x), point.id))

    def _keep_if_sound(self, take: Callable[[Evaluation], None], point_id: int, future: Future[Any]) -> None:
        if not future.cancelled() and future.exception() is None:
            with suppress(TypeError, EvaluationFailed):
                take(evaluation_of(point_id, future.result(), self._shape))

    def _record(self, point_id: int, started: float, result: Callable[[], object]) -> None:
        try:
            evaluation = evaluation_of(point_id, result(), self._shape)
        except NOT_THE_POINTS_FAULT:
            raise
        except Exception as error:
            self._record_failure(point_id, error)
        else:
            self.finished.append(evaluation)
            self._trusted = True
            self.has_worked |= evaluation.error is None
            self.accept_doubtful()
        self.longest_seconds = max(self.longest_seconds, time.monotonic() - started)

    def _record_failure(self, point_id: int, error: Exception) -> None:
        text = str(error) if isinstance(error, EvaluationFailed) else f"{type(error).__name__}: {error}"
        text = text[:ERROR_CHARACTERS].encode(errors="replace").decode()
        self._failures += 1
        if not self._trusted and isinstance(error, MISTAKES):
            raise BrokenObjective(f"The function does not work. {text}") from error
        if not self._trusted and isinstance(error, WrongShape):
            raise BrokenObjective(text) from error
        if self._seems_broken and self.running <= 1:
            raise BrokenObjective(f"The first {self._failures} evaluations all failed. {text}") from error
        if text not in self._logged and len(self._logged) < ERRORS_LOGGED:
            self._logged.add(text)
            logger.warning("Point %d failed. %s", point_id, text)
        (self.finished if self._trusted else self.doubtful).append(Evaluation(point_id, None, text))


def _is_closed_dask(executor: Executor | None) -> bool:
    """Dask never ends a future whose result was on its way when the cluster went, so its client has to be asked."""
    return getattr(getattr(executor, "_client", None), "status", None) == "closed"


def _lost(error: BaseException) -> ExecutorLost:
    cause = "its evaluations were cancelled" if isinstance(error, CANCELLATIONS) else str(error).strip().rstrip(".")
    return ExecutorLost(f"The executor was shut down or broke, or its cluster went away ({cause or repr(error)}).")
