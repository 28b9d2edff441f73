"""Searches along each of some variables across its whole range, in turn, from the best point that they have reached.

Where the variables' effects add up, what one line has shown still holds after a move along another. That finds the
best of millions of optima with a few dozen points for each variable.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.exploration import scan, tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.ranks import Rank, heights, violations_of
from clarsta_core.exploration.territory import Block
from clarsta_core.gathering import Results
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored

JOINT = -1  # in place of a line, for a point that is moved along several


@stored("lines", "block ends positions rises counts at first_cost cost mark asked turn idle adds_up bumps")
@dataclass
class Lines:
    block: Block
    ends: Vector  # a row for each line
    positions: Vector  # likewise, in the order of asking; the first is the origin's
    rises: Vector  # over the origin's; NaN without a result, and infinite for a failure or a broken limit
    counts: Indices
    at: Indices  # the best point's column in each row
    first_cost: float
    cost: float  # of that point,
    mark: float  # and at the last gain worth the name
    asked: Asked = field(default_factory=Asked)  # a note has the line, the cost for a rise of 0, and each column
    turn: int = 0
    idle: int = 0  # results since that gain
    adds_up: bool | None = None
    bumps: int = 0  # the most on any line

    @classmethod
    def begin(cls, context: Context, block: Block, points: int) -> Self:
        """Of at most so many points each, through the best point, which meets the limits."""
        own, count, cost = block.coordinates(block.origin), len(block), context.least_cost
        ends = np.column_stack((np.minimum(own, 0.0), np.maximum(own, 1.0)))
        if not context.region.is_box:
            moves = np.array([block.move(change) for change in np.eye(count)])
            below, above = (context.region.room(block.origin, each).clip(tuning.LEAST_ROOM) for each in (-moves, moves))
            ends = np.column_stack((np.maximum(ends[:, 0], own - below), np.minimum(ends[:, 1], own + above)))
        positions, rises = np.zeros((count, points + 1)), np.full((count, points + 1), np.nan)
        positions[:, 0], rises[:, 0] = own, 0.0
        columns = np.ones(count, np.int64), np.zeros(count, np.int64)
        return cls(block, ends, positions, rises, *columns, cost, cost, cost, adds_up=count == 1 or None)

    @property
    def best(self) -> Rank:
        return Rank(0.0, self.cost)

    @property
    def gain(self) -> float:
        return self.first_cost - self.cost

    @property
    def is_probe(self) -> bool:
        return self.positions.shape[1] <= tuning.PROBE_POINTS + 1

    def is_over(self, context: Context) -> bool:
        """They are patient where effects add up and lines are rugged, unless other variables wait for their turn."""
        are_all = len(self.block) == context.region.free_dimension
        bumps = min(self.bumps, tuning.RUGGED_BUMPS if are_all else 1) if self.adds_up else 0
        sweeps = tuning.PROBE_POINTS if self.is_probe else tuning.IDLE_SWEEPS[bumps]
        is_full = self.counts.min() == self.positions.shape[1] and self.asked.x is None
        return bool(is_full or self.idle >= sweeps * len(self.block))

    def ask(self, context: Context, seen: Seen) -> bool:
        """For one more point. No line has two out at once."""
        if JOINT not in self.asked.purposes and (at := self._joint_move()) is not None:
            promised = self.cost + (self._rises_at(at) - self._rises_at(self.at)).sum()
            if self._ask_at(context, seen, JOINT, promised, at):
                return True
            self.adds_up = False
        is_idle = (np.arange(len(self.block))[:, None] != self.asked.purposes).all(axis=1)
        while len(free := np.flatnonzero(is_idle & (self.counts < self.positions.shape[1]))):
            line = int(free[free.searchsorted(self.turn) % len(free)])
            (positions, rises), at = self._profile(line), self.at.copy()
            levels = heights(rises, np.where(np.isfinite(rises), 0.0, 1.0))
            position, at[line] = scan.next_position(positions, levels, *self.ends[line]), self.counts[line]
            self.positions[line, at[line]], self.turn = position, line + 1
            self.counts[line] += 1
            is_new = position not in positions
            if is_new and self._ask_at(context, seen, line, self.cost - self.rises[line, self.at[line]], at):
                return True
            # On a grid it is a point that is known, and most likely its neighbour on the line.
            self.rises[line, at[line]] = rises[abs(positions - position).argmin()] if is_new else np.nan
        return False

    def take(self, context: Context, results: Results | None, least_gain: float, margin: float) -> Results | None:
        mine, notes, rest = self.asked.take(results)
        if mine is None:
            return rest
        costs = np.where(violations_of(context, mine.costs, mine.outputs) > 0, np.inf, mine.costs)
        for cost, note in zip(costs.tolist(), notes, strict=True):
            line, level, at = int(note[0]), float(note[1]), note[2:].astype(np.int64)
            if line != JOINT:
                self.rises[line, at[line]] = cost - level
                self._count_bumps(line, margin)
            elif self.adds_up is None:
                effects = abs(self._rises_at(at) - self._rises_at(self.at)).sum()
                self.adds_up = bool(abs(cost - level) <= tuning.ADDS_UP * effects + margin)
            elif cost >= self.cost and not np.array_equal(at, self.at) and level < self.cost:
                self.adds_up = False
            if cost < self.cost:
                self.cost, self.at = cost, at
            self.mark, self.idle = (cost, 0) if cost < self.mark - least_gain - margin else (self.mark, self.idle + 1)
        return rest

    def carried_over(self, context: Context) -> Vector | None:
        """The run's best point with what these lines have found, if other searches have moved the other variables."""
        assert context.best is not None
        block = replace(self.block, origin=context.best.x)
        if context.least_cost == self.cost or len(block) == context.region.free_dimension:
            return None
        return block.place(context, self.positions[np.arange(len(block)), self.at])

    def recount_bumps(self, margin: float) -> int:
        self.bumps = 0
        for line in range(len(self.block)):
            self._count_bumps(line, margin)
        return self.bumps

    def _count_bumps(self, line: int, margin: float) -> None:
        if self.bumps < tuning.RUGGED_BUMPS:
            rises = (rises := self._profile(line)[1])[np.isfinite(rises)]
            least = max(margin, tuning.AIMED_GAIN * float(np.median(rises) - rises.min()))
            self.bumps = max(self.bumps, scan.bumps(rises, least))

    def _joint_move(self) -> Indices | None:
        """Along two lines, to see whether their effects add up; and if they do, to the lowest point of each."""
        rises = np.where(np.isnan(self.rises), np.inf, self.rises)
        if self.adds_up is None:
            rises[np.arange(len(rises)), self.at] = np.inf
            if len(lines := np.flatnonzero(np.isfinite(rises).any(axis=1))[:2]) < 2:
                return None
            at = self.at.copy()
            at[lines] = rises[lines].argmin(axis=1)
            return at
        is_lower = rises.min(axis=1) < self._rises_at(self.at)
        return np.where(is_lower, rises.argmin(axis=1), self.at) if self.adds_up and is_lower.any() else None

    def _ask_at(self, context: Context, seen: Seen, line: int, level: float, at: Indices) -> bool:
        x = self.block.place(context, self.positions[np.arange(len(at)), at])
        if x is None or not seen.admits(context, x):
            return False
        self.asked.add(x, line, level, *at)
        return True

    def _rises_at(self, at: Indices) -> Vector:
        return self.rises[np.arange(len(at)), at]

    def _profile(self, line: int) -> tuple[Vector, Vector]:
        known = np.flatnonzero(~np.isnan(self.rises[line]))
        known = known[np.argsort(self.positions[line, known])]
        return self.positions[line, known], self.rises[line, known]
