"""A run whose rounds end as soon as the method can go on, and whose workers never wait for that."""

from dataclasses import dataclass, field

from clarsta_core.costs import Told
from clarsta_core.dispatch import tuning
from clarsta_core.dispatch.open_points import OpenPoints
from clarsta_core.dispatch.shortfall import Shortfall
from clarsta_core.gathering import Gathering, Results
from clarsta_core.method import Verdict
from clarsta_core.rounds import Indices, Round
from clarsta_core.run import Run, StopReason
from clarsta_core.state import stored


@stored("asynchronous_run", "out gathering late workers is_led")
@dataclass
class AsynchronousRun(Run):
    """It plans its rounds as any run does, for as many workers as there are at the time."""

    out: OpenPoints = field(default_factory=OpenPoints)
    gathering: Gathering | None = None  # None between rounds
    late: Results | None = None  # between rounds: what no method has had
    workers: int = 0  # 0 until one has asked
    is_led: bool = False  # no method has a part in the round

    @property
    def waiting(self) -> int:
        return len(self.out)

    def ask(self) -> Round | None:
        if not self.out:
            self.ask_more(self.context.settings.parallelism)
        return self.out.points

    def ask_more(self, count: int) -> Round | None:
        context = self.context
        self.out.note_all_begun(context.evaluations)
        if count and self._room > 0:
            self.workers = self._awaited + count
        if self.stop_reason() or self._room <= 0:
            return None
        assert self.gathering is not None
        wanted = min(count and max(count, self.workers // tuning.WORKERS_FOR_A_POINT), self._room)
        shortfall = self._shortfall(gathering := self.gathering)
        while len(shortfall.unsent) + len(shortfall.optional) < wanted and gathering.add_stand_ins():
            shortfall = self._shortfall(gathering)
        new = gathering.points.only(shortfall.to_send(wanted)[: self._room])
        if self.guide and len(new) < wanted and not self._is_failing:
            with context.at_width(self.workers):
                new = self.guide.with_spares(context, gathering.points, new, self.out.points, wanted)
        if new:
            self.out.add(new)
        return new or None

    def tell(self, told: Told) -> None:
        self.tell_some(self.out.numbers, told)

    def tell_some(self, numbers: Indices, told: Told) -> None:
        points = self.out.close(numbers)
        self.context.count(len(points))
        has_gained = self._note_best(points, 0, told, range(len(points)))
        self.failures.count(told.values)
        results = Results.of(*told.as_absorbed(self.context, points))
        if self._keeps_points:
            self._remember(told.archived(self.context, points), are_own=False)
        if others := self.gathering.take(results) if self.gathering else results:
            self._keep_late(others)
        if has_gained and self._is_refuted():
            self._start_over(self.context.best)

    def stop_reason(self) -> StopReason | None:
        with self.context.at_width(self._width):
            while True:
                self._close_round_if_due()
                if reason := self._reason_to_stop():
                    return reason
                if self._room <= 0:
                    return None if self._awaited else "budget"
                if self.gathering:
                    return None
                if verdict := self._open_round():
                    self.verdict = self._judged(verdict)

    def replan(self) -> None:
        if (count := len(self.out)) and self.context.best and self.context.region.free_dimension:
            earlier, self.out, self.start_over = self.out, OpenPoints(count=self.out.count), True
            if not self.ask_more(count):
                self.out, self.verdict = earlier, None
            elif len(self.out) > count:
                self.out.close(self.out.numbers[count:])

    @property
    def _width(self) -> int:
        return self.workers or self.context.settings.parallelism

    @property
    def _awaited(self) -> int:
        """How many open points have a worker that is likely to be alive."""
        return int((self.out.ages(self.context.evaluations) <= tuning.NOT_AWAITED * self._width).sum())

    @property
    def _room(self) -> int:
        """How many more points the budget allows."""
        return self.context.remaining - len(self.out)

    @property
    def _is_failing(self) -> bool:
        """Failures are often quick. Spare points could then spend the budget while one sound point is worked out."""
        return self.failures.are_suspicious and bool(self.out)

    def _shortfall(self, gathering: Gathering) -> Shortfall:
        patience = -1 if self._is_failing else tuning.OVERDUE * self._width
        ages = self.out.ages(self.context.evaluations)
        return Shortfall.of(gathering, self.out.fingerprints, ages, patience, self._width)

    def _open_round(self) -> Verdict | None:
        method = self.method
        if verdict := self._plan():
            return verdict
        points, self.is_led = self.pending.points, self.pending.own == 0
        assert points is not None
        self.pending.open(None)
        # A method that begins has the late results from the archive.
        self.gathering, late, self.late = Gathering(points), self.late if self.method is method else None, None
        if late and not self.is_led:
            late = self.gathering.take(late)
        if late:
            self._keep_late(late)
        return None

    def _close_round_if_due(self) -> None:
        context, gathering = self.context, self.gathering
        if gathering:
            self._give_up_lost(gathering)
        if gathering is None or not (gathering.is_enough or self.start_over):
            return
        self.gathering = None
        if self.start_over:
            self.late = None
            return
        was_check = self.failures.checking
        self.failures.end_check()
        self._judge_failures(self.is_led)
        # Only a small problem's engine takes results that it did not ask for.
        self.late = gathering.others if was_check or self._keeps_points else None
        if self.method and not self.is_led:
            points, costs = gathering.whole()
            self.late = None if gathering.quorum.welcomes_others else self.late
            if self.finds and (costs == context.least_cost).any():
                self.finds.note_known(context)
            self._absorb(self.method, points, costs)
        elif self.guide and not was_check:
            self.guide.note_round(context, gathering.points.base)

    def _give_up_lost(self, gathering: Gathering) -> None:
        """To the method they have failed. They stay open, and their results are late ones."""
        context = self.context
        are_old = self.out.ages(context.evaluations) > tuning.LOST * self._width
        if are_old.sum() >= tuning.MOST_COPIES and len(lost := self._shortfall(gathering).lost):
            failures = Told.of_failures(context, len(lost))
            gathering.take(Results.of(*failures.as_absorbed(context, gathering.points.only(lost))))

    def _keep_late(self, results: Results) -> None:
        most = tuning.KEPT_OTHERS * self._width
        if self.gathering:
            self.gathering.keep_others(results, most)
        elif not self.verdict:
            self.late = results.after(self.late)

    def _is_refuted(self) -> bool:
        """Whether the new best point shows that the verdict came too soon."""
        if self.verdict == "limits_unmet" and not self.context.least_violation:
            return True
        if self.verdict in ("converged", "limits_unmet"):
            return bool(self.method and self._has_find(self.method))
        return self.verdict == "evaluations_failing"
