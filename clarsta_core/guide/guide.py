"""Decides when the surrogate leads, what its rounds hold, and what a method is told afterwards."""

import math
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from clarsta_core.adaptive.lesson import Lesson
from clarsta_core.adaptive.scale.tuning import SCALE_LIMITS
from clarsta_core.adaptive.tuning import FEW_VARIABLES
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.guide import spares, tuning
from clarsta_core.guide.belief import Belief
from clarsta_core.guide.lead import Lead
from clarsta_core.guide.seats import Seats, as_repeats, batch_size
from clarsta_core.method import Context
from clarsta_core.rounds import Mask, Point, Quorum, Round, Vector
from clarsta_core.state import UNSAVED, stored
from clarsta_core.surrogate import Landscape
from clarsta_core.surrogate.design import telling_points


@stored("guide", "first_value lead belief news opens is_noisy repeats settings next_settings")
@dataclass
class Guide:
    first_value: float | None = None  # from which the next method counts its progress
    lead: Lead | None = None  # while the surrogate has the rounds
    belief: Belief | None = None  # once it has led under noise
    news: int = 0  # points of the user's own since the last round
    opens: bool = False  # the first batch was spread out for the surrogate
    is_noisy: bool = False  # repeats have differed by enough to matter
    repeats: int = 0  # that were made to find out
    settings: list[Vector] = field(default_factory=list)  # the regressions start from these,
    next_settings: list[Vector] = field(default_factory=list)  # and from these once there are more points
    _landscape: Landscape | None = field(default=None, metadata=UNSAVED)

    @staticmethod
    def can_model(context: Context) -> bool:
        region = context.region
        return 0 < region.free_dimension <= tuning.MOST_GUIDED and region.dimension <= tuning.MOST_ARCHIVED

    def note_points(self, context: Context, count: int, are_own: bool) -> None:
        """After the archive has taken so many."""
        self._landscape, self.settings, self.news = None, self.next_settings, self.news + count * are_own
        if not (context.best and (archive := context.archive) and self.can_model(context)):
            return
        if len(archive) <= count and not context.iterations:
            self.first_value = context.least_cost if are_own or np.isnan(archive.costs[0]) else float(archive.costs[0])
        if not self.is_noisy and _is_loud(context).any():
            self.is_noisy, self.opens = True, self.opens or batch_size(context) > 1

    def note_round(self, context: Context, base: Vector) -> None:
        """After a round around `base` that no method had a part in. It is logged as an iteration."""
        if context.best is None:
            return
        if self.lead:
            self.lead.note_round(context)
        moved = context.distance(context.best.x, base)
        radius, outcome = moved or context.settings.initial_radius, "success" if moved else "failure"
        context.end_iteration(context.least_cost, radius, None, None, context.region.free_dimension, outcome)

    def propose(self, context: Context) -> Round | None:
        """A round of the surrogate's, for as long as it leads."""
        if is_taught := self._is_taught(context):
            self._take_scale(context)
        if is_taught or (self.opens and not self.lead):
            self.lead = Lead.begin(context)
        lead, self.news, self.opens = self.lead, 0, False
        if not (lead and lead.goes_on(context, self.is_noisy) and (landscape := self._modelled(context))):
            return None
        self.next_settings, is_alone = landscape.settings, batch_size(context) == 1
        belief = Belief.of(context, landscape) if self.is_noisy else None
        if belief and belief.has_faded(context) and not context.limits:
            return None
        seats = Seats(context, landscape.center, None, belief.resolution if belief else 0.0)
        # A lone repeat costs a whole round, so there is only one, after a step has disappointed.
        may_listen = not is_alone or (lead.idle and not self.repeats)
        listens = self._repeat_if_due(context, seats, landscape if may_listen else None)
        if listens and is_alone:
            lead.excuse_round()
        if not (listens or self.is_noisy or lead.is_worth_a_step(context, landscape.cost(landscape.optimum))):
            return None
        # Under noise, readings at the optimum say little of where it lies.
        waits = self.is_noisy and is_alone and lead.rounds % tuning.STEP_EVERY
        if not (waits or landscape.would_fail(landscape.optimum[None])[0]):
            seats.fill([landscape.places(landscape.optimum)])
        if self.is_noisy or not is_alone:
            seats.fill(telling_points(context, landscape, seats.planned))
            self._fill_up(context, seats, np.inf)
        led = seats.round
        return led and context.with_quorum(led, _quorum(min(1 + listens, len(led)), len(led)))

    def hand_over(self, context: Context) -> Lesson | None:
        """Ends the lead, if there is one. Gives what a method that begins now should know."""
        lead, first_value, self.lead, self.first_value = self.lead, self.first_value, None, None
        if first_value is None:
            first_value = lead.first if lead else context.least_cost
        if context.archive is None or len(context.archive) < 2:
            return None
        if not (lead and (lead.has_gained or self.is_noisy) and (landscape := self._modelled(context))):
            return Lesson(context.archive, first_value)
        self.belief = Belief.of(context, landscape) if self.is_noisy else None
        deviation = self.belief.deviation if self.belief and not self.belief.has_faded(context) else 0.0
        return Lesson(context.archive, first_value, landscape.hessian(), lead.step, deviation)

    def around_start(self, context: Context, points: Round) -> Round:
        seats, size = Seats(context, points.base, points), batch_size(context)
        if seats.free and self.can_model(context):
            seats.fill(spares.spread(context, points.base, seats.free))
            most = min(tuning.OPENING_BATCHES * size - 2, FEW_VARIABLES)
            self.opens = size >= tuning.FEWEST_TO_OPEN and context.region.free_dimension <= most
        filled = self._fill_up(context, seats, np.inf) or points
        return context.with_quorum(filled, _quorum(1, len(filled) * self.opens))

    def around_check(self, context: Context, points: Round) -> Round:
        filled = self._fill_up(context, Seats(context, points.base, points), 0.0) or points
        return context.with_quorum(filled, _quorum(1, 0))

    def around_method(self, context: Context, points: Round) -> tuple[Round, int | None, Round | None]:
        """What `Pending.open` takes. Those of the method's points that noise would not tell apart are made repeats."""
        assert context.best is not None
        apart = self.belief.apart(context) if self.belief and batch_size(context) > 1 else 0.0
        if context.settings.asynchronous or (not apart and len(points) % batch_size(context) == 0):
            return points, None, None
        center = points.base if context.is_feasible(points.base) else context.best.x
        seats = Seats(context, center, as_repeats(context, points, apart) if apart else points, apart)
        self._repeat_if_due(context, seats, None)
        shortest = max(context.distance(points[0], context.best.x), 2 * apart)
        return self._fill_up(context, seats, shortest) or points, len(points), points if apart else None

    @np.errstate(all="ignore")
    def with_spares(self, context: Context, planned: Round, new: Round, out: Round | None, count: int) -> Round:
        """Fills `new`, a part of the `planned` round, up to `count` points that differ from those that are `out`."""
        center = context.best.x if context.best and not context.is_feasible(planned.base) else planned.base
        seats = Seats(context, center, None)
        seats.limit_to(count - len(new), chain(new, out or ()))
        if context.best:
            self._repeat_if_due(context, seats, None)
        shortest = context.distance(planned[0], context.best.x) if context.best else np.inf
        spare = self._fill_up(context, seats, shortest)
        return new.joined(spare) if spare else new

    @np.errstate(all="ignore")
    def recommended(self, context: Context, other: Point | None) -> Point | None:
        """Under noise, the surrogate's optimum or the method's `other` choice. Asking changes nothing."""
        if self.is_noisy and (self.lead or self.opens or self._is_taught(context)):
            landscape = self._modelled(context)
            return (landscape and Belief.of(context, landscape).optimum) or other
        return self.belief.better_of(context, other) if self.belief else other

    def derivatives(self, context: Context) -> list[Derivatives]:
        """While the surrogate leads; and afterwards under noise, as it rests on more readings than a method does."""
        landscape = (self._landscape or self._regressed(context)) if self.lead or self.is_noisy else None
        return landscape.derivatives() if landscape else []

    def doubts_outputs(self, context: Context) -> bool:
        """While the surrogate leads: whether repeats have differed in an output that has a limit."""
        return self.is_noisy and self.lead is not None and bool(_is_loud(context)[1:].any())

    def _is_taught(self, context: Context) -> bool:
        """By enough points for a slope; or by most of a batch, as when a lab has run other settings than ours."""
        size = batch_size(context)
        are_many = self.news > context.region.free_dimension + 1 or 2 * self.news > size >= tuning.FEWEST_TO_OPEN
        return are_many and self.can_model(context)

    def _take_scale(self, context: Context) -> None:
        """How far a variable was varied says more than a guess, unless the guess is its range."""
        region, archive = context.region, context.archive
        if archive and context.scale_is_guessed and len(archive) > 2 * context.evaluations + region.free_dimension:
            spread = np.ptp(archive.x, axis=0).clip(0.0, SCALE_LIMITS[1])
            is_telling = (spread > SCALE_LIMITS[0]) & (context.scale != region.upper - region.lower)
            scale = np.where(is_telling, spread, context.scale)
            context.rescale(scale if context.may_rescale else np.full(len(scale), np.median(scale)))
            self._landscape = None

    def _modelled(self, context: Context) -> Landscape | None:
        self._landscape = self._landscape or self._regressed(context)
        return self._landscape

    def _regressed(self, context: Context) -> Landscape | None:
        if not (context.archive and context.best):
            return None
        moves = context.archive.x - context.best.x
        off = np.linalg.norm((moves - context.region.tangent(moves, context.scale)) / context.scale, axis=1)
        known = context.archive.only(np.flatnonzero(off <= tuning.OFF_HULL)).distinct()
        is_enough = len(np.unique(known.x[known.are_sensible], axis=0)) >= tuning.FEWEST_MODELLED
        return Landscape(context, known, self.is_noisy, self.settings) if is_enough else None

    def _repeat_if_due(self, context: Context, seats: Seats, landscape: Landscape | None) -> bool:
        """The first costs a batch little. Any other, and any on a grid, takes a suspicion of noise."""
        if self.is_noisy or self.repeats >= tuning.MOST_REPEATS or not (seats.free and self.can_model(context)):
            return False
        is_cheap = not self.repeats and batch_size(context) > 1 and not context.grid
        if not (is_cheap or (landscape and landscape.suspects_noise(self.repeats))):
            return False
        assert context.best is not None
        self.repeats += 1
        seats.repeat(context.best.x)
        return True

    def _fill_up(self, context: Context, seats: Seats, shortest: float) -> Round | None:
        if context.region.free_dimension:
            seats.fill(spares.scattered(context, seats.center, shortest))
        if self.is_noisy:
            seats.fill_with_repeats()
        return seats.round


def _quorum(needed: int, modelled: int) -> Quorum:
    """The first points of a round, and a share of as many as the surrogate was to have."""
    return Quorum(needed, needed, math.ceil(tuning.BATCH_AWAITED * modelled))


def _is_loud(context: Context) -> Mask:
    """For the cost, and for each output that has a limit."""
    assert context.archive is not None
    counts = np.append(True, context.limits.limited) if context.limits else [True]
    return context.archive.loudness[counts] > tuning.LOUD
