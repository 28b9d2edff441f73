"""The loop of ask, evaluate and tell."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from clarsta_core.optimizer import Optimizer
from clarsta_core.outputs import Output
from clarsta_core.rounds import Round, Vector
from clarsta_core.scipy_interface.program import Program, Results

SUBMITTED_ENTRIES = 10**7

Mapper = Callable[[Callable[[Vector], Any], Round], Iterable[Any]]  # such as an executor's `map`
Sizer = Callable[[int, list[Output]], Optimizer]  # makes one for so many residuals, and these outputs


class Loop(ABC):
    @property
    def unfinished(self) -> int:
        """How many evaluations were begun, and have no result."""
        return 0

    @abstractmethod
    def start(self, scout: Optimizer, sized: Sizer) -> Optimizer:
        """Evaluates the scout's points until one shows the sizes, and tells them all to an optimizer of those sizes.

        That one asks for the same points, as the search for a start does not depend on the sizes.
        """

    def run(self, optimizer: Optimizer, after_iteration: Callable[[], str | None]) -> str:
        """Gives the reason for stopping: the optimizer's, or else one that `after_iteration` gave."""
        seen = 0
        while True:
            reason: str | None = optimizer.stop_reason
            if optimizer.iterations > seen:
                seen = optimizer.iterations
                try:
                    own_reason = after_iteration()
                except StopIteration:
                    reason = own_reason = "callback"
                reason = reason or own_reason
            if reason := reason or self._advance(optimizer):
                self._finish(optimizer)
                return reason

    @abstractmethod
    def _advance(self, optimizer: Optimizer) -> str | None:
        """Tells the optimizer more results, unless it has stopped, or gives a reason why none will come."""

    def _finish(self, optimizer: Optimizer) -> None:
        """Tells it any that have come since."""
        return


class Rounds(Loop):
    """Evaluates a whole round, and only then asks for the next."""

    def __init__(self, program: Program, mapper: Mapper | None) -> None:
        self._program, self._mapper = program, mapper

    def start(self, scout: Optimizer, sized: Sizer) -> Optimizer:
        program, rounds = self._program, []
        while not program.size:
            if (points := scout.ask()) is None:
                return scout
            rounds.append(self._evaluated(points))
            scout.tell([None] * len(points))
        optimizer = sized(program.size, program.outputs)
        for results in rounds:
            optimizer.ask()
            optimizer.tell(*results)
        return optimizer

    def _advance(self, optimizer: Optimizer) -> None:
        if points := optimizer.ask():
            optimizer.tell(*self._evaluated(points))

    def _evaluated(self, points: Round) -> Results:
        """Submits a part at a time, as all the dense points of a large round could fill the memory."""
        task = self._program.task
        if self._mapper is None:
            return self._program.read([task(x) for x in points])
        results: list[Any] = []
        size = max(SUBMITTED_ENTRIES // len(points.base), 1)
        for start in range(0, len(points), size):
            results += self._mapper(task, points.part(start, min(start + size, len(points))))
        return self._program.read(results)
