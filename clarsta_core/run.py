"""The state machine behind `Optimizer`: whose round is next, which point is best, and when to stop."""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from clarsta_core.adaptive import Adaptive, Limited
from clarsta_core.archive import Archive
from clarsta_core.classic import Classic, Line
from clarsta_core.failures import Failures
from clarsta_core.fits import sum_of_squares
from clarsta_core.method import LARGEST_COST, LARGEST_RESIDUAL, Context, Method, Verdict
from clarsta_core.pending import Pending
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.sets.limits import Matrix
from clarsta_core.start import StartSearch
from clarsta_core.state import stored
from clarsta_core.variables import Variables

StopReason = Literal["converged", "budget", "target", "unbounded", "evaluations_failing", "limits_unmet"]


def method_for(context: Context) -> type[Method]:
    if context.settings.classic is None:
        return Limited if context.limits else Adaptive
    return Line if Line.suits(context.settings) else Classic


@stored("run", "context warnings start variables method verdict pending failures past_target offered start_over")
@dataclass
class Run:
    """The whole state of an optimizer. Its values are the user's; the method sees only their costs."""

    context: Context
    warnings: list[str]
    start: StartSearch
    variables: Variables | None = None  # `Optimizer` changes to these coordinates and back
    method: Method | None = None  # None until a point has a value
    verdict: StopReason | None = None
    pending: Pending = field(default_factory=Pending)
    failures: Failures = field(default_factory=Failures)
    past_target: bool = False
    # Outside acts wait here for the end of the open round.
    offered: bool = False  # the method has yet to hear of `best`
    start_over: bool = False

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
        return isinstance(self.method, Limited) and self.method.is_unsure

    def ask(self) -> Round | None:
        return None if self.stop_reason() else self.pending.hand_out(self.context.remaining)

    def tell_predictions(self, predictions: Vector, outputs: Vector | None) -> None:
        """Takes a row of a fit's predictions for each point that was handed out."""
        assert self.context.misfit is not None
        residuals = np.array([self.context.misfit.residuals(row) for row in predictions])
        values = [sum_of_squares(row) for row in residuals]
        self.tell(values, outputs, predictions, residuals.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL, out=residuals))

    def tell(
        self,
        values: list[float],
        outputs: Vector | None = None,
        predictions: Vector | None = None,
        residuals: Vector | None = None,
    ) -> None:
        """Takes a finite value, or NaN, for each point that was handed out."""
        if (limits := self.context.limits) and outputs is not None:
            values = np.where(np.isfinite(outputs[:, limits.limited]).all(axis=1), values, np.nan).tolist()
            outputs[np.isnan(values)] = np.nan
        if residuals is not None:
            residuals[np.isnan(values)] = np.nan
        points, is_check = self.pending.points, self.failures.checking
        assert points is not None
        self.context.count(len(values))
        self._note_best(points, self.pending.told.size, values, predictions, outputs)
        self.failures.note(values)
        if self.failures.in_a_row and self.failures.are_hopeless(
            ever_worked=self.context.best is not None, can_move=self.context.region.free_dimension > 0
        ):
            self.verdict = "evaluations_failing"
        if self.context.grid:
            told = np.array(list(points.part(self.pending.told.size, self.pending.told.size + len(values))))
            self.context.remember(Archive(told, np.array(self._costs(values)), residuals, outputs if limits else None))
        last = None if predictions is None else predictions[-1]
        whole = self.pending.take(np.array(self._costs(values)), residuals, last, outputs if limits else None)
        if whole and self.method and not is_check:
            self._absorb(self.method, *whole)

    def stop_reason(self) -> StopReason | None:
        """Makes sure that a round is open, or says why there is none."""
        if self.pending.handed_out:
            return None
        if not self.past_target and self._at_target():
            return "target"
        if self.verdict:
            return self.verdict
        if self.context.best and self.context.region.free_dimension == 0:
            return self._judged("converged")
        if self.context.remaining <= 0:
            return "budget"
        if self.pending.points is None or self.start_over:
            if isinstance(proposal := self._propose(), Round):
                self.pending.open(proposal)
            else:
                self.verdict = self._judged(proposal)
        return self.verdict

    def recommended(self) -> Point | None:
        if self.best is None or self.is_unsure:
            return None
        # An offered point may have met the limits by luck, so under them the method's choice stands.
        is_current = not (self.start_over or (self.offered and not self.context.limits))
        believed = self.method.recommended if self.method and is_current else None
        return self.best if believed is None else Point(believed.x, self.context.ranking.value(believed.value))

    @np.errstate(all="ignore")
    def jacobian(self) -> Matrix | None:
        is_current = self.context.misfit and not (self.start_over or self.offered)
        return self.method.jacobian(self.context) if self.method and is_current else None

    def offer(self, points: list[Point]) -> None:
        """Takes points that were evaluated elsewhere, with success. They may lie outside the set."""
        context = self.context
        for point in points:
            violations = context.violation(point.outputs), context.least_violation
            if context.ranking.is_better(point.value, self._best_value, *violations) and context.is_feasible(point.x):
                context.take_best(point)
                self.offered = True
        context.remember(self._as_archive(points))
        if self.offered and self.verdict:
            self.resume()

    def replan(self) -> None:
        """Plans the open round anew, with as many points. Nobody may have seen it."""

    def restart(self, best: Point | None) -> None:
        self.context.forget()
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
    def _propose(self) -> Round | Verdict:
        if self.start_over:
            self.start, self.method, self.failures = StartSearch(self.start.x0), None, Failures()
            self.start_over = False
            self.pending.open(None)
        if (best := self.context.best) is None:
            return self.start.propose(self.context)
        if self.failures.are_suspicious:
            return self.failures.check(best.x)
        if self.method is None:
            self.method = method_for(self.context).begin(self.context, self._for_method(best))
        elif self.offered:
            self.method.adopt(self.context, self._for_method(best))
        self.offered = False
        return self.method.propose(self.context)

    @np.errstate(all="ignore")
    def _absorb(self, method: Method, points: Round, costs: Vector) -> None:
        method.absorb(self.context, points, costs)

    def _note_best(
        self, points: Round, first: int, values: list[float], predictions: Vector | None, outputs: Vector | None
    ) -> None:
        """`values` are those of `points` from `first` on."""
        context, leading, least, where = self.context, self._best_value, self.context.least_violation, None
        for position, value in enumerate(values):
            violation = 0.0 if outputs is None else context.violation(outputs[position])
            if context.ranking.is_better(value, leading, violation, least) and points.feasible[first + position]:
                leading, least, where = value, violation, position
        if where is not None:
            rows = (None if each is None else each[where].copy() for each in (predictions, outputs))
            context.take_best(Point(points[first + where], values[where], *rows))
            if context.ranking.cost(values[where]) <= -LARGEST_COST and not least:
                self.verdict = "unbounded"

    def _as_archive(self, points: list[Point]) -> Archive:
        misfit, residuals = self.context.misfit, None
        if misfit:
            residuals = np.array([misfit.residuals(np.asarray(point.predictions)) for point in points])
            residuals.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL, out=residuals)
        outputs = np.array([point.outputs for point in points]) if self.context.limits else None
        costs = np.array(self._costs([point.value for point in points]))
        return Archive(np.array([point.x for point in points]), costs, residuals, outputs)

    def _costs(self, values: list[float]) -> list[float]:
        cost = self.context.ranking.cost
        return [cost(math.copysign(LARGEST_COST, value) if abs(value) > LARGEST_COST else value) for value in values]

    def _for_method(self, point: Point) -> Point:
        return Point(point.x, self._costs([point.value])[0])

    @property
    def _best_value(self) -> float | None:
        return self.context.best.value if self.context.best else None

    def _judged(self, verdict: Verdict) -> StopReason:
        if self.context.least_violation:
            return "limits_unmet"
        has_run_off = self.variables and self.context.best and self.variables.has_run_off(self.context.best.x)
        return "unbounded" if has_run_off else verdict

    def _at_target(self) -> bool:
        return (
            self.context.ranking.reaches(self._best_value, self.context.settings.target_value)
            and not self.context.least_violation
        )
