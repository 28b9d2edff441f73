"""Runs all the searches side by side: whose turn it is, and who gets each result."""

import math
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Self

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.contest import Contest
from clarsta_core.exploration.hearing import Hearing
from clarsta_core.exploration.lines import Lines
from clarsta_core.exploration.local import Local, LocalSearch
from clarsta_core.exploration.optima import Optima
from clarsta_core.exploration.population import Population
from clarsta_core.exploration.ranks import Rank, best_point, best_rank, rank_of
from clarsta_core.exploration.shares import Kind, Shares
from clarsta_core.exploration.starts import Starts
from clarsta_core.exploration.territory import Territory, is_large, lap
from clarsta_core.exploration.ties import Ties
from clarsta_core.fingerprints import fingerprints, round_fingerprints
from clarsta_core.gathering import Results
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Quorum, Round, Vector
from clarsta_core.sets.limits import Matrix
from clarsta_core.state import stored


@stored(
    "exploration",
    "contest starts ties seen record shares population lines",
    "is_opening probes swept has_bred is_rugged lines_pay",
)
@dataclass
class Exploration:
    """The first local search has nearly all the evaluations, until it settles or a line shows ripples."""

    contest: Contest
    starts: Starts
    ties: Ties
    seen: Seen
    record: list[float]  # the best rank, as of the last results
    shares: Shares = field(default_factory=Shares)
    population: Population | None = None
    lines: Lines | None = None
    is_opening: bool = True
    probes: int = 0
    swept: int = 0  # variables that have had a line
    has_bred: bool = False
    is_rugged: bool = False
    lines_pay: bool = True  # the last ones gained along variables whose effects add up

    @classmethod
    def around(cls, context: Context, territory: Territory, optima: Optima, first: Local) -> Self:
        """That method goes on as the first search."""
        return cls._with(context, Contest(territory, optima, Hearing(), LocalSearch.of(context, first)))

    @classmethod
    def after(cls, context: Context, territory: Territory, optima: Optima, jacobian: Matrix | None) -> Self:
        """Where a local method has come to its verdict."""
        best = best_point(context)
        return cls._with(context, Contest(territory, optima, Hearing(), None, [], best, jacobian, best.x[0]))

    @classmethod
    def _with(cls, context: Context, contest: Contest) -> Self:
        seen = Seen()
        seen.note(context, fingerprints((context.archive or best_point(context)).x))
        return cls(
            contest,
            Starts.begin(context, contest.territory, seen),
            Ties(contest.territory),
            seen,
            list(best_rank(context)),
        )

    @property
    def recommended(self) -> Point | None:
        """Under noise. A reading that is too low for mere luck beats every estimate."""
        estimate, hearing = self.contest.recommended, self._hearing
        is_beaten = estimate and hearing.is_random and self.record[1] < estimate.value - 2 * hearing.margin
        return None if is_beaten and not hearing.has_random_outputs else estimate

    @property
    def is_unsure(self) -> bool:
        return any(search.is_unsure for search in self.contest.searches) and self._hearing.is_random is not False

    def jacobian(self, context: Context) -> Matrix | None:
        return self.contest.jacobian(context)

    def propose(self, context: Context) -> Round | Verdict:
        """Its only `converged` says that no point is left: a small grid has been gone through."""
        self._review(context)
        if self.contest.is_unbounded:
            return "unbounded"
        size, count = batch_size(context), self._count
        stock = size + math.ceil(tuning.SPARE_SHARE * size) if context.settings.asynchronous else size
        while (room := stock - count if context.settings.asynchronous or not count else -count % size) > 0:
            if not (added := self._add_work(context, room)):
                break
            count += added
        if not count and self._hearing.is_random is None:  # under noise, one reading of each point would not do
            self._hearing.suspect(context)
        if not (count := self._count):
            return "converged"
        points, leading = self._round(context)
        self.seen.note(context, round_fingerprints(points) if context.grid else self.seen.marks)
        if not context.settings.asynchronous:
            return points
        arrivals = max(count - stock + 1, int(tuning.PLANNED_SHARE * size))
        return replace(points, quorum=Quorum(leading, 0, arrivals, welcomes_others=True))

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        hearing, spread = self._hearing, self.starts.spread(context)
        rest = self.starts.take(context, hearing.take(context, Results.of(points, values)))
        rest = self.ties.take(context, rest, self.contest.optima, spread)
        if self.population:
            rest = self.population.take(context, rest)
        if self.lines:
            rest = self.lines.take(context, rest, tuning.LINE_GAIN * spread, hearing.margin)
        for search in self.contest.searches:
            rest = search.take(context, rest) if rest and (search.released or len(search.awaited)) else rest
        if hearing.is_random:
            self.seen.forget()
        elif rest and context.grid:
            self.seen.note(context, round_fingerprints(rest.points))
        self._reward(context, spread)

    def adopt(self, context: Context, better: Point) -> None:
        """A lead that has come to an optimum stays there, and the point gets a search of its own."""
        lead, self.record = self.contest.lead, list(best_rank(context))
        if lead and not self.contest.is_settled(context, lead):
            lead.offer(best_point(context))

    def learn(self, context: Context, others: Archive) -> None:
        self.seen.note(context, fingerprints(others.x))
        if self.contest.lead:
            self.contest.lead.learn(context, others)

    @property
    def _hearing(self) -> Hearing:
        return self.contest.hearing

    @property
    def _territory(self) -> Territory:
        return self.contest.territory

    @property
    def _lists(self) -> list[Asked]:
        return [each.asked for each in (self._hearing, self.ties, self.starts, self.lines, self.population) if each]

    @property
    def _count(self) -> int:
        """Of the points that are wanted."""
        own = sum(len(asked.x) for asked in self._lists if asked.x is not None)
        return own + sum(len(search.lacking) for search in self.contest.searches)

    def _review(self, context: Context) -> None:
        """Ends the searches that are over, and sees to it that the best point has one."""
        contest, spread, best = self.contest, self.starts.spread(context), best_rank(context)
        step = tuning.POLISHING_STEP if self._holder(best) else 1.0
        if self.lines:
            self._review_lines(context, self.lines, spread)
        if self.population and self.population.is_over(context, spread, self._hearing.margin, self.is_rugged):
            self.population = None
        if (first := contest.lead) and self.is_opening:
            context.rescale(np.where(self._territory.is_open, first.scale, context.scale))
        contest.plan(context)
        self.is_rugged |= len(contest.optima) >= tuning.MANY_OPTIMA
        if self.is_opening and is_large(
            context
        ):  # a gradient gains nothing until it is whole, and then more than any block
            self.shares.reward(context, Kind.LEAD, tuning.NEW_LEAD_LAPS)
        self.is_opening &= not (self.is_rugged or contest.lead is None or contest.is_settled(context, contest.lead))
        contest.review(context, spread, may_replace_lead=not self.is_opening)
        is_held = self._holder(best) and self.is_rugged and not (is_large(context) or self._is_late(context))
        if not (contest.lead or is_held):
            contest.follow_best(context, spread, step, self._is_late(context))
        if contest.lead:
            context.report(contest.lead.findings)
        if contest.lead not in (None, first):
            self.shares.reward(context, Kind.LEAD, tuning.NEW_LEAD_LAPS)
        if any(search.estimate or search.is_unsure for search in contest.searches):
            self._hearing.suspect(context)
        self.ties.review(context, contest.optima, self.seen, spread)

    def _review_lines(self, context: Context, lines: Lines, spread: float) -> None:
        if lines.bumps >= tuning.RUGGED_BUMPS and not self.is_rugged:
            if self._hearing.is_random is None and not context.grid:
                self._hearing.suspect(context)
            if self._hearing.readings is None:  # any noise is known, and the bumps may be of that
                self.is_rugged = lines.recount_bumps(self._hearing.margin) >= tuning.RUGGED_BUMPS
        if lines.is_over(context) or (lines.is_probe and self.is_rugged):
            has_paid = lines.adds_up and lines.first_cost - lines.cost > tuning.PAID_GAIN * spread
            self.lines, self.lines_pay = None, lines.is_probe or bool(has_paid)
            if has_paid and self.seen.admits(context, x := lines.carried_over(context)) and x is not None:
                self.starts.ask_for(x)

    def _holder(self, best: Rank) -> Kind | None:
        """Of the best point."""
        for kind, search in ((Kind.POPULATION, self.population), (Kind.LINES, self.lines)):
            if search and search.best <= best and not (isinstance(search, Lines) and search.cost == search.first_cost):
                return kind
        return None

    def _reward(self, context: Context, spread: float) -> None:
        best, earlier, lead = best_rank(context), Rank(*self.record), self.contest.lead
        gain, self.record = best.lead_over(earlier) - self._hearing.margin / 2, list(best)
        is_leads = lead and rank_of(context, lead.best) <= best
        kind = Kind.LEAD if is_leads else self._holder(best) or Kind.RIVALS
        least = {Kind.LEAD: tuning.PAID_LEAD_GAIN, Kind.POPULATION: tuning.NEW_BEST}.get(kind, tuning.PAID_GAIN)
        if gain > least * (earlier.violation or spread):
            self.shares.reward(context, kind, tuning.BOOSTED_LAPS)

    def _is_late(self, context: Context) -> bool:
        enough = tuning.LAST_LAPS * max(lap(context), batch_size(context))
        return context.remaining <= min(enough, tuning.LAST_SHARE * context.settings.max_evaluations)

    def _weights(self, context: Context) -> Vector:
        lead, lines = self.contest.lead, self.lines
        if self.is_opening and lead:
            weights = np.append(tuning.FIRST_WEIGHT, np.full(len(Kind) - 1, tuning.IDLE_WEIGHT))
            is_probing = lines.is_probe if lines else not self.probes
            if is_probing and lead.course.evaluations >= tuning.PROBE_AFTER * lap(context):
                weights[Kind.LINES] = tuning.PROBE_WEIGHT
        else:
            weights = np.array(tuning.RUGGED_WEIGHTS if self.is_rugged else tuning.SMOOTH_WEIGHTS)
            weights *= self.shares.factors
            weights[Kind.RIVALS] *= tuning.FIT_FAVOUR if context.misfit else 1.0
            is_hopeful = bool(self.shares.boosted[Kind.LEAD]) or not self.is_rugged
            if is_hopeful := bool(lead and is_hopeful and not self.contest.is_settled(context, lead)):
                weights[Kind.LEAD] = tuning.PAYING_LEAD_WEIGHT
            if self.lines_pay and not (lines and lines.adds_up is False) and not (is_hopeful and is_large(context)):
                weights[Kind.LINES] = tuning.ADDING_WEIGHT
        if self._is_late(context):
            weights[Kind.LEAD] = tuning.LAST_WEIGHT
        weights[Kind.LEAD] *= lead is not None
        weights[Kind.LINES] *= not context.least_violation
        return weights

    def _add_work(self, context: Context, room: int) -> int:
        """From the first in turn that has any. Says how many points."""
        weights = self._weights(context)
        for kind in self.shares.in_turn(weights):
            if (kind <= Kind.RIVALS or not self.seen.is_scarce) and (count := self._work_of(context, kind, room)):
                self.shares.charge(context, kind, count, weights)
                return count
        if (x := self.seen.overlooked(context)) is not None:
            self.starts.ask_for(x)
        return int(x is not None)

    def _work_of(self, context: Context, kind: Kind, room: int) -> int:
        contest = self.contest
        if kind == Kind.POPULATION:
            self.population = self.population or Population.begin(context, self._territory, not self.has_bred)
            self.has_bred = True
            return self.population.ask(context, self.seen)
        if kind == Kind.LINES:
            self.lines = self.lines or self._next_lines(context)
            return self.lines.ask(context, self.seen)
        # A round has one base, so it can hold only one search's whole gradient.
        most = room if any(len(search.lacking) for search in contest.searches) else context.round_size
        if kind == Kind.LEAD:
            return contest.lead.release(most) if contest.lead else 0
        for rival in contest.rivals:
            if count := rival.release(most):
                return count
        start = len(contest.rivals) < tuning.MOST_RIVALS and self.starts.next(context, contest.optima, self.is_rugged)
        return (start and contest.start_rival(context, *start).release(most)) or self.starts.ask(
            context, self.seen, self.is_rugged
        )

    def _next_lines(self, context: Context) -> Lines:
        """A probe is one line, with points enough to show ripples. One comes early, and one at the first optimum."""
        if not self.is_rugged and self.probes < (1 if self.is_opening else 2):
            self.probes += 1
            return Lines.begin(
                context, self._territory.block(context, best_point(context).x[0], 1), tuning.PROBE_POINTS
            )
        block = self._territory.block(context, best_point(context).x[0], tuning.MOST_LINES, self.swept)
        self.swept += len(block)
        return Lines.begin(context, block, tuning.MOST_ON_A_LINE)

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
