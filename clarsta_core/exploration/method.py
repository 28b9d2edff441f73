"""Runs all the searches side by side: whose turn it is, and who gets each result."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.contest import Contest
from clarsta_core.exploration.hearing import Hearing
from clarsta_core.exploration.local import Local, LocalSearch
from clarsta_core.exploration.optima import Optima
from clarsta_core.exploration.ranks import Rank, best_point, best_rank, rank_of
from clarsta_core.exploration.recent import Recent
from clarsta_core.exploration.scouts import Scouts
from clarsta_core.exploration.shares import Kind, Shares
from clarsta_core.exploration.starts import Starts
from clarsta_core.exploration.territory import Territory, is_large, lap
from clarsta_core.exploration.ties import Ties
from clarsta_core.gathering import Results
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Quorum, Round, Vector
from clarsta_core.state import stored


@stored("exploration", "contest scouts starts ties seen record shares recent is_opening")
@dataclass
class Exploration:
    """The first local search has nearly all the evaluations, until it settles or a line shows ripples."""

    contest: Contest
    scouts: Scouts
    starts: Starts
    ties: Ties
    seen: Seen
    record: list[float]  # the best rank, as of the last results
    shares: Shares = field(default_factory=Shares)
    recent: Recent = field(default_factory=Recent)
    is_opening: bool = True

    @classmethod
    def around(cls, context: Context, territory: Territory, optima: Optima, first: Local) -> Self:
        """That method goes on as the first search."""
        return cls._with(context, Contest(territory, optima, Hearing(), LocalSearch.of(context, first)))

    @classmethod
    def after(cls, context: Context, territory: Territory, optima: Optima, known: list[Derivatives]) -> Self:
        """Where a local method has come to its verdict."""
        return cls._with(context, Contest(territory, optima, Hearing(), None, [], best_point(context), known))

    @classmethod
    def _with(cls, context: Context, contest: Contest) -> Self:
        seen = Seen()
        seen.note(context, (context.archive or best_point(context)).x)
        territory, starts = contest.territory, Starts.begin(context, contest.territory, seen)
        return cls(contest, Scouts(territory), starts, Ties(territory), seen, list(best_rank(context)))

    @property
    def recommended(self) -> Point | None:
        """Under noise. A reading that is too low for mere luck beats every estimate."""
        estimate, hearing = self.contest.recommended, self._hearing
        is_beaten = estimate and hearing.is_random and self.record[1] < estimate.value - 2 * hearing.margin
        return None if is_beaten and not hearing.has_random_outputs else estimate

    @property
    def is_unsure(self) -> bool:
        hearing, searches = self._hearing, self.contest.searches
        return hearing.has_random_outputs or (hearing.is_random is None and any(each.is_unsure for each in searches))

    def derivatives(self, context: Context) -> list[Derivatives]:
        return self.contest.derivatives(context)

    def propose(self, context: Context) -> Round | Verdict:
        """Its only `converged` says that no point is left: a small grid has been gone through."""
        for _ in range(tuning.MOST_ANSWERED):
            proposal = self._proposal(context)
            if self._hearing.is_random or not (isinstance(proposal, Round) and (known := self.recent.among(proposal))):
                return proposal
            if self._hearing.is_random is None:  # under noise, a second reading is worth having
                self._hearing.suspect(context)
                return proposal
            self.absorb(context, known.round, known.costs)
        return self._proposal(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        hearing, spread = self._hearing, self.starts.spread(context)
        results = Results.of(points, values)
        if not (context.grid or is_large(context) or hearing.is_random):  # a grid has `seen` and the archive
            self.recent.note(results)
        rest = self.starts.take(context, hearing.take(context, results))
        rest = self.ties.take(context, rest, self.contest.optima, spread)
        rest = self.scouts.take(context, rest, spread, hearing.margin)
        for search in self.contest.searches:
            rest = search.take(context, rest) if rest and (search.released or len(search.awaited)) else rest
        if hearing.is_random:
            self.seen.forget()
        elif rest:
            self.seen.note(context, rest.points)
        self._reward(context, spread)

    def adopt(self, context: Context, better: Point) -> None:
        """A lead that has come to an optimum stays there, and the point gets a search of its own."""
        lead, self.record = self.contest.lead, list(best_rank(context))
        if lead and not self.contest.is_settled(context, lead):
            lead.offer(best_point(context))

    def learn(self, context: Context, others: Archive) -> None:
        self.seen.note(context, others.x)
        if self.contest.lead:
            self.contest.lead.learn(context, others)

    @property
    def _hearing(self) -> Hearing:
        return self.contest.hearing

    @property
    def _lists(self) -> list[Asked]:
        return [self._hearing.asked, self.ties.asked, self.starts.asked, *self.scouts.lists]

    @property
    def _count(self) -> int:
        """Of the points that are wanted."""
        own = sum(len(asked.x) for asked in self._lists if asked.x is not None)
        return own + sum(len(search.lacking) for search in self.contest.searches)

    def _proposal(self, context: Context) -> Round | Verdict:
        self._review(context)
        if self.contest.is_unbounded:
            return "unbounded"
        size, count, is_asynchronous = batch_size(context), self._count, context.settings.asynchronous
        stock = size + math.ceil(tuning.SPARE_SHARE * size) if is_asynchronous else size
        while (room := stock - count if is_asynchronous or not count else -count % size) > 0:
            # A round has one base, so it can hold only one search's whole gradient.
            is_shared = any(len(each.lacking) for each in self.contest.searches) if is_asynchronous else count
            if not (added := self._add_work(context, room if is_shared else context.round_size)):
                break
            count += added
        if not count and self._hearing.is_random is None:  # under noise, one reading of each point would not do
            self._hearing.suspect(context)
        if not (count := self._count):
            return "converged"
        points, leading = self._round(context)
        self.seen.note(context, points)
        arrivals = max(count - stock + 1, int(tuning.PLANNED_SHARE * size))
        return replace(points, quorum=Quorum(leading, 0, arrivals, welcomes_others=True)) if is_asynchronous else points

    def _review(self, context: Context) -> None:
        """Ends the searches that are over, and sees to it that the best point has one."""
        contest, scouts, spread, earlier = self.contest, self.scouts, self.starts.spread(context), self.contest.lead
        step = tuning.POLISHING_STEP if scouts.holder(context) else 1.0
        if (x := scouts.review(context, self._hearing, spread)) is not None and self.seen.admits(context, x):
            self.starts.ask_for(x)
        contest.plan(context)
        scouts.note_optima(len(contest.optima))
        if self.is_opening:
            self._review_opening(context)
        contest.review(context, spread, may_replace_lead=not self.is_opening)
        is_late = self._is_late(context)
        is_held = scouts.holder(context) and scouts.is_rugged and not (is_large(context) or is_late)
        if not (contest.lead or is_held):
            contest.follow_best(context, spread, step, is_late)
        if contest.lead not in (None, earlier):
            self.shares.reward(context, Kind.LEAD, tuning.NEW_LEAD_LAPS)
            context.report([])
        if any(search.estimate or search.is_unsure for search in contest.searches):
            self._hearing.suspect(context)
        self.ties.review(context, contest.optima, self.seen, spread)

    def _review_opening(self, context: Context) -> None:
        if first := self.contest.lead:
            context.rescale(np.where(self.contest.territory.is_open, first.scale, context.scale))
            context.report(first.findings)
        if is_large(context):  # a gradient gains nothing until it is whole, and then more than any block
            self.shares.reward(context, Kind.LEAD, tuning.NEW_LEAD_LAPS)
        self.is_opening = not (first is None or self.scouts.is_rugged or self.contest.is_settled(context, first))

    def _reward(self, context: Context, spread: float) -> None:
        best, earlier, lead = best_rank(context), Rank(*self.record), self.contest.lead
        gain, self.record = best.lead_over(earlier) - self._hearing.margin / 2, list(best)
        is_leads = lead and rank_of(context, lead.best) <= best
        kind = Kind.LEAD if is_leads else self.scouts.holder(context) or Kind.RIVALS
        least = {Kind.LEAD: tuning.PAID_LEAD_GAIN, Kind.POPULATION: tuning.NEW_BEST}.get(kind, tuning.PAID_GAIN)
        if gain > least * (earlier.violation or spread):
            self.shares.reward(context, kind, tuning.BOOSTED_LAPS)

    def _is_late(self, context: Context) -> bool:
        enough = tuning.LAST_LAPS * max(lap(context), batch_size(context))
        return context.remaining <= min(enough, tuning.LAST_SHARE * context.settings.max_evaluations)

    def _weights(self, context: Context) -> Vector:
        lead, scouts = self.contest.lead, self.scouts
        if self.is_opening and lead:
            weights = np.append(tuning.FIRST_WEIGHT, np.full(len(Kind) - 1, tuning.IDLE_WEIGHT))
            if scouts.is_probing and lead.course.evaluations >= tuning.PROBE_AFTER * lap(context):
                weights[Kind.LINES] = tuning.PROBE_WEIGHT
        else:
            weights = self.shares.factors * (tuning.RUGGED_WEIGHTS if scouts.is_rugged else tuning.SMOOTH_WEIGHTS)
            weights[Kind.RIVALS] *= tuning.FIT_FAVOUR if context.misfit else 1.0
            may_pay = self.shares.boosted[Kind.LEAD] or not scouts.is_rugged
            if is_hopeful := lead and may_pay and not self.contest.is_settled(context, lead):
                weights[Kind.LEAD] = tuning.PAYING_LEAD_WEIGHT
            if scouts.trusts_lines and not (is_hopeful and is_large(context)):
                weights[Kind.LINES] = tuning.ADDING_WEIGHT
        if self._is_late(context):
            weights[Kind.LEAD] = tuning.LAST_WEIGHT
        weights[Kind.LEAD] *= lead is not None
        weights[Kind.LINES] *= not context.least_violation
        weights[Kind.POPULATION :] *= not self.seen.is_scarce
        return weights

    def _add_work(self, context: Context, most: int) -> int:
        """From the first in turn that has any. Says how many points."""
        weights = self._weights(context)
        for kind in self.shares.in_turn(weights):
            if count := self._work_of(context, kind, most):
                self.shares.charge(context, kind, count, weights)
                return count
        if (x := self.seen.overlooked(context)) is not None:
            self.starts.ask_for(x)
        return int(x is not None)

    def _work_of(self, context: Context, kind: Kind, most: int) -> int:
        contest, is_rugged = self.contest, self.scouts.is_rugged
        if kind == Kind.POPULATION:
            return self.scouts.ask_population(context, self.seen)
        if kind == Kind.LINES:
            return self.scouts.ask_lines(context, self.seen, self.is_opening)
        if kind == Kind.LEAD:
            return contest.lead.release(most) if contest.lead else 0
        most = min(most, batch_size(context)) if self.is_opening else most
        for rival in contest.rivals:
            if count := rival.release(most):
                return count
        start = len(contest.rivals) < tuning.MOST_RIVALS and self.starts.next(context, contest.optima, is_rugged)
        count = contest.start_rival(context, *start).release(most) if start else 0
        return count or self.starts.ask(context, self.seen, is_rugged)

    def _round(self, context: Context) -> tuple[Round, int]:
        """All that is wanted. It begins with the points that a local search waits for, and says how many those are."""
        assert context.best is not None
        needed: list[Round] = []
        others: list[Round] = []
        for search in self.contest.searches:
            first, second = search.wanted
            needed, others = needed + ([first] if first else []), others + ([second] if second else [])
        base = max(needed + others, key=len).base if needed or others else context.best.x
        others += [Round.around(base, asked.x) for asked in self._lists if asked.x is not None]
        return reduce(Round.joined, (part.rebased(base) for part in needed + others)), sum(map(len, needed))
