"""A population that contracts on a rugged funnel. A quadratic of its latest members chooses among the draws."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.cloud import Cloud
from clarsta_core.exploration.ranks import Rank, best_rank, heights, violations_of
from clarsta_core.exploration.territory import Block, Territory
from clarsta_core.exploration.trend import Trend, coefficients
from clarsta_core.gathering import Results
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("population", "block cloud first_size members points marks records trend asked fresh idle steps is_spent")
@dataclass
class Population:
    """A generation is any so many results, whenever their points were drawn."""

    block: Block
    cloud: Cloud
    first_size: float
    members: int
    points: Vector  # the latest, in the block's coordinates
    marks: Vector  # their violations and costs
    records: Vector  # the best of those, and the best median of a generation
    trend: Trend | None = None  # in the cloud's standard coordinates
    asked: Asked = field(default_factory=Asked)
    fresh: int = 0  # of the points: those since the last generation
    idle: int = 0  # generations since one set a record
    steps: bool = False  # the trend's minimizer has yet to be asked for
    is_spent: bool = False  # it finds no new point on the grid

    @classmethod
    def begin(cls, context: Context, territory: Territory, is_first: bool) -> Self:
        assert context.best is not None
        rng, block = context.rng, territory.block(context, context.best.x, tuning.MOST_IN_BLOCK)
        mean, size, members = block.coordinates(block.origin), tuning.FIRST_DEVIATION, Cloud.usual_members(len(block))
        if not is_first and rng.random() < tuning.NARROW_CHANCE:
            size = float(np.exp(rng.uniform(*np.log(tuning.NARROW_DEVIATIONS))))
        elif not is_first:
            mean, members = rng.uniform(*tuning.CENTRAL, len(block)), int(members * rng.uniform(1, tuning.WIDE_GROWTH))
        members = max(members, batch_size(context) // tuning.WORKERS_FOR_A_MEMBER)
        nothing = np.empty((0, len(block))), np.empty((0, 2)), np.full((2, 2), np.inf)
        return cls(block, Cloud.round(mean, size), size, members, *nothing)

    @property
    def best(self) -> Rank:
        return Rank(*self.records[0])

    def ask(self, context: Context, seen: Seen) -> bool:
        """For one more point, if it finds a new one."""
        for _ in range(0 if self.is_spent else tuning.NEW_POINT_TRIES):
            x = self.block.place(context, self._draw(context))
            if x is not None and seen.admits(context, x):
                self.asked.add(x)
                return True
        self.is_spent = True
        return False

    def take(self, context: Context, results: Results | None) -> Results | None:
        mine, _, rest = self.asked.take(results)
        if mine is None:
            return rest
        marks = np.column_stack((violations_of(context, mine.costs, mine.outputs), np.nan_to_num(mine.costs)))
        self.fresh += len(mine)
        kept = max(int(tuning.TREND_SURPLUS * coefficients(len(self.block))), 2 * self.members, self.fresh)
        self.points = np.vstack((self.points, self.block.coordinates(mine.x)))[-kept:]
        self.marks = np.vstack((self.marks, marks))[-kept:]
        self._note_record(0, _ranked(marks)[0])
        if self.fresh >= self.members:
            self._breed(context)
        return rest

    def is_over(self, context: Context, spread: float, margin: float, is_rugged: bool) -> bool:
        """Where f is smooth, a local method takes over early."""
        cloud = self.cloud
        if self.is_spent or self.idle > tuning.IDLE_GENERATIONS + len(self.block):
            return True
        if len(self.marks) < 2 * self.members:
            return False
        is_smooth = not is_rugged or (self.trend and self.trend.unexplained < tuning.SMOOTH_UNEXPLAINED)
        if is_smooth and cloud.deviation < tuning.SMOOTH_DEVIATION:
            return True
        ranked = _ranked(self.marks[-2 * self.members :])
        least, usual = Rank(*ranked[0]), Rank(*ranked[self.members])
        width = least.lead_over(usual)
        if cloud.deviation < tuning.LEAST_DEVIATION or width <= tuning.DRAWN_TOGETHER * (least.violation or spread):
            return True
        is_behind = best_rank(context).lead_over(least) > tuning.POPULATION_HOPE * width + margin
        return is_behind and cloud.deviation < tuning.CONTRACTED * self.first_size

    def _draw(self, context: Context) -> Vector:
        cloud, steps, self.steps = self.cloud, self.steps, False
        if (trend := self.trend) is None:
            return cloud.placed(context.rng.standard_normal(len(self.block)))
        if steps:
            return cloud.placed(trend.minimizer(cloud.usual_length))
        draws = cloud.placed(context.rng.standard_normal((tuning.SCREENED, len(self.block))))
        draws = draws.clip(*self.block.limits(context))
        return np.asarray(draws[trend.at(cloud.standardized(draws)).argmin()])

    def _breed(self, context: Context) -> None:
        marks, points, self.fresh, self.idle = self.marks[-self.fresh :], self.points[-self.fresh :], 0, self.idle + 1
        self._note_record(1, _ranked(marks)[len(marks) // 2])
        self.cloud.follow(points[np.lexsort(marks.T[::-1])])
        if len(self.points) > 2 * (len(self.block) + 1):
            levels = heights(self.marks[:, 1], self.marks[:, 0])
            self.trend, self.steps = Trend.fitted(self.cloud.standardized(self.points), levels), True
        outcome = "success" if self.idle == 0 else "failure"
        context.end_iteration(context.least_cost, self.cloud.deviation, None, None, len(self.block), outcome)

    def _note_record(self, row: int, mark: Vector) -> None:
        if tuple(mark) < tuple(self.records[row]):
            self.records[row], self.idle = mark, 0


def _ranked(marks: Vector) -> Vector:
    return marks[np.lexsort(marks.T[::-1])]
