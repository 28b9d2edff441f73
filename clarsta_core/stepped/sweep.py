"""Searches in one block of the variables after another. A problem that is not large is one block."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Round, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.samples import Sample
from clarsta_core.stepped.search import Errand, Search


def one_block(context: Context) -> Indices | None:
    """The variables that can move, if they are few enough."""
    free = np.flatnonzero(~context.region.fixed)
    return free if len(free) <= tuning.BLOCK_VARIABLES else None


def free_variables(context: Context) -> tuple[Indices, Indices]:
    """The stepped variables that can move, and the continuous ones."""
    free, stepped = np.flatnonzero(~context.region.fixed), grid_of(context).variables
    return np.intersect1d(free, stepped), np.setdiff1d(free, stepped)


@stored("grid_sweep", "memory errand center lap waiting search is_settled")
@dataclass
class Sweep:
    """A lap takes each stepped variable into one block; or, against a rival, each continuous one."""

    memory: Memory
    errand: Errand
    center: Sample
    lap: Sample | None = None  # where this one began
    waiting: Indices = field(default_factory=lambda: np.empty(0, np.int64))  # for their turn in it
    search: Search | None = None
    is_settled: bool = False  # as its last search was

    def propose(self, context: Context) -> Round | None:
        while search := self.search or self._next_search(context):
            self.search = search
            if points := search.propose(context):
                return points
            self.center, self.search = search.center, None
            self.is_settled = search.is_settled
        return None

    def hear(self, context: Context, xs: Vector, results: Vector, is_answer: bool) -> None:
        if self.search:
            self.search.hear(context, xs, results, is_answer)

    def _next_search(self, context: Context) -> Search | None:
        if (variables := one_block(context)) is not None:
            is_over, self.lap = self.lap is not None, self.center
            return None if is_over else Search.begin(context, self.memory, self.errand, self.center, variables, np.inf)
        stepped, continuous = free_variables(context)
        if not len(self.waiting) and (self.lap is None or self._has_paid(context, self.lap)):
            self.lap, self.waiting = self.center, context.rng.permutation(continuous if self.errand.rival else stepped)
        if not len(self.waiting):
            return None
        # Stepped variables share a block with continuous ones, so that some can follow.
        company = continuous[:0] if self.errand.rival else context.rng.permutation(continuous)
        room = tuning.BLOCK_VARIABLES - min(len(company), tuning.BLOCK_VARIABLES // 2)
        chosen = np.array_split(self.waiting, -(-len(self.waiting) // room))[0]
        self.waiting = self.waiting[len(chosen) :]
        variables = np.sort(np.append(chosen, company[: tuning.BLOCK_VARIABLES - len(chosen)]))
        return Search.begin(
            context, self.memory, self.errand, self.center, variables, tuning.BLOCK_EFFORT * len(variables)
        )

    def _has_paid(self, context: Context, start: Sample) -> bool:
        """Whether the lap has crossed to other steps; or, against a rival, has closed enough of the gap to go on."""
        if (rival := self.errand.rival) is None:
            stepped = grid_of(context).variables
            return not np.array_equal(self.center.x[stepped], start.x[stepped])
        entry = 0 if start.rank(context)[0] else 1
        before, now, goal = (each.rank(context)[entry] for each in (start, self.center, rival))
        return before - now > tuning.LAP_CLOSES * (now - goal) >= 0
