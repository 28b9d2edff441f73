"""Bounds that only failures reveal, as where a simulator cannot take one parameter beyond some value."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.descent.recovery import tuning
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.sampling.basis import Directions
from clarsta_core.adaptive.sampling.stencil import round_of_samples
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Point, Round, Vector
from clarsta_core.state import stored


class Found(NamedTuple):
    variables: Indices
    places: Vector  # the farthest that worked
    is_upper: Mask


@stored("hidden_bounds", "bounds blocked", shared=True)
@dataclass
class HiddenBounds:
    bounds: Vector | None = None  # two rows: the lower and the upper ones, the stated ones included
    blocked: int = 0

    def are_worth_finding(self, context: Context, was_blocked: bool) -> bool:
        """Takes the last step. With equalities, no variable can move alone."""
        self.blocked = self.blocked + 1 if was_blocked else 0
        affordable = context.remaining > 2 * context.region.free_dimension
        return self.blocked >= tuning.BLOCKED_STEPS and affordable and not context.region.equalities.any()

    def take(self, context: Context, found: Found) -> None:
        self.blocked = 0
        if len(found.variables):
            self.bounds = np.array((context.region.lower, context.region.upper)) if self.bounds is None else self.bounds
            self.bounds[found.is_upper.astype(int), found.variables] = found.places

    def forget(self) -> None:
        self.bounds = None

    def around(self, context: Context, x: Vector) -> Context:
        """The context for planning a step from x."""
        if self.bounds is None:
            return context
        lower, upper = np.minimum(self.bounds[0], x), np.maximum(self.bounds[1], x)
        return replace(context, region=replace(context.region, lower=lower, upper=upper))


@stored("bound_search", "origin highest variables good bad places tries")
@dataclass
class BoundSearch(Phase[Found]):
    """Moves each variable alone by its part of a step. Where that fails, bisection finds how far it can go."""

    origin: Vector
    highest: float  # a value above this is a penalty that stands for a failure
    variables: Indices
    good: Vector  # for each of them, the farthest place that worked,
    bad: Vector  # the nearest that failed (NaN if none did),
    places: Vector  # the next to try,
    tries: Indices  # and how many more are to be tried

    @classmethod
    def along(cls, context: Context, start: Point, target: Vector, cliff: float) -> "BoundSearch":
        region, x = context.region, start.x
        moving = np.flatnonzero(target != x)
        moves = Directions((target - x)[moving], moving, np.arange(len(moving) + 1))
        shares = np.clip(moves.room(context, x, np.ones(len(moving)))[:, 0], 0.0, 1.0)
        places = np.clip(x[moving] + shares * moves.data, region.lower[moving], region.upper[moving])
        tries = (1 + tuning.BOUND_HALVINGS) * (places != x[moving])
        highest = start.value + cliff
        return cls(x, highest, moving, x[moving], np.full(len(moving), np.nan), places, tries)

    @property
    def done(self) -> bool:
        return not self.tries.any()

    @property
    def result(self) -> Found:
        failed = ~np.isnan(self.bad)
        return Found(self.variables[failed], self.good[failed], (self.bad > self.good)[failed])

    def propose(self, context: Context) -> Round:
        chosen = np.flatnonzero(self.tries)[: context.round_size]
        indptr = np.arange(len(chosen) + 1)
        return round_of_samples(context, self.origin, indptr, self.variables[chosen], self.places[chosen])

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        tried, worked = np.flatnonzero(self.tries)[: len(values)], values <= self.highest
        self.good[tried[worked]], self.bad[tried[~worked]] = self.places[tried[worked]], self.places[tried[~worked]]
        self.places[tried] = (self.good[tried] + self.bad[tried]) / 2
        between = (self.places[tried] - self.good[tried]) * (self.bad[tried] - self.places[tried]) > 0
        self.tries[tried] = (self.tries[tried] - 1) * between
