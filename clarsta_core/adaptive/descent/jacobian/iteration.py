"""The Gauss–Newton iteration: measure the Jacobian, then step and update it for as long as that pays."""

import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.balance import balanced_scale
from clarsta_core.adaptive.descent.jacobian.cycle import Cycle
from clarsta_core.adaptive.descent.jacobian.estimate import JacobianEstimate
from clarsta_core.adaptive.descent.jacobian.frame import Frame
from clarsta_core.adaptive.descent.jacobian.linearization import Linearization
from clarsta_core.adaptive.descent.jacobian.outcome import Ending, Fitted
from clarsta_core.adaptive.descent.jacobian.pace import JacobianPace
from clarsta_core.adaptive.descent.jacobian.reach import Reach
from clarsta_core.adaptive.descent.jacobian.sounding import Precision, Sounding
from clarsta_core.adaptive.descent.jacobian.step import Trial
from clarsta_core.adaptive.descent.tuning import CLIFF
from clarsta_core.adaptive.noise.resolution import Resolution
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.verdict.tuning import GAIN_OF_PROGRESS
from clarsta_core.derivatives import (
    Jacobian,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Quorum, Round, Vector
from clarsta_core.state import stored


@stored(
    "gauss_newton",
    "point residuals first_value basis reach cycle pace precision resolution",
    "estimate sounding trials linear frame measured volatility least rescalings guess fitted",
)
@dataclass
class GaussNewton(Phase[Fitted]):
    point: Point
    residuals: Vector | None  # None until the first Jacobian is measured, unless the point is the best
    first_value: float
    basis: SamplingBasis
    reach: Reach
    cycle: Cycle
    pace: JacobianPace = field(default_factory=JacobianPace)
    precision: Precision = field(default_factory=Precision)
    resolution: Resolution = field(default_factory=Resolution)
    # The round is that of the last of these three that there is.
    estimate: JacobianEstimate | None = None
    sounding: Sounding | None = None
    trials: list[Trial] = field(default_factory=list)
    linear: Linearization | None = None  # updated after each step
    frame: Frame | None = None  # in which it was measured
    measured: sparse.csr_array | None = None  # its sparse rows as they were measured; None if few rows are sparse
    volatility: Vector | None = None  # of each of their entries
    least: int = 0  # samples for the next Jacobian
    rescalings: int = 0
    guess: Vector | None = None  # the scale before them
    fitted: Fitted | None = None

    @classmethod
    def begin(cls, context: Context, start: Point, first_value: float) -> Self:
        basis, reach, cycle = SamplingBasis.at(context, start.x), Reach.first(context), Cycle(start.value)
        self = cls(start, None, first_value, basis, reach, cycle)
        self.resolution.observe(context)
        self.move_to(context, start)
        return self

    @property
    def done(self) -> bool:
        return self.fitted is not None

    @property
    def result(self) -> Fitted:
        assert self.fitted is not None
        return self.fitted

    def move_to(self, context: Context, point: Point) -> None:
        """Gives up the round under way, but keeps the pattern."""
        self.point, self.residuals, self.sounding, self.trials = point, context.residuals_at(point.x), None, []
        self._measure(context)

    def jacobian(self, context: Context) -> Jacobian | None:
        """One that is known only on a subspace would mislead."""
        if not (self.linear and self.linear.is_whole and self.frame):
            return None
        rows, frame, estimate = self.linear.rows, self.frame, self.estimate
        if self.cycle.failures and self.cycle.is_fresh and estimate and estimate.done:  # a failed step has bent it
            rows = measured.rows if (measured := estimate.result).is_whole else rows
        # A row's pattern is known, so only its entries err.
        entries = np.bincount(rows.indices, minlength=rows.shape[1]) / rows.shape[0]
        noise = max(self.precision.noise, math.sqrt(self.resolution.variance))
        errors = tuning.COLUMN_ERROR * noise * np.sqrt(entries) / abs(frame.steps * context.scale)
        return Jacobian("differences", frame.center, (rows / context.scale).tocsr(), sparse.diags_array(errors).tocsr())

    def propose(self, context: Context) -> Round:
        if self.trials:
            points = Round.of_points(self.point.x, [trial.x for trial in self.trials])
            return context.with_quorum(points, Quorum.of_trials(len(points)))
        assert self.estimate is not None
        return (self.sounding or self.estimate).propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert self.estimate is not None and points.residuals is not None
        self.cycle.count(math.ceil(len(values) / context.settings.parallelism))
        self.resolution.observe(context, points)
        if self.trials:
            self.trials = [self.trials[place] for place in points.proposed_places]
            self._judge(context, points.residuals, values)
        elif self.sounding:
            self.sounding.absorb(context, points, values)
            if self.sounding.done:
                self._take_precision(context, self.sounding.result)
        else:
            self.estimate.absorb(context, points, np.where(values < CLIFF * self.first_value, values, np.nan))
            if self.estimate.has_failed:
                self._end(context, Ending.GAVE_UP)
            elif self.estimate.done:
                self._model(context, self.estimate)

    def _measure(self, context: Context, is_last: bool = False) -> None:
        """Or ends. An exact fit gets one more Jacobian first, for the user: an updated one may be far out."""
        assert context.misfit is not None
        idle, least = self.pace.idle_laps(context, self.point.value), self.least
        is_stale = not self.cycle.is_fresh and self.linear is not None and self.linear.is_whole
        if (is_last or idle > 1) and self._may_doubt_pattern:
            self.pace.doubt()
            least, self.reach = len(self.basis.independent), Reach.first(context)
        elif (self._is_exact and not is_stale) or idle > tuning.IDLE_LAPS:
            self._end(context, Ending.EXACT if self._is_exact else Ending.GAVE_UP)
            return
        # Under noise the centre's reading is a lucky one, from which every difference would rise.
        known = None if self.precision.is_noisy else self.residuals
        frame = Frame.at(context, self.basis, self.point.x, known, self.precision.length)
        self.estimate = JacobianEstimate.begin(context, frame, self.measured, context.misfit.count, least)
        self.cycle = Cycle(self.point.value)

    def _sound(self, context: Context) -> None:
        assert self.estimate is not None and self.residuals is not None
        self.sounding = Sounding.at(context, self.estimate.frame, self.point.x, self.residuals, self.precision.length)

    def _take_precision(self, context: Context, precision: Precision) -> None:
        assert self.estimate is not None
        before, self.precision, self.sounding = self.precision, precision, None
        if precision.length != before.length:
            if self.cycle.failures:  # they were the Jacobian's fault
                self.reach = Reach.first(context)
            self._measure(context)
        elif self.cycle.failures:
            self._step(context)
        else:
            self._model(context, self.estimate)

    def _model(self, context: Context, estimate: JacobianEstimate) -> None:
        """After each batch of samples: look at the noise, take more samples, or step."""
        if self.residuals is None or self.precision.is_noisy:
            self.residuals = estimate.frame.residuals
            assert self.residuals is not None
            self.point = Point(estimate.frame.center, float(self.residuals @ self.residuals))
        estimate.solve(context, self.precision)
        if self.precision.is_outdated(self.point.value) and estimate.hints_at_noise(self.resolution.variance):
            return self._sound(context)
        if estimate.is_emerging(self.least):
            return estimate.extend(context)
        linear = estimate.result
        if not (linear.is_whole or estimate.is_full) and self._samples_more(context, estimate, linear):
            return None
        if self.rescalings < tuning.MOST_RESCALINGS and self._mends_scale(context, estimate, linear):
            return self._measure(context)
        self.linear, self.volatility = linear, linear.volatility(self.measured)
        self.frame = replace(estimate.frame, residuals=None)
        self.measured = None if estimate.has_found_little else linear.rows.copy()
        self.resolution.take_slopes(linear.column_squares() * (self.point.x / context.scale) ** 2)
        self.reach.shape_by(linear)
        self.cycle.note_measured()
        return self._step(context)

    def _mends_scale(self, context: Context, estimate: JacobianEstimate, linear: Linearization) -> bool:
        """Only the first Jacobians may: later, a column that fades says nothing of its variable's unit."""
        scale = balanced_scale(context, linear) if context.may_rescale else None
        if scale is None:
            if linear.is_whole:
                self._keep_scale(context, linear)
            return False
        self.guess = context.scale if self.guess is None else self.guess
        self.measured = None if estimate.has_found_little else (linear.rows * (scale / context.scale)).tocsr()
        context.rescale(scale)
        self.basis, self.reach = SamplingBasis.at(context, self.point.x), Reach.first(context)
        self.linear, self.precision, self.rescalings = None, Precision(), self.rescalings + 1
        return True

    def _keep_scale(self, context: Context, linear: Linearization) -> None:
        """A column that is empty still was not lost in the errors. Its variable would drift far in the larger unit."""
        if self.guess is not None:
            context.rescale(np.where(linear.column_squares() > 0, context.scale, self.guess))
            self.basis = SamplingBasis.at(context, self.point.x)
        self.guess, self.rescalings = None, tuning.MOST_RESCALINGS

    def _samples_more(self, context: Context, estimate: JacobianEstimate, linear: Linearization) -> bool:
        """Plans more samples, unless a step on the subspace so far promises most of what a whole Jacobian might."""
        assert self.residuals is not None
        x, residuals, reach = self.point.x, self.residuals, self.reach
        steps = reach.steps(context, x, residuals, linear, is_new=True)
        promised, hope = reach.trial(steps).promised, reach.trial(steps.trusting_guesses())
        blank = np.diff(linear.rows.indptr) == 0
        most = hope.promised + np.square(residuals[blank & ~estimate.readings.solved]).sum()
        if hope.length and estimate.hint is None and blank.mean() < 0.5 and promised < tuning.NO_HINT * most:
            estimate.look_along((hope.x - x) / context.scale)
        elif promised < tuning.ENOUGH_PROMISE * most or not promised > self._negligible or estimate.is_nearly_complete:
            estimate.extend(context)
        return not estimate.done

    def _step(self, context: Context) -> None:
        assert self.residuals is not None and self.linear is not None
        steps, settings = self.reach.steps(context, self.point.x, self.residuals, self.linear), context.settings
        trial = self.reach.trial(steps)
        is_short = settings.stops_at(context.distance(trial.x, self.point.x))
        if trial.promised > self._negligible and not is_short and self.cycle.failures < tuning.MOST_FAILED_STEPS:
            others = [self.reach.trial(steps, size) for size in tuning.OTHER_REACHES[: settings.parallelism - 1]]
            self.trials = [trial]
            for other in others:
                if other.promised > 0 and all(other.differs_from(each) for each in self.trials):
                    self.trials.append(other)
        elif self._is_exact or not self.cycle.is_fresh:
            self._measure(context)
        elif self._may_doubt_pattern:
            self._measure(context, is_last=True)
        else:
            # A promise that is small only because the region is says nothing.
            widest = steps.within(max(Reach.first(context).radius, self.reach.radius)).promised
            is_sound = self.linear.is_whole and self.linear.rows.nnz and not self.precision.is_noisy
            is_settled = is_sound and widest < tuning.SETTLED_PROMISE * self._negligible
            self._end(context, Ending.SETTLED if is_settled else Ending.GAVE_UP)

    def _judge(self, context: Context, residuals: Vector, values: Vector) -> None:
        assert self.residuals is not None and self.linear is not None and self.estimate is not None
        before, linear, estimate, cycle = self.point.value, self.linear, self.estimate, self.cycle
        has_gained, was_fresh = bool((values < before).any()), cycle.is_fresh
        chosen = int(np.nanargmin(values) if has_gained else np.argmin([trial.length for trial in self.trials]))
        trial, value, self.trials = self.trials[chosen], float(values[chosen]), []
        ratio, samples = (before - value) / trial.promised, len(estimate.readings)
        step = (trial.x - self.point.x) / context.scale
        is_telling = has_gained or (value < tuning.LEARNS_BELOW * before and not (was_fresh and cycle.failures))
        if teaches := is_telling and abs(step).max() > self.precision.length:  # else its errors exceed a sample's
            linear.learn(step, residuals[chosen] - self.residuals, self.volatility)
        if has_gained:
            self.point, self.residuals = Point(trial.x, value), residuals[chosen].copy()
        outcome = "success" if has_gained else "failure"
        context.end_iteration(self.point.value, self.reach.radius, ratio, None, samples, outcome)
        self.reach.follow(trial, ratio, was_fresh)
        if was_fresh and not linear.is_whole:
            self.least = 0 if value < tuning.PARTIAL_GAIN * before else 2 * samples
        if not (cycle.goes_on_after(before, value) and (has_gained or teaches or was_fresh)):  # or it would come again
            self._measure(context)
        elif has_gained or not was_fresh:
            self._step(context)
        else:
            self._mend(context, estimate)

    def _mend(self, context: Context, estimate: JacobianEstimate) -> None:
        """After a step on a fresh Jacobian has failed."""
        assert self.linear is not None
        if not (self.linear.is_whole or estimate.is_full):
            return estimate.extend(context)
        if self.cycle.failures > 1:  # what the first failure taught has not helped
            self.linear = estimate.result
        if self.cycle.failures >= tuning.FAILURES_TO_SOUND and self.precision.is_outdated(self.point.value):
            return self._sound(context)
        if self.cycle.failures >= tuning.FAILURES_TO_SOUND and self.precision.is_noisy:
            return self._measure(context)
        return self._step(context)

    def _end(self, context: Context, ending: Ending) -> None:
        assert context.misfit is not None
        deviation, parabolas = self.resolution.deviation(self.point.value, context.misfit.count), None
        if ending == Ending.SETTLED and context.region.elimination is None:
            assert self.linear is not None and self.residuals is not None
            parabolas = 2 * np.array([self.linear.transposed_times(self.residuals), self.linear.column_squares()])
        self.fitted = Fitted(self.point, ending, self.jacobian(context), deviation, parabolas)

    @property
    def _may_doubt_pattern(self) -> bool:
        """An entry far under the others in its row is lost in their errors, yet an ill-posed fit may hinge on it."""
        estimate = self.estimate
        return bool(estimate and estimate.could_be_completed and not (self.pace.is_doubted or self._is_exact))

    @property
    def _negligible(self) -> float:
        assert self.residuals is not None
        return self.resolution.negligible(self.point.value, self.first_value, len(self.residuals))

    @property
    def _is_exact(self) -> bool:
        rounding = tuning.ROUNDING_LEFT * self.resolution.negligible(0.0, self.first_value, 1)
        return self.point.value <= min(rounding, GAIN_OF_PROGRESS * self.first_value)
