"""The local searches. The lead has the best point, and runs to its verdict; its rivals are cut short."""

from dataclasses import dataclass, field, replace

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
    renewed,
)
from clarsta_core.exploration import tuning
from clarsta_core.exploration.hearing import Hearing
from clarsta_core.exploration.local import LocalSearch
from clarsta_core.exploration.optima import Optima, Optimum
from clarsta_core.exploration.ranks import Rank, best_point, best_rank, rank_of
from clarsta_core.exploration.territory import Territory, lap
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Vector
from clarsta_core.state import stored


@stored("contest", "territory optima hearing lead rivals searched known is_unbounded")
@dataclass
class Contest:
    territory: Territory
    optima: Optima
    hearing: Hearing
    lead: LocalSearch | None
    rivals: list[LocalSearch] = field(default_factory=list)
    searched: Archive | None = None  # the best point that a lead has started from or ended at
    known: list[Derivatives] | None = None  # from a search that has ended at the best point
    is_unbounded: bool = False

    @property
    def searches(self) -> list[LocalSearch]:
        return [self.lead, *self.rivals] if self.lead else self.rivals

    @property
    def recommended(self) -> Point | None:
        if self.hearing.is_random is False:
            return None
        estimates = [estimate] if self.lead and (estimate := self.lead.estimate) else []
        if self.hearing.is_random and self.optima:
            estimates.append(Point(self.optima[0].x, self.optima[0].value))
        return min(estimates, key=lambda point: point.value, default=None)

    @property
    def _is_noisy(self) -> bool:
        return bool(self.hearing.is_random)

    def derivatives(self, context: Context) -> list[Derivatives]:
        near = [search for search in self.searches if self._is_at_best(context, search.best.x[0])]
        known = [each for each in self.known or () if self._is_at_best(context, each.center)]
        return [each for search in near for each in search.derivatives(context)] + known

    def listed(self, context: Context) -> Optima:
        """With those where a search has settled, and has yet to end."""
        optima = replace(self.optima)
        for search in self.searches:
            if self.is_settled(context, search):
                self._enter(context, search, optima)
        return optima

    def start_rival(self, context: Context, start: Archive, step: float) -> LocalSearch:
        self.rivals.append(rival := LocalSearch.begin(context, start, step))
        self._plan(context, rival)
        return rival

    def is_settled(self, context: Context, search: LocalSearch) -> bool:
        return search.course.is_settled(context, self.hearing.margin)

    def follow_best(self, context: Context, spread: float, step: float, is_late: bool) -> None:
        """Starts a lead from the best point, unless a search has been there. A mere tie waits until it `is_late`."""
        best, margin = best_rank(context), self.hearing.margin
        known = [(search.best.x[0], search.standing(context, False)[1]) for search in self.searches]
        known += [(self.searched.x[0], rank_of(context, self.searched))] if self.searched else []
        for x, rank in known:
            slack = tuning.NEW_BEST * (rank.violation or spread) if self._is_at_best(context, x) or not is_late else 0.0
            if best.lead_over(rank) <= max(slack, 0.0 if rank.violation else margin / 2):
                return
        self.searched = best_point(context)
        self.lead = LocalSearch.begin(context, self.searched, step)
        self._plan(context, self.lead)

    def review(self, context: Context, spread: float, may_replace_lead: bool) -> None:
        """Ends the searches that are of no more use."""
        if may_replace_lead:
            self._choose_lead(context, max(self.hearing.margin, tuning.NEW_BEST * spread))
        self.rivals = [rival for rival in self.rivals if self._goes_on(context, rival)]

    def plan(self, context: Context) -> None:
        for search in self.searches:
            self._plan(context, search)
        for search in [search for search in self.searches if search.verdict]:
            self._end(context, search)

    def _plan(self, context: Context, search: LocalSearch) -> None:
        workers = context.settings.parallelism if search is self.lead else batch_size(context) // tuning.MOST_RIVALS
        search.plan(context, max(workers, 1), may_recall=not self._is_noisy)

    def _end(self, context: Context, search: LocalSearch) -> None:
        is_best = search.standing(context, False)[1] <= best_rank(context)
        self.is_unbounded |= is_best and search.verdict == "unbounded"
        if search.verdict == "converged":
            self._enter(context, search, self.optima)
        if not self.searched or rank_of(context, search.best) <= rank_of(context, self.searched):
            self.searched = search.best
        self._keep_derivatives(context, search)
        if search is self.lead:
            # What it found of its start is not so of the user's.
            context.report([each for each in search.findings if each.kind != "no_effect_at_start"])
            self.lead = None
        self.rivals = [rival for rival in self.rivals if rival is not search]

    def _keep_derivatives(self, context: Context, search: LocalSearch) -> None:
        """Those of a search that has come to its verdict at the best point are not given up for rougher ones."""
        if self._is_at_best(context, search.best.x[0]):
            new, old = (
                search.derivatives(context),
                [each for each in self.known or () if self._is_at_best(context, each.center)],
            )
            self.known = renewed(old, new) if search.verdict else renewed(new, old)

    def _choose_lead(self, context: Context, margin: float) -> None:
        for rival in self.rivals:
            rank = rival.standing(context, self._is_noisy)[1]
            slack = 0.0 if rank.violation else margin
            is_best = best_rank(context).lead_over(rank) <= self.hearing.margin
            if is_best and rank.lead_over(self._record(context)) > slack:
                self._take_lead(rival)
        if self.lead and not (self.lead.offered or self.lead.course.may_reach(context, best_rank(context), margin)):
            self._take_lead(None)

    def _take_lead(self, search: LocalSearch | None) -> None:
        """The earlier lead is a rival from then on."""
        self.rivals, self.lead = [each for each in self.searches if each is not search], search

    def _goes_on(self, context: Context, rival: LocalSearch) -> bool:
        course, optima = rival.course, self.optima
        is_settled, is_best = self.is_settled(context, rival), rival.standing(context, False)[1] <= best_rank(context)
        if is_best and not (self._is_noisy or is_settled):
            return True
        if self._heads_for_known(context, rival):
            return False
        if is_settled:
            self._enter(context, rival, optima)
            self._keep_derivatives(context, rival)
            return False
        goal = best_rank(context)
        if course.evaluations < tuning.RIVAL_LAPS * lap(context) and not goal.violation:
            is_full = len(optima) >= tuning.PLACES_WORTH_HAVING
            goal = Rank(0.0, optima[tuning.PLACES_WORTH_HAVING - 1].value if is_full else np.inf)
        return course.may_reach(context, goal, self.hearing.margin)

    def _heads_for_known(self, context: Context, rival: LocalSearch) -> bool:
        x, rank = rival.standing(context, self._is_noisy)
        xs, costs = self.optima.x, self.optima.costs
        if self.lead and not (leading := self.lead.standing(context, self._is_noisy))[1].violation:
            xs, costs = np.vstack((*([] if xs is None else [xs]), leading[0])), np.append(costs, leading[1].cost)
        if xs is None:
            return False
        left, whole = (self._distances(context, xs, each) for each in (x, rival.course.start))
        is_lower = (costs <= rank.cost + self.hearing.margin) | bool(rank.violation)
        left[~is_lower | (left > np.minimum(tuning.HEADING_DISTANCE, tuning.HEADING_SHARE * whole))] = np.inf
        if np.isinf(left[row := int(left.argmin())]):
            return False
        if row < len(self.optima):
            self.optima.visit(row)
        elif self.lead:
            self.lead.visit()
        return True

    def _enter(self, context: Context, search: LocalSearch, optima: Optima) -> None:
        x, rank = search.standing(context, self._is_noisy)
        if not (rank.violation or (self.hearing.has_random_outputs and search.estimate is None)):
            outputs = search.best.outputs
            outputs = outputs[0] if outputs is not None and np.array_equal(x, search.best.x[0]) else None
            found = Optimum(x, rank.cost, outputs, search.verdict == "converged", search.visits)
            optima.enter(context, self.territory, found, self._is_noisy)

    def _record(self, context: Context) -> Rank:
        """The best that a lead has reached."""
        ranks = [self.lead.standing(context, self._is_noisy)[1]] if self.lead else []
        ranks += [Rank(0.0, self.optima[0].value)] if self.optima else []
        return min(ranks, default=Rank(np.inf, np.inf))

    def _is_at_best(self, context: Context, x: Vector) -> bool:
        assert context.best is not None
        near = tuning.SAME_NOISY_OPTIMUM if self._is_noisy else tuning.SAME_OPTIMUM
        return bool(abs(self.territory.offsets(context, x, context.best.x)).max() <= near)

    def _distances(self, context: Context, xs: Vector, x: Vector) -> Vector:
        """For each variable, on average."""
        offsets = self.territory.offsets(context, xs, x)
        return np.asarray(np.linalg.norm(offsets, axis=1) / min(lap(context) - 1, tuning.MOST_IN_BLOCK) ** 0.5)
