"""Tells noise from ripples, which a local method cannot, by evaluating one point again."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked
from clarsta_core.exploration.ranks import best_point
from clarsta_core.gathering import Results
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("hearing", "asked readings due_at is_random has_random_outputs deviation")
@dataclass
class Hearing:
    asked: Asked = field(default_factory=Asked)
    readings: Vector | None = None  # of the point that is being repeated: the cost, and any outputs with limits
    due_at: int = 0  # a count of evaluations
    is_random: bool | None = None  # None until a point has been repeated
    has_random_outputs: bool = False
    deviation: float = 0.0  # of the cost, near the best point

    @property
    def margin(self) -> float:
        """By which a reading may be too low."""
        return tuning.LUCK * self.deviation

    def suspect(self, context: Context) -> None:
        """Noise may change with the value, so it is measured again each time that the run has doubled in length."""
        if self.readings is None and context.evaluations >= self.due_at and self.is_random is not False:
            best, self.due_at = best_point(context), 2 * context.evaluations
            self.readings = _readings(context, best.costs, best.outputs)
            self.asked.add(best.x[0])

    def take(self, context: Context, results: Results | None) -> Results | None:
        mine, _, rest = self.asked.take(results)
        if mine is None or self.readings is None:
            return rest
        is_first = len(self.readings) == 1
        readings = np.vstack((self.readings, _readings(context, mine.costs, mine.outputs)))
        if len(sound := readings[~np.isnan(readings[:, 0])]) > 1:
            self.is_random = bool(self.is_random or (sound != sound[0]).any())
            self.has_random_outputs |= bool((sound != sound[0])[:, 1:].any())
            self.deviation = float(sound[:, 0].std(ddof=1))
        for _ in range(tuning.READINGS - len(readings) if is_first and self.is_random else 0):
            self.asked.add(mine.x[0])
        self.readings = None if self.asked.x is None else readings
        return rest


def _readings(context: Context, costs: Vector, outputs: Vector | None) -> Vector:
    limits = context.limits
    return np.column_stack((costs, outputs[:, limits.limited])) if limits and outputs is not None else costs[:, None]
