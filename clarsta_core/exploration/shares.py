"""Shares evaluations out among the kinds of search, by weights that favour what has lately paid."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.exploration.territory import lap
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


class Kind(IntEnum):
    LEAD = 0
    RIVALS = 1
    POPULATION = 2
    LINES = 3


@stored("shares", "credits boosted favourite")
@dataclass
class Shares:
    credits: Vector = field(default_factory=lambda: np.zeros(len(Kind)))  # the evaluations that each kind is owed
    boosted: Vector = field(default_factory=lambda: np.zeros(len(Kind)))  # for how many more of its own
    favourite: int | None = None  # the kind that last found a better place

    @property
    def factors(self) -> Vector:
        """On the usual weights."""
        factors = np.where(np.arange(len(Kind)) == self.favourite, tuning.FAVOUR, 1.0)
        return np.where((self.boosted > 0) & (np.arange(len(Kind)) != Kind.LEAD), tuning.BOOST, factors)

    def in_turn(self, weights: Vector) -> list[Kind]:
        order = np.argsort(-(self.credits + weights / weights.sum()), kind="stable")
        return [Kind(kind) for kind in order if weights[kind]]

    def charge(self, context: Context, kind: Kind, count: int, weights: Vector) -> None:
        credits = np.minimum(self.credits, self.credits[kind] + tuning.CREDIT_LAPS * lap(context))
        credits += count * weights / weights.sum()
        credits[kind] -= count
        self.credits = np.where(weights > 0, credits - credits[weights > 0].mean(), 0.0)
        self.boosted[kind] = max(self.boosted[kind] - count, 0.0)

    def reward(self, context: Context, kind: Kind, laps: int) -> None:
        self.boosted[kind] = max(self.boosted[kind], laps * lap(context))
        self.favourite = self.favourite if kind == Kind.LEAD else int(kind)
