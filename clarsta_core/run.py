"""The state machine behind `Optimizer`: whose round is next, which point is best, and when to stop."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from clarsta_core.adaptive import Adaptive, Limited
from clarsta_core.archive import Archive
from clarsta_core.classic import Classic, Line
from clarsta_core.costs import Told, as_archive, costs_of
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.exploration import Atlas, Exploration, Optimum, head_of_list, local_method_for
from clarsta_core.failures import Failures
from clarsta_core.guide import Guide
from clarsta_core.guide.finds import Finds
from clarsta_core.guide.seats import batch_size
from clarsta_core.method import LARGEST_COST, Context, Method, Verdict
from clarsta_core.parameters import Search
from clarsta_core.pending import Pending
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.start import StartSearch
from clarsta_core.state import stored
from clarsta_core.stepped import Stepped, as_kept
from clarsta_core.variables import Variables

StopReason = Literal["converged", "budget", "target", "unbounded", "evaluations_failing", "limits_unmet"]


def method_for(context: Context) -> type[Adaptive | Limited | Stepped | Line | Classic]:
    """Each can `begin` from a feasible point whose value is known."""
    if context.settings.classic is None:
        return local_method_for(context)
    return Line if Line.suits(context.settings) else Classic


@stored(
    "run",
    "context warnings start variables method guide finds verdict pending failures past_target offered start_over",
    "atlas",
)
@dataclass
class Run:
    """The whole state of an optimizer. Its values are the user's; the method sees only their costs."""

    context: Context
    warnings: list[str]
    start: StartSearch
    variables: Variables | None = None  # `Optimizer` changes to these coordinates and back
    method: Method | None = None  # None until a point has a value
    guide: Guide | None = None  # None until there is a batch to fill, or a point of the user's own
    finds: Finds | None = None  # likewise
    verdict: StopReason | None = None
    pending: Pending = field(default_factory=Pending)
    failures: Failures = field(default_factory=Failures)
    past_target: bool = False
    # Outside acts wait here for the end of the open round.
    offered: bool = False  # the method has yet to hear of `best`
    start_over: bool = False
    atlas: Atlas | None = None  # None until the search is global

    @property
    def best(self) -> Point | None:
        """It meets every limit."""
        return None if self.context.least_violation else self.context.best

    @property
    def closest(self) -> Point | None:
        """The nearest miss, for as long as there is no best."""
        return self.context.best if self.context.least_violation else None

    @property
    def is_unsure(self) -> bool:
        """Whether the best point may have met the limits by luck, and no other is known to meet them."""
        doubts = isinstance(self.method, Limited | Stepped | Exploration) and self.method.is_unsure
        return (doubts or bool(self.guide and self.guide.doubts_outputs(self.context))) and not self._believed()

    @property
    def waiting(self) -> int:
        """How many points await their results."""
        return self.pending.handed_out

    def ask(self) -> Round | None:
        return None if self.stop_reason() else self.pending.hand_out(self.context.remaining)

    def tell(self, told: Told) -> None:
        """Takes the results of the points that were handed out."""
        context, pending, is_check, count = self.context, self.pending, self.failures.checking, len(told.values)
        points, first, own = pending.points, pending.told.size, pending.own
        assert points is not None
        context.count(count)
        split = count if own is None else min(max(own - first, 0), count)
        if self._note_best(points, first, told, range(split)) and self.finds:
            self.finds.note_known(context)
        if split < count:
            self._note_best(points, first, told, range(split, count))
        # Spare points go far afield, so any success in their round shows that the program works.
        self.failures.count(told.values if own is None else sorted(told.values, key=math.isfinite))
        self.failures.end_check()
        self._judge_failures(is_led=own == 0)
        if self._keeps_points:
            archived = told.archived(context, points.part(first, first + count))
            self._remember(archived, are_own=False)
            self._teach(archived.only(np.arange(split, count)))
        costs = np.array(costs_of(context, told.values))
        whole = pending.take(costs, told.residuals, told.last_predictions, told.outputs)
        if whole and self.method and own != 0 and not is_check:
            self._absorb(self.method, *whole)
        elif whole and self.guide and own == 0 and not is_check:
            self.guide.note_round(context, points.base)

    def stop_reason(self) -> StopReason | None:
        """Makes sure that a round is open, or says why there is none."""
        if self.pending.handed_out:
            return None
        if reason := self._reason_to_stop():
            return reason
        if (self.pending.points is None or self.start_over) and (verdict := self._plan()):
            self.verdict = self._judged(verdict)
        return self.verdict

    def _reason_to_stop(self) -> StopReason | None:
        """Without asking the method."""
        if not self.past_target and self._at_target():
            return "target"
        if self.verdict:
            return self.verdict
        if self.context.best and self.context.region.free_dimension == 0:
            return self._judged("converged")
        return "budget" if self.context.remaining <= 0 else None

    def recommended(self) -> Point | None:
        if self.best is None or self.is_unsure:
            return None
        believed = self._believed()
        return self.best if believed is None else Point(believed.x, self.context.ranking.value(believed.value))

    def _believed(self) -> Point | None:
        # An offered point may have met the limits by luck, so under them the method's choice stands.
        is_current = not (self.start_over or (self.offered and not self.context.limits))
        believed = self.method.recommended if self.method and is_current else None
        return self.guide.recommended(self.context, believed) if self.guide else believed

    @np.errstate(all="ignore")
    def derivatives(self) -> list[Derivatives]:
        """The newest first."""
        if self.context.best is None:
            return []
        known = self.method.derivatives(self.context) if self.method and not self.start_over else []
        return known + (self.guide.derivatives(self.context) if self.guide else [])

    def optima(self) -> list[Optimum]:
        """Their values are costs."""
        if self.best is None or self.is_unsure or self.verdict == "unbounded":
            return []
        context, believed = self.context, self._believed()
        head = head_of_list(context, believed, self.verdict == "converged" or not context.region.free_dimension)
        if not (self.atlas and context.settings.is_global):
            return [head] if head.converged else []
        return self.atlas.listed(context, None if self.start_over else self.method, head, believed is not None)

    def set_search(self, search: Search) -> None:
        """The method hears of it at the end of the open round."""
        context, was_global = self.context, self.context.settings.is_global
        context.settings.set_search(search)
        if context.settings.is_global and not was_global:
            self.atlas = self.atlas or Atlas.of(context, self.start.x0, self.variables)
            if self.verdict in ("converged", "limits_unmet"):
                self.method = self.atlas.method_after(context, self._believed(), self.derivatives())
                self.verdict = self.finds = None

    def offer(self, points: list[Point]) -> None:
        """Takes points that were evaluated elsewhere, with success. They may lie outside the set."""
        context = self.context
        for point in points:
            violations = context.violation(point.outputs), context.least_violation
            if context.ranking.is_better(point.value, self._best_value, *violations) and context.is_feasible(point.x):
                context.take_best(point)
                self.offered = True
        if points:
            self.failures.forgive()
        if points and context.settings.classic is None and (Guide.can_model(context) or context.grid):
            self.guide = self.guide or Guide()
            self._remember(own := as_archive(context, points), are_own=True)
            self._teach(own)
        if self.offered and self.verdict:
            self.resume()

    def replan(self) -> None:
        """Plans the open round anew, with as many points. Nobody may have seen it."""
        if (count := self.pending.handed_out) and self.context.best and self.context.region.free_dimension:
            earlier, self.pending, self.start_over = self.pending, Pending(), True
            if self._plan() or self.pending.points is None or len(self.pending.points) < count:
                self.pending, self.start_over = earlier, True
                self.method = None
            else:
                self.pending.hand_out(count)

    def restart(self, best: Point | None) -> None:
        self.context.forget()
        self.guide = None
        if self.atlas:
            self.atlas.forget()
        self._start_over(best)

    def _start_over(self, best: Point | None) -> None:
        self.context.take_best(best)
        self.verdict, self.offered, self.start_over = None, False, True
        self.failures.forgive()

    def resume(self) -> None:
        self.past_target = self.past_target or self._at_target()
        if self.verdict:
            self._start_over(self.context.best)

    @np.errstate(all="ignore")  # as a decorator, it costs half of what a `with` does
    def _plan(self) -> Verdict | None:
        """Opens the next round, unless the method has a verdict."""
        context = self.context
        if self.start_over:
            self.start, self.method, self.failures = StartSearch(self.start.x0), None, Failures()
            self.start_over = False
            self.pending.open(None)
        if self.guide is None and context.settings.has_spare_points:
            self.guide = Guide()
        guide = self.guide
        if (best := context.best) is None:
            points = self.start.propose(context)
            self.pending.open(*((guide.around_start(context, points), 0) if guide else (points,)))
        elif self.failures.are_suspicious:
            points = self.failures.check(best.x)
            self.pending.open(*((guide.around_check(context, points), 0) if guide else (points,)))
        elif guide and (led := guide.propose(context)):
            self.method = self.finds = None
            self.pending.open(led, 0)
        elif isinstance(proposal := self._ask_method(best), Round):
            self.pending.open(*(guide.around_method(context, proposal) if guide else (proposal,)))
        else:
            return proposal
        return None

    def _ask_method(self, best: Point) -> Round | Verdict:
        context = self.context
        if self.method is None or (isinstance(self.method, Exploration) and not context.settings.is_global):
            self.method = self._begin_method(best)
        elif self.offered:
            self._adopt(self.method, best)
        if self.atlas and context.settings.is_global and isinstance(self.method, Adaptive | Limited | Stepped):
            self.method, self.finds = self.atlas.method_around(context, self.method), None
        self.offered = False
        proposal = self.method.propose(context)
        if proposal == "converged" and self._has_find(self.method):
            self.method = self._begin_method(best)
            return self.method.propose(context)
        return proposal

    def _begin_method(self, best: Point) -> Method:
        context = self.context
        lesson = self.guide.hand_over(context) if self.guide else None
        method = method_for(context).begin(context, Point(best.x, context.least_cost))
        if self.guide and (batch_size(context) > 1 or context.settings.asynchronous):
            self.finds = Finds.begin(context, lesson.first_value if lesson else context.least_cost)
        if lesson and isinstance(method, Adaptive | Limited):
            method.open_with(context, lesson)
        return method

    def _adopt(self, method: Method, best: Point) -> None:
        method.adopt(self.context, Point(best.x, self.context.least_cost))
        if self.finds:
            self.finds.note_known(self.context)

    def _has_find(self, method: Method) -> bool:
        """Under noise it would be mere luck."""
        is_noisy = bool(self.guide and self.guide.is_noisy) or method.recommended is not None
        return bool(self.finds and self.finds.is_notable(self.context)) and not is_noisy

    @np.errstate(all="ignore")
    def _absorb(self, method: Method, points: Round, costs: Vector) -> None:
        context = self.context
        method.absorb(context, points, costs)
        is_due = self.finds and self.finds.is_due(context)
        if is_due and context.best and self._has_find(method):
            self._adopt(method, context.best)

    @property
    def _keeps_points(self) -> bool:
        return bool(self.context.grid or (self.guide and Guide.can_model(self.context)))

    @np.errstate(all="ignore")
    def _remember(self, points: Archive, are_own: bool) -> None:
        context = self.context
        context.remember(as_kept(context, points))
        if self.guide:
            self.guide.note_points(context, len(points), are_own)

    def _teach(self, points: Archive) -> None:
        """Gives the method points that it has not asked for."""
        if len(points) and isinstance(self.method, Adaptive | Exploration):
            self.method.learn(self.context, points)

    def _judge_failures(self, is_led: bool) -> None:
        ever_worked = self.context.best is not None
        # One wide batch is enough failures, but the search for a start has then tried only one distance.
        is_due = self.failures.in_a_row and (not is_led or ever_worked or self.start.has_tried_all_distances)
        if is_due and self.failures.are_hopeless(ever_worked, can_move=self.context.region.free_dimension > 0):
            self.verdict = "evaluations_failing"

    def _note_best(self, points: Round, first: int, told: Told, among: range) -> bool:
        """The results are those of `points` from `first` on. Whether one `among` them is the new best."""
        values, outputs, predictions, _ = told
        context, leading, least, where = self.context, self._best_value, self.context.least_violation, None
        for position in among:
            violation = 0.0 if outputs is None else context.violation(outputs[position])
            is_better = context.ranking.is_better(values[position], leading, violation, least)
            if is_better and points.feasible[first + position]:
                leading, least, where = values[position], violation, position
        if where is not None:
            rows = (None if each is None else each[where].copy() for each in (predictions, outputs))
            context.take_best(Point(points[first + where], values[where], *rows))
            if context.ranking.cost(values[where]) <= -LARGEST_COST and not least:
                self.verdict = "unbounded"
        return where is not None

    @property
    def _best_value(self) -> float | None:
        return self.context.best.value if self.context.best else None

    def _judged(self, verdict: Verdict) -> StopReason:
        if self.context.least_violation:
            return "limits_unmet"
        has_run_off = self.variables and self.context.best and self.variables.has_run_off(self.context.best.x)
        return "unbounded" if has_run_off else verdict

    def _at_target(self) -> bool:
        context = self.context
        return context.ranking.reaches(self._best_value, context.settings.target_value) and not context.least_violation
