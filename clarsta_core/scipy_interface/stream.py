"""The loop of an asynchronous run: a worker gets its next point as soon as it is free."""

import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from functools import partial
from typing import Any

from clarsta_core.optimizer import Optimizer
from clarsta_core.rounds import Vector
from clarsta_core.scipy_interface.loop import Loop, Sizer
from clarsta_core.scipy_interface.program import Program

# A run whose budget is all handed out waits for its last points so many times the longest so far, and at least this.
PATIENCE_IN_EVALUATIONS = 10
LEAST_PATIENCE_SECONDS = 5.0
LOOK_SECONDS = 0.5  # `wait` never sees what a pool's shutdown cancels, nor Ctrl-C on Windows


class Stream(Loop):
    """Keeps `workers` evaluations on the executor, and no more: one that queued there would be stale when it began."""

    def __init__(self, program: Program, executor: Executor | None, workers: int) -> None:
        self._program, self._executor, self._workers = program, executor or _ThisThread(), workers
        self._waiting: deque[tuple[int, Callable[[], Vector]]] = deque()  # the dense points might fill the memory
        self._running: dict[Future[Any], tuple[int, float]] = {}  # each with its number, and when it began
        self._longest = 0.0

    @property
    def unfinished(self) -> int:
        return len(self._running)

    def start(self, scout: Optimizer, sized: Sizer) -> Optimizer:
        program, acts = self._program, list[Callable[[Optimizer], object]]()
        while not program.size:
            if scout.stop_reason:
                return scout
            acts.append(lambda optimizer: optimizer.stop_reason)  # which plans the next round
            if count := self._fill(scout):
                acts.append(partial(Optimizer.ask_more, count=count))
            numbers, results = self._arrivals(LOOK_SECONDS)
            while self._running and not numbers:
                numbers, results = self._arrivals(LOOK_SECONDS)
            values, outputs = program.read(results)
            acts.append(partial(Optimizer.tell_some, numbers=numbers, values=values, outputs=outputs))
            scout.tell_some(numbers, [None] * len(numbers))
        optimizer = sized(program.size, program.outputs)
        for act in acts:
            act(optimizer)
        return optimizer

    def close(self) -> None:
        self._running = {future: each for future, each in self._running.items() if not future.cancel()}

    def _advance(self, optimizer: Optimizer) -> str | None:
        self._fill(optimizer)
        if len(self._running) < self._workers and optimizer.stop_reason:
            return None
        deadline = time.monotonic() + max(PATIENCE_IN_EVALUATIONS * self._longest, LEAST_PATIENCE_SECONDS)
        while self._running and not self._tell(optimizer, LOOK_SECONDS):
            is_spent = optimizer.evaluations + len(self._running) == optimizer.parameters.max_evaluations
            # Failures are often quick, and say nothing of how long an evaluation takes.
            if is_spent and time.monotonic() > deadline and (optimizer.best or optimizer.closest):
                return "budget"
        return None

    def _finish(self, optimizer: Optimizer) -> None:
        if optimizer.iterations:  # or it may be a scout, which takes only failures
            self._tell(optimizer, 0)

    def _fill(self, optimizer: Optimizer) -> int:
        """Gives each idle worker a point, if there is one. Says how many it asked the optimizer for."""
        self._submit()
        if idle := self._workers - len(self._running):
            if points := optimizer.ask_more(idle):
                numbers = optimizer.open_numbers[-len(points) :].tolist()
                self._waiting.extend((each, partial(points.__getitem__, place)) for place, each in enumerate(numbers))
            self._submit()
        return idle

    def _submit(self) -> None:
        while self._waiting and len(self._running) < self._workers:
            (number, point), began = self._waiting.popleft(), time.monotonic()
            self._running[self._executor.submit(self._program.task, point())] = number, began

    def _tell(self, optimizer: Optimizer, seconds: float) -> bool:
        numbers, results = self._arrivals(seconds)
        if numbers:
            optimizer.tell_some(numbers, *self._program.read(results))
        return bool(numbers)

    def _arrivals(self, seconds: float) -> tuple[list[int], list[Any]]:
        """The numbers and results of the evaluations that have ended, or of the first to end within `seconds`."""
        wait(self._running, seconds, FIRST_COMPLETED)
        numbers, results = [], []
        for future in [future for future in self._running if future.done()]:
            number, began = self._running.pop(future)
            numbers.append(number)
            results.append(future.result())
            self._longest = max(self._longest, time.monotonic() - began)
        return numbers, results


class _ThisThread(Executor):
    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        future.set_result(function(*args, **kwargs))
        return future
