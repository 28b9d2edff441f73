"""Bounds that only failures reveal, as where a simulator cannot take one parameter beyond some value."""

from dataclasses import dataclass, replace

import numpy as np

from clarsta_core.adaptive.frame import Directions
from clarsta_core.adaptive.stencil import ROUND_POINTS
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Round, Vector

BLOCKED = 2  # steps in a row that failures cut short; one may be chance
HALVINGS = 10  # they place a wall to a thousandth of the step; with fewer, it was soon searched for again


@dataclass
class Walls:
    bounds: Vector | None = None  # two rows: the lower and the upper ones, the stated ones included
    blocked: int = 0

    def are_worth_finding(self, context: Context, was_blocked: bool) -> bool:
        """Takes the last step. With equalities, no variable can move alone."""
        self.blocked = self.blocked + 1 if was_blocked else 0
        affordable = context.remaining > 2 * context.region.free_dimension
        return self.blocked >= BLOCKED and affordable and not context.region.equalities.any()

    def take(self, context: Context, search: "WallSearch") -> None:
        self.blocked, found = 0, ~np.isnan(search.bad)
        if found.any():
            self.bounds = np.array((context.region.lower, context.region.upper)) if self.bounds is None else self.bounds
            self.bounds[(search.bad > search.good)[found].astype(int), search.variables[found]] = search.good[found]

    def around(self, context: Context, x: Vector) -> Context:
        """The context for planning a step from x."""
        if self.bounds is None:
            return context
        lower, upper = np.minimum(self.bounds[0], x), np.maximum(self.bounds[1], x)
        return replace(context, region=replace(context.region, lower=lower, upper=upper))


@dataclass
class WallSearch:
    """Moves each variable alone by its part of a step. Where that fails, bisection finds how far it can go."""

    origin: Vector
    highest: float  # a value above this is a penalty that stands for a failure
    variables: Indices
    good: Vector  # for each of them, the farthest place that worked,
    bad: Vector  # the nearest that failed (NaN if none did),
    places: Vector  # the next to try,
    tries: Indices  # and how many more are to be tried

    @classmethod
    def along(cls, context: Context, start: Point, target: Vector, cliff: float) -> "WallSearch":
        region, x = context.region, start.x
        moving = np.flatnonzero(target != x)
        moves = Directions((target - x)[moving], moving, np.arange(len(moving) + 1))
        shares = np.clip(moves.room(context, x, np.ones(len(moving)))[:, 0], 0.0, 1.0)
        places = np.clip(x[moving] + shares * moves.data, region.lower[moving], region.upper[moving])
        tries = (1 + HALVINGS) * (places != x[moving])
        highest = start.value + cliff
        return cls(x, highest, moving, x[moving], np.full(len(moving), np.nan), places, tries)

    @property
    def done(self) -> bool:
        return not self.tries.any()

    def propose(self, context: Context) -> Round:
        chosen = np.flatnonzero(self.tries)[: max(ROUND_POINTS, context.settings.parallelism)]
        count = len(chosen)
        points = Round(
            self.origin, np.arange(count + 1), self.variables[chosen], self.places[chosen], np.ones(count, bool)
        )
        if not context.settings.feasible_samples:
            points.feasible = np.array([context.region.contains(x) for x in points])
        return points

    def absorb(self, values: Vector) -> None:
        tried, worked = np.flatnonzero(self.tries)[: len(values)], values <= self.highest
        self.good[tried[worked]], self.bad[tried[~worked]] = self.places[tried[worked]], self.places[tried[~worked]]
        self.places[tried] = (self.good[tried] + self.bad[tried]) / 2
        between = (self.places[tried] - self.good[tried]) * (self.bad[tried] - self.places[tried]) > 0
        self.tries[tried] = (self.tries[tried] - 1) * between
