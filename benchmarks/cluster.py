"""Workers on a simulated clock. Like the server, it asks the optimizer for points only when a worker finds none."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from clarsta_core import Optimizer


class Job(NamedTuple):
    end: float
    number: int
    worker: int
    x: np.ndarray


class Cluster:
    """`evaluate` gives a result, or a pair of one and its outputs. `length` of a worker and a point may be infinite."""

    def __init__(
        self,
        optimizer: Optimizer,
        evaluate: Callable[[np.ndarray], Any],
        workers: int,
        length: Callable[[int, np.ndarray], float],
    ) -> None:
        self.optimizer, self._evaluate, self._length = optimizer, evaluate, length
        self.now, self.idle, self.running = 0.0, deque(range(workers)), list[Job]()
        self._is_asynchronous = optimizer.parameters.asynchronous
        self._waiting: deque[tuple[int, np.ndarray]] = deque()
        self._untold: dict[int, Any] = {}

    def __iter__(self) -> Iterator[np.ndarray]:
        """The points as their evaluations end, until the run stops or all that is left of it hangs."""
        while True:
            while self.idle and (self._waiting or self._step()):
                (number, x), worker = self._waiting.popleft(), self.idle.popleft()
                heapq.heappush(self.running, Job(self.now + self._length(worker, x), number, worker, x))
            has_stopped = self._is_asynchronous and self.idle and self.optimizer.stop_reason
            if has_stopped or not self.running or self.running[0].end == math.inf:
                return
            job = heapq.heappop(self.running)
            self.now, self._untold[job.number] = job.end, self._evaluate(job.x)
            self.idle.append(job.worker)
            yield job.x

    def _step(self) -> bool:
        """Whether there are new points."""
        optimizer, numbers = self.optimizer, list(self._untold) if self._is_asynchronous else sorted(self._untold)
        if self.running and not self._is_asynchronous:
            return False
        results = [self._untold.pop(number) for number in numbers]
        columns: list[Any] = list(zip(*results, strict=True)) if results and type(results[0]) is tuple else [results]
        if self._is_asynchronous:
            optimizer.tell_some(numbers, *columns)
            if points := optimizer.ask_more(len(self.idle)):
                self._waiting.extend(zip(optimizer.open_numbers[-len(points) :].tolist(), points, strict=True))
        else:
            if results:
                optimizer.tell(*columns)
            self._waiting.extend(enumerate(optimizer.ask() or ()))
        return bool(self._waiting)
