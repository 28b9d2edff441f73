"""A spare point may beat all of the method's. Moving there ends the work under way, so that waits for its time."""

from dataclasses import dataclass

from clarsta_core.guide import tuning
from clarsta_core.method import Context
from clarsta_core.state import stored


@stored("finds", "first reached violation")
@dataclass
class Finds:
    first: float  # the cost that the method began with
    reached: float  # that of the best point that it knows of,
    violation: float  # and by how much that misses the limits

    @classmethod
    def begin(cls, context: Context, first: float) -> "Finds":
        return cls(first, context.least_cost, context.least_violation)

    def note_known(self, context: Context) -> None:
        """The method knows of the best point."""
        self.reached, self.violation = context.least_cost, context.least_violation

    def is_notable(self, context: Context) -> bool:
        if self.violation:
            return context.least_violation < tuning.LESS_VIOLATION * self.violation
        return self.reached - context.least_cost > tuning.NOTABLE_GAIN * (
            abs(self.first - self.reached) + abs(self.reached)
        )

    def is_due(self, context: Context) -> bool:
        """Between iterations, or if it has gained more than the method ever has. Never on top of a capped step."""
        is_urgent = not self.violation and self.reached - context.least_cost > self.first - self.reached > 0
        return bool(context.finished or is_urgent) and not context.settings.limits_steps
