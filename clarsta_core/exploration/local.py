"""One run of a local method, with a best point, a scale and an archive of its own."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.adaptive import Adaptive, Limited
from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import archived
from clarsta_core.exploration.course import Course
from clarsta_core.exploration.ranks import Rank, best_point, rank_of, violations_of
from clarsta_core.findings import Finding
from clarsta_core.fingerprints import Fingerprints, among, fingerprints, paired, round_fingerprints
from clarsta_core.gathering import Gathering, Results
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Indices, Point, Round, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import Stepped, as_kept

Local = Adaptive | Limited | Stepped


def local_method_for(context: Context) -> type[Local]:
    return Stepped if context.grid else Limited if context.limits else Adaptive


@stored(
    "local_search",
    "best scale radius course method archive findings evaluations workers",
    "gathering released awaited offered verdict visits",
)
@dataclass(eq=False)
class LocalSearch:
    best: Archive  # one point
    scale: Vector
    radius: float  # of its first step
    course: Course
    method: Local | None = None  # None until its first round
    archive: Archive | None = None  # on a grid
    findings: list[Finding] = field(default_factory=list)
    evaluations: int = 0
    workers: int = 1
    gathering: Gathering | None = None
    released: int = 0  # how many of that round's first points have been given their turn
    awaited: Fingerprints = field(default_factory=lambda: np.empty(0, np.int64))  # points of earlier rounds
    offered: Archive | None = None  # a better point, for the end of the round
    verdict: Verdict | None = None
    visits: int = 1  # its own, and those of searches that headed for its best point

    @classmethod
    def begin(cls, context: Context, start: Archive, step: float) -> Self:
        """Its first `step` is that share of the usual one."""
        radius = max(step * context.settings.initial_radius, context.settings.min_radius)
        archive = as_kept(context, _for_methods(context, start)) if context.grid else None
        return cls(start, context.scale, radius, Course.begin(start.x[0], rank_of(context, start)), archive=archive)

    @classmethod
    def of(cls, context: Context, method: Local) -> Self:
        """For a method that has had the run to itself."""
        search = cls.begin(context, best_point(context), 1.0)
        archive = context.archive if context.grid else None
        return replace(
            search, method=method, archive=archive, findings=context.findings, evaluations=context.evaluations
        )

    @property
    def estimate(self) -> Point | None:
        """Where the method sees noise."""
        return self.method.recommended if self.method else None

    @property
    def is_unsure(self) -> bool:
        return isinstance(self.method, Limited | Stepped) and self.method.is_unsure

    @property
    def lacking(self) -> Indices:
        """The places in its round of the points that have had their turn, and no result."""
        if not (self.gathering and self.gathering.own):
            return np.arange(self.released)
        missing = self.gathering.missing
        return missing[missing < self.released]

    @property
    def wanted(self) -> tuple[Round | None, Round | None]:
        """Those points: the ones that the method waits for, and the ones that it can do without."""
        if self.gathering is None or not len(lacking := self.lacking):
            return None, None
        points, is_needed = self.gathering.points, lacking < self.gathering.quorum.leading
        if len(lacking) == len(points) and points.quorum is None:
            return points, None
        return points.only(lacking[is_needed]), points.only(lacking[~is_needed])

    def standing(self, context: Context, is_noisy: bool) -> tuple[Vector, Rank]:
        if is_noisy and (estimate := self.estimate):
            return estimate.x, Rank(0.0, estimate.value)
        return self.best.x[0], rank_of(context, self.best)

    def derivatives(self, context: Context) -> list[Derivatives]:
        return self.method.derivatives(self._own(context)) if self.method and not self.offered else []

    def visit(self) -> None:
        self.visits += 1

    def offer(self, better: Archive) -> None:
        self.offered = better

    def learn(self, context: Context, others: Archive) -> None:
        if isinstance(self.method, Adaptive):
            self.method.learn(self._own(context), others)

    def plan(self, context: Context, workers: int, may_recall: bool) -> None:
        """Opens a round, unless one is open or the method has a verdict."""
        self.workers, answered = workers, 0
        if may_recall and self.gathering and not self.released:  # others may have come upon its points meanwhile
            self._recall(context, self.gathering)
        while not (self.gathering or self.verdict):
            proposal = self._proposal(context)
            if not isinstance(proposal, Round):
                self.verdict = proposal
                return
            self.gathering, self.released, answered = Gathering(proposal), 0, answered + 1
            if may_recall and answered <= tuning.MOST_ANSWERED:
                self._recall(context, self.gathering)

    def release(self, most: int) -> int:
        """Gives the next points their turn, and says how many. Of those that it can do without, only one."""
        if self.gathering is None or self.released == len(self.gathering.points):
            return 0
        waiting = (missing := self.gathering.missing)[missing >= self.released]
        count = min(max(int((waiting < self.gathering.quorum.leading).sum()), 1), len(waiting), most)
        self.released = int(waiting[count - 1]) + 1 if count else self.released
        return count

    def take(self, context: Context, results: Results) -> Results | None:
        """Gives back those that it did not ask for."""
        if (gathering := self.gathering) is None:
            return results
        if gathering.own is None and gathering.points.quorum is None and _are_same(gathering.points, results.points):
            self.gathering, self.released = None, 0  # the usual case with one worker, and much the quickest
            self._absorb(context, results.round, results.costs)
            return None
        rest = gathering.take(results)
        if rest and (is_late := among(marks := round_fingerprints(rest.points), self.awaited)).any():
            late, self.awaited = rest.only(np.flatnonzero(is_late)), self.awaited[~among(self.awaited, marks)]
            gathering.keep_others(late, tuning.AWAITED_BATCHES * self.workers)
            rest = rest.only(np.flatnonzero(~is_late)) or None
        if gathering.is_enough:
            marks = round_fingerprints(gathering.points)[self.lacking] if len(self.lacking) else self.awaited[:0]
            self.awaited = np.append(self.awaited, marks)[-tuning.AWAITED_BATCHES * self.workers :]
            self.gathering, self.released = None, 0
            self._absorb(context, *gathering.whole())
        return rest

    def _proposal(self, context: Context) -> Round | Verdict:
        offered, self.offered = self.offered, None
        better = offered if offered and rank_of(context, offered) < rank_of(context, self.best) else None
        if better:
            self.best = better
            self._remember(context, better)
            self.course.note(context, 0, better.x[0], rank_of(context, better))
        start = Point(self.best.x[0], float(self.best.costs[0]))
        with self._inside(context) as own:
            if self.method is None:
                self.method = local_method_for(own).begin(own, start)
            elif better:
                self.method.adopt(own, start)
            return self.method.propose(own)

    def _absorb(self, context: Context, points: Round, costs: Vector) -> None:
        assert self.method is not None
        results, self.evaluations = Results.of(points, costs), self.evaluations + len(costs)
        violations = np.where(points.feasible, violations_of(context, costs, points.outputs), np.inf)
        leading = np.lexsort((costs, violations))[:1]
        if Rank(float(violations[leading[0]]), float(costs[leading[0]])) < rank_of(context, self.best):
            self.best = archived(results.only(leading))
        if context.grid:
            self._remember(context, archived(results))
        self.course.note(context, len(costs), self.best.x[0], rank_of(context, self.best))
        with self._inside(context) as own:
            self.method.absorb(own, points, costs)

    def _remember(self, context: Context, points: Archive) -> None:
        if self.archive:
            self.archive = self.archive.joined(_for_methods(context, points), self.best.x[0], self.scale)

    def _recall(self, context: Context, gathering: Gathering) -> None:
        """Takes what others know of its points of a grid. One that it asks for again itself is a test for noise."""
        known = context.archive
        if known is None or self.archive is None or (context.misfit and known.residuals is None):
            return
        marks = round_fingerprints(points := gathering.points.only(gathering.missing))
        found = np.where(among(marks, fingerprints(self.archive.x)), -1, paired(marks, fingerprints(known.x)))
        if not len(places := np.flatnonzero(found >= 0)):
            return
        known = known.only(found[places])
        unknown = np.full((len(known), len(context.outputs.names)), np.nan) if context.outputs else None
        outputs = known.outputs if context.limits else unknown
        self.take(context, Results(points.only(places), known.costs, known.residuals, outputs))

    def _own(self, context: Context) -> Context:
        assert context.best is not None
        best, budget = self.best, self.evaluations + max(context.remaining, 1)
        residuals, outputs = (None if rows is None else rows[0] for rows in (best.residuals, best.outputs))
        return replace(
            context,
            scale=self.scale,
            settings=replace(
                context.settings, max_evaluations=budget, parallelism=self.workers, initial_radius=self.radius
            ),
            archive=self.archive,
            best=Point(best.x[0], context.ranking.value(float(best.costs[0])), context.best.predictions, outputs),
            best_residuals=residuals,
            evaluations=self.evaluations,
            findings=self.findings,
            finished=[],
        )

    @contextmanager
    def _inside(self, context: Context) -> Iterator[Context]:
        """What the method learns stays with this search. Its iterations are logged with the run's best value."""
        yield (own := self._own(context))
        self.scale, self.findings = own.scale, own.findings
        for line in own.finished:
            details = line.radius, line.ratio, line.criticality, line.subspace_dimension, line.outcome
            context.end_iteration(context.least_cost, *details)


def _are_same(one: Round, other: Round) -> bool:
    return all(
        np.array_equal(getattr(one, name), getattr(other, name)) for name in ("indptr", "base", "indices", "values")
    )


def _for_methods(context: Context, points: Archive) -> Archive:
    return points if context.limits else replace(points, outputs=None)
