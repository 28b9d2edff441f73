"""Tells when Gauss–Newton steps have come to a crawl."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.method import Context
from clarsta_core.state import stored


@stored("jacobian_pace", "mark marked_at is_doubted")
@dataclass
class JacobianPace:
    mark: float = np.inf  # the value at the last fair gain
    marked_at: int = 0  # the evaluations spent by then
    is_doubted: bool = False  # the pattern has been checked since

    def idle_laps(self, context: Context, value: float) -> float:
        """The evaluations for each variable since the last fair gain."""
        if value < (1 - tuning.FAIR_GAIN) * self.mark:
            self.mark, self.marked_at, self.is_doubted = value, context.evaluations, False
        return (context.evaluations - self.marked_at) / (context.region.free_dimension + 1)

    def doubt(self) -> None:
        self.is_doubted = True
