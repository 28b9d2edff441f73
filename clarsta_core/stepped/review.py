"""Tries to disprove `converged` on the grid: evaluates each neighbour, and lets the continuous variables follow."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import head
from clarsta_core.fingerprints import fingerprints
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Round, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import neighbours, tuning
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.samples import Sample, archived, violations
from clarsta_core.stepped.search import Errand
from clarsta_core.stepped.sweep import Sweep, free_variables


@stored("grid_review", "memory center moves blocked asked rivals follow followed effective shortlists")
@dataclass
class Review:
    """It ends early only if its owner sees a better point. `neighbours` explains the moves."""

    memory: Memory
    center: Sample
    moves: Indices  # still to be looked at
    blocked: Indices  # single steps that leave the set, fail, or break a limit
    asked: Indices  # the moves of the open round; none for a shortlist
    rivals: list[Sample]  # whose continuous variables have yet to follow
    effective: list[int] = field(default_factory=list)  # the places of the variables whose moves changed something
    shortlists: int = 0  # that it has looked at
    follow: Sweep | None = None
    followed: Indices = field(default_factory=lambda: np.empty(0, np.int64))  # fingerprints of the rivals' steps

    @classmethod
    def begin(cls, context: Context, memory: Memory, center: Sample) -> Self:
        moves = neighbours.single_steps(context)
        return cls(memory, center, moves, moves[:0], moves[:0], _near_misses(context, center))

    def idle_variables(self, context: Context) -> list[int]:
        """Those that were moved far to each side, and changed nothing."""
        stepped = np.delete(grid_of(context).variables, self.effective)
        return np.intersect1d(stepped, free_variables(context)[0]).tolist()

    def propose(self, context: Context) -> Round | None:
        while True:
            if self.follow and (points := self.follow.propose(context)):
                return points
            self.follow = None
            if len(self.moves) and len(self.rivals) < tuning.REVIEWED_AT_ONCE:
                if points := self._look(context):
                    return points
            elif self.rivals:
                self._begin_to_follow(context, self.rivals.pop(0))
            elif len(self.blocked):
                self.moves, self.blocked = neighbours.pairs_with(context, self.blocked[0]), self.blocked[1:]
            elif self.shortlists < tuning.SHORTLISTS and not self.memory.believed:
                self.shortlists, self.asked = self.shortlists + 1, self.moves
                if listed := neighbours.shortlist(context, self.memory, self.center):
                    return Round.of_points(self.center.x, listed)
            else:
                return None

    def hear(self, context: Context, xs: Vector, results: Vector, is_answer: bool) -> None:
        if self.follow:
            self.follow.hear(context, xs, results, is_answer)
        elif is_answer and not len(self.asked):
            self.rivals += [Sample(x, each) for x, each in zip(xs, results, strict=True) if not np.isnan(each).any()]
        elif is_answer:
            for move, x, result in zip(self.asked, xs, results, strict=True):
                self._take(context, move, Sample(x, result))

    def _look(self, context: Context) -> Round | None:
        moves, self.moves = np.split(self.moves, [tuning.REVIEWED_AT_ONCE])
        (known, results), points, asked = archived(context), dict[bytes, Vector](), []
        for move, x in neighbours.reached(context, self.memory, self.center, moves):
            if x is not None and self.memory.has_seen(x) and not (known == x).all(axis=1).any():
                x = neighbours.a_hair_from(context, x)  # its results are forgotten, and following needs them
            if x is None:
                self.effective.append(int(move[0]))  # for all that can be told
                if neighbours.is_single_step(move):
                    self.blocked = np.vstack((self.blocked, move))
            elif not self.memory.has_seen(x) and x.tobytes() not in points:
                points[x.tobytes()] = x
                asked.append(move)
            elif len(rows := np.flatnonzero((known == x).all(axis=1))):
                self._take(context, move, Sample(x, results[rows[0]]))
            else:
                self.effective.append(int(move[0]))
        self.asked = np.array(asked, np.int64)
        return Round.of_points(self.center.x, list(points.values())) if points else None

    def _take(self, context: Context, move: Indices, sample: Sample) -> None:
        """Where a move changes nothing at all, it looks farther."""
        changes, is_single = abs(sample.result - self.center.result)[: head(context)], neighbours.is_single_step(move)
        if is_single and (np.isnan(sample.cost) or sample.rank(context)[0] > self.center.rank(context)[0]):
            self.blocked = np.vstack((self.blocked, move))
        progress = abs(self.memory.first_value - self.center.cost)
        if not changes.any() or (is_single and changes[0] <= tuning.NEARLY_FLAT * progress):
            self.moves = np.vstack((neighbours.farther(move), self.moves))
        elif move[0] not in self.effective:
            self.effective.append(int(move[0]))
        if abs(move[1]) == 1 and not np.isnan(sample.result).any():
            self.rivals = sorted([*self.rivals, sample], key=lambda each: each.rank(context))

    def _begin_to_follow(self, context: Context, start: Sample) -> None:
        steps = fingerprints(start.x[None, grid_of(context).variables])
        if len(free_variables(context)[1]) and not self.memory.believed and steps[0] not in self.followed:
            self.followed = np.append(self.followed, steps)
            radius = float(np.linalg.norm((start.x - self.center.x) / self.memory.units))
            self.follow = Sweep(self.memory, Errand(radius, rival=self.center), start)


def _near_misses(context: Context, center: Sample) -> list[Sample]:
    """The best points with other steps. They may have lost only because their continuous variables were off."""
    (xs, results), stepped = archived(context), grid_of(context).variables
    rows = np.flatnonzero(~np.isnan(results).any(axis=1) & (xs[:, stepped] != center.x[stepped]).any(axis=1))
    rows = rows[np.lexsort((results[rows, 0], violations(context, results[rows, 1 : head(context)])))]
    rows = rows[np.sort(np.unique(fingerprints(xs[rows][:, stepped]), return_index=True)[1])]
    most = min(tuning.NEAR_MISSES + len(stepped), tuning.BLOCK_VARIABLES)
    return [Sample(xs[row], results[row]) for row in rows[:most] if context.is_feasible(xs[row])]
