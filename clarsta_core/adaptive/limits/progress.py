"""Whether the steps still better the best point, and how often they have ended without doing so."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.tuning import RUNAWAY_LENGTH
from clarsta_core.adaptive.limits import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("headway", "origin violation cost idle mark futile")
@dataclass
class Headway:
    origin: Vector  # where the stage began
    violation: float  # this and the next are of the best point, when it last got clearly better
    cost: float
    idle: int = 0  # evaluations since then
    mark: float = np.inf  # the best value when the steps last ended
    futile: int = 0  # times in a row that they ended with no better one

    @classmethod
    def at(cls, context: Context, x: Vector) -> Self:
        return cls(x, *_rank(context))

    @property
    def share(self) -> float:
        """Of the usual first radius. After a futile end the steps start shorter, so as not to go the same way."""
        return tuning.RETURN_SHARE ** (self.futile % tuning.RETURN_SIZES)

    def is_idle(self, context: Context, gradients: int) -> bool:
        gradient = max(context.region.free_dimension + 3, 2 * context.settings.parallelism)
        return self.idle > gradients * gradient

    def has_run_away(self, context: Context, x: Vector) -> bool:
        """The scale is then too small, or the value has no minimum."""
        return context.distance(x, self.origin) > RUNAWAY_LENGTH

    def note_stage(self, x: Vector) -> None:
        self.origin, self.idle = x, 0

    def note_round(self, context: Context, first_value: float, points: int) -> None:
        violation, cost = _rank(context)
        is_lower = not violation and cost < self.cost - tuning.SAME_VALUE * abs(first_value - cost)
        if is_lower or violation < tuning.CLEARLY_NEARER * self.violation:
            self.violation, self.cost, self.idle = violation, cost, 0
        else:
            self.idle += points

    def note_end(self, value: float, slack: float) -> None:
        self.futile, self.mark = 0 if value < self.mark - slack else self.futile + 1, value


def _rank(context: Context) -> tuple[float, float]:
    assert context.best is not None
    return context.least_violation, context.ranking.cost(context.best.value)
