"""Starts for local searches: good samples that lie apart from better points, and disturbed copies of the best point."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy.spatial.distance import cdist

from clarsta_core.archive import Archive
from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.optima import Optima
from clarsta_core.exploration.ranks import best_point, heights, violations_of
from clarsta_core.exploration.territory import Territory, is_large, lap
from clarsta_core.gathering import Results
from clarsta_core.guide.seats import feasible_near
from clarsta_core.method import Context
from clarsta_core.rounds import Mask, Vector, stacked
from clarsta_core.state import stored


@stored("starts", "territory pool is_used owed asked hops hop hop_length")
@dataclass
class Starts:
    territory: Territory
    pool: Archive  # the latest wide samples that did not fail
    is_used: Mask
    owed: int  # samples before one of them is the next start
    asked: Asked = field(default_factory=Asked)  # a note has the length of a hop, or 0 for a sample
    hops: bool = False  # the next start is to be a hop, which has yet to be asked for
    hop: Archive | None = None
    hop_length: float = 0.0

    @classmethod
    def begin(cls, context: Context, territory: Territory, seen: Seen) -> Self:
        """The first sample is the centre of the set."""
        owed = tuning.FIRST_SAMPLED_LAPS * _sampled_lap(context)
        starts = cls(territory, best_point(context), np.ones(1, bool), owed)
        center = territory.center(context)
        if center is not None and not np.array_equal(center, starts.pool.x[0]) and seen.admits(context, center):
            starts.ask_for(center)
        return starts

    def spread(self, context: Context) -> float:
        return abs(float(np.sort(self.pool.costs)[len(self.pool) // 2]) - context.least_cost)

    def ask_for(self, x: Vector) -> None:
        self.asked.add(x, 0.0)

    def ask(self, context: Context, seen: Seen, is_rugged: bool) -> bool:
        """For one more point, if it finds a new one."""
        for _ in range(tuning.NEW_POINT_TRIES):
            x, length = self._disturbed(context, is_rugged) if self.hops else (self._sample(context), 0.0)
            self.hops = False
            if x is not None and seen.admits(context, x):
                self.asked.add(x, length)
                return True
        return False

    def take(self, context: Context, results: Results | None) -> Results | None:
        mine, notes, rest = self.asked.take(results)
        if mine is None:
            return rest
        is_sound, lengths = ~np.isnan(mine.costs), notes[:, 0]
        for row in np.flatnonzero(is_sound & (lengths > 0))[-1:]:
            self.hop, self.hop_length = mine.only(np.array([row])), float(lengths[row])
        if len(rows := np.flatnonzero(is_sound & (lengths == 0))):
            new, pool = mine.only(rows), self.pool
            residuals, outputs = stacked(pool.residuals, new.residuals), stacked(pool.outputs, new.outputs)
            pool = replace(pool, x=np.vstack((pool.x, new.x)), costs=np.append(pool.costs, new.costs))
            kept = np.arange(len(pool))[-max(min(tuning.POOL_POINTS, pool.capacity // tuning.POOLS_IN_AN_ARCHIVE), 2) :]
            self.pool = replace(pool, residuals=residuals, outputs=outputs).only(kept)
            self.is_used, self.owed = np.append(self.is_used, np.zeros(len(new), bool))[kept], self.owed - len(new)
        return rest

    def next(self, context: Context, optima: Optima, is_rugged: bool) -> tuple[Archive, float] | None:
        """A start, if one is ready, and the share of the usual first step that suits it."""
        if self.hop:
            start, step, self.hop = self.hop, min(self.hop_length / tuning.HOP_FOR_A_STEP, 1.0), None
        elif self.owed <= 0 and not (self.hops or self.is_used.all()):
            row = self._loneliest(context, optima, tuning.RUGGED_CANDIDATES if is_rugged else tuning.SMOOTH_CANDIDATES)
            start, step, self.owed = self.pool.only(np.array([row])), 1.0, _sampled_lap(context)
            self.is_used[row] = True
        else:
            return None
        self.hops = bool(context.rng.random() < (1 - tuning.HOP_CHANCE if is_large(context) else tuning.HOP_CHANCE))
        return start, step

    def _loneliest(self, context: Context, optima: Optima, share: float) -> int:
        """Of the best samples, the one that lies farthest from any better point (Preuss, 2010)."""
        pool, best = self.pool, best_point(context)
        xs = np.vstack((pool.x, best.x, *([] if optima.x is None else [optima.x])))
        violations = np.append(violations_of(context, pool.costs, pool.outputs), context.least_violation)
        costs = np.concatenate((pool.costs, best.costs, optima.costs))
        levels = heights(costs, np.append(violations, np.zeros(len(optima))))
        unused = np.flatnonzero(~self.is_used)
        count = max(int(share * len(unused)), tuning.FEWEST_CANDIDATES)
        rows = unused[np.argsort(levels[unused], kind="stable")[:count]]
        offsets = self.territory.offsets(context, xs, best.x[0])
        distances = np.where(levels < levels[rows, None], cdist(offsets[rows], offsets), np.inf)
        return int(rows[distances.min(axis=1).argmax()])

    def _sample(self, context: Context) -> Vector | None:
        assert context.best is not None
        region, rng = context.region, context.rng
        block = self.territory.block(context, region.interior, region.free_dimension)
        wanted, may_project = rng.random(len(block)), not is_large(context)
        if region.is_box or region.projection or rng.random() < tuning.PROJECTED_CHANCE * may_project:
            return block.place(context, wanted)
        move = block.move(wanted - block.coordinates(region.interior))
        room = float(region.room(region.interior, move[None])[0])
        share = 1.0 if room > 1 else room * rng.random() ** (1 / len(block))
        return feasible_near(context, region.interior + share * move)

    def _disturbed(self, context: Context, is_rugged: bool) -> tuple[Vector | None, float]:
        assert context.best is not None
        rng, count = context.rng, context.region.free_dimension
        block = self.territory.block(context, context.best.x, tuning.HOP_VARIABLES if is_large(context) else count)
        length = float(np.exp(rng.uniform(*np.log(tuning.RUGGED_HOPS if is_rugged else tuning.SMOOTH_HOPS))))
        move = length * rng.standard_normal(len(block))
        return block.place(context, block.coordinates(block.origin) + move), length * (len(block) / count) ** 0.5


def _sampled_lap(context: Context) -> int:
    """Among many variables, more samples show no more."""
    return min(lap(context), tuning.MOST_IN_BLOCK)
