"""What one Jacobian has cost and gained, which says when to measure the next."""

import math
from dataclasses import dataclass

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.state import stored


@stored("jacobian_cycle", "first_value rounds cost is_fresh failures")
@dataclass
class Cycle:
    """Time is counted in rounds of as many points as there are workers."""

    first_value: float
    rounds: int = 0
    cost: int = 0  # of the Jacobian
    is_fresh: bool = True  # the point has not moved since it was measured
    failures: int = 0  # steps in a row

    def count(self, rounds: int) -> None:
        self.rounds += rounds

    def note_measured(self) -> None:
        self.cost, self.failures = self.rounds, 0

    def goes_on_after(self, before: float, value: float) -> bool:
        """Takes a step's value. Steps go on while they gain about as much as the cycle's average round."""
        if not value < before:
            self.failures += 1
            return self.is_fresh or self.failures < tuning.STALE_PATIENCE * self.cost
        self.is_fresh, self.failures, value = False, 0, max(value, NO_NOISE)
        return math.log(before / value) > tuning.KEEP_GOING * math.log(self.first_value / value) / self.rounds
