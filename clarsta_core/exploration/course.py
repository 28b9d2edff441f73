"""Where a local search stood after each of its last laps, and what that lets one expect of it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.tuning import FEW_VARIABLES
from clarsta_core.exploration import tuning
from clarsta_core.exploration.ranks import Rank
from clarsta_core.exploration.territory import lap
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("course", "start place first_cost marks evaluations")
@dataclass
class Course:
    start: Vector
    place: Vector
    first_cost: float | None  # the first that met the limits
    marks: Vector  # a row for each lap, and one for the present: the violation, the cost, and how far it has come
    evaluations: int = 0

    @classmethod
    def begin(cls, x: Vector, rank: Rank) -> Self:
        return cls(x, x, None if rank.violation else rank.cost, np.array([(*rank, 0.0)] * 2))

    def note(self, context: Context, count: int, x: Vector, rank: Rank) -> None:
        laps = (self.evaluations + count) // lap(context) - self.evaluations // lap(context)
        self.evaluations, rows = self.evaluations + count, min(laps, tuning.KEPT_MARKS) + 1
        way, self.place = self.marks[-1, 2] + abs((x - self.place) / context.scale).max(), x
        self.marks = np.vstack((self.marks[:-1], *[(*rank, way)] * rows))[-tuning.KEPT_MARKS - 1 :]
        if self.first_cost is None and not rank.violation:
            self.first_cost = rank.cost

    def is_settled(self, context: Context, margin: float) -> bool:
        """Whether it has all but stopped. Under noise, a gain within the `margin` is none, and its place wanders."""
        is_small = context.region.free_dimension <= FEW_VARIABLES
        row = self._row(context, tuning.SETTLED_LAPS if is_small else tuning.SETTLED_LAPS_OF_MANY)
        if row is None:
            return False
        now, moved = self._rank(-1), self.marks[-1, 2] - self.marks[row, 2]
        progress = now.violation if self.first_cost is None else self.first_cost - now.cost
        has_gained = now.lead_over(self._rank(row)) > max(tuning.SETTLED_GAIN * progress, margin / 4)
        return not has_gained and bool(margin or moved <= tuning.SETTLED_MOVE)

    def may_reach(self, context: Context, goal: Rank, margin: float) -> bool:
        if (row := self._row(context, tuning.HOPE_LAPS)) is None:
            return True
        now = self._rank(-1)
        behind = now.violation - goal.violation if now.violation else goal.lead_over(now) - margin
        return behind <= tuning.HOPE * now.lead_over(self._rank(row))

    def _rank(self, row: int) -> Rank:
        return Rank(*self.marks[row, :2].tolist())

    def _row(self, context: Context, laps: int) -> int | None:
        """The latest that is at least so many laps old."""
        laps = min(laps * (tuning.LAPS_UNDER_LIMITS if context.limits else 1), tuning.KEPT_MARKS - 1)
        row = len(self.marks) - 1 - laps - (self.evaluations % lap(context) < lap(context) - 1)
        return row if row >= 0 else None
