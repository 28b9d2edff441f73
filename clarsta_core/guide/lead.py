"""How long the surrogate keeps the rounds to itself, before a method has them."""

from dataclasses import dataclass
from typing import Self

from clarsta_core.guide import tuning
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("lead", "first x step value violation rounds idle has_gained")
@dataclass
class Lead:
    first: float  # the best cost when it began,
    x: Vector  # the best point before its last round,
    step: float  # how far that last moved, in units of the scale,
    value: float  # its cost
    violation: float
    rounds: int = 0
    idle: int = 0  # of those, how many gained little
    has_gained: bool = False

    @classmethod
    def begin(cls, context: Context) -> Self:
        assert context.best is not None
        return cls(context.least_cost, context.best.x, 0.0, context.least_cost, context.least_violation)

    def note_round(self, context: Context) -> None:
        value, violation = context.least_cost, context.least_violation
        if self.violation:
            self.first, pays = value, violation < tuning.LESS_VIOLATION * self.violation
        else:
            pays = self.value - value > tuning.PAYING_GAIN * (self.first - value)
        self.rounds, self.idle, self.has_gained = self.rounds + 1, self.idle + (not pays), self.has_gained or pays
        assert context.best is not None
        self.x, self.step = context.best.x, context.distance(context.best.x, self.x) or self.step
        self.value, self.violation = value, violation

    def excuse_round(self) -> None:
        """The next one is not meant to gain."""
        self.idle -= 1

    def goes_on(self, context: Context, is_noisy: bool) -> bool:
        """Under noise a gain says little, and a method would do no better for a long while."""
        size = batch_size(context)
        if is_noisy:
            share = tuning.NOISY_POINTS * (context.region.free_dimension + 1)
            return self.rounds < max(share / size, tuning.NOISY_ROUNDS)
        if self._may_be_noisy(context):
            return True
        return self.idle < (tuning.IDLE_STEPS if size == 1 else tuning.IDLE_BATCHES) and self.rounds < tuning.MOST_LED

    def is_worth_a_step(self, context: Context, promised: float) -> bool:
        """The last digits are the method's work."""
        is_fair = self.value - promised > tuning.FAIR_PROMISE * (self.first - self.value)
        return is_fair or bool(self.violation) or not self.rounds or self._may_be_noisy(context)

    def _may_be_noisy(self, context: Context) -> bool:
        """On a grid no point is repeated just to find out."""
        size, known = batch_size(context), len(context.archive or ())
        is_early = max(known, size * self.rounds) < tuning.UNTESTED_POINTS * (context.region.free_dimension + 1)
        return context.grid is not None and size > 1 and is_early and self.rounds < tuning.MOST_LED
