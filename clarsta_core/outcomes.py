"""Which of two results is the better. The optimizer and the service both ask here, so they cannot disagree."""

import math
from dataclasses import dataclass
from functools import cache
from typing import Self

from clarsta_core.state import stored


@stored("ranking", "maximize")
@dataclass(frozen=True)
class Ranking:
    """Orders the results of feasible points, as the user reported them.

    The smaller `violation` of the outputs' limits is the better; of equal ones, such as none, the better value.
    """

    maximize: bool

    @classmethod
    @cache  # the service asks for each value that it compares
    def of(cls, direction: str) -> Self:
        return cls(direction == "maximize")

    def cost(self, value: float) -> float:
        """The number that a method minimizes."""
        return -value if self.maximize else value

    def value(self, cost: float) -> float:
        """The user's value for a method's number."""
        return -cost if self.maximize else cost

    def is_better(self, value: float | None, than: float | None, violation: float = 0.0, other: float = 0.0) -> bool:
        """`other` is the violation that goes with `than`.

        A failure, which is None or NaN, is better than nothing else. Any value is better than None.
        """
        if value is None or math.isnan(value):
            return False
        return than is None or (violation, self.cost(value)) < (other, self.cost(than))

    def place(self, value: float, number: int, violation: float = 0.0) -> tuple[float, float, int]:
        """Sorts the best first. Of equal results the earliest point leads, whichever arrived first."""
        return violation, self.cost(value), number

    def reaches(self, value: float | None, target: float | None) -> bool:
        return value is not None and target is not None and not self.is_better(target, value)
