"""Chooses which engine has the next round, and what comes between its iterations."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Self

import numpy as np

from clarsta_core.adaptive import tuning
from clarsta_core.adaptive.descent import Descent
from clarsta_core.adaptive.descent.jacobian.outcome import Ending, Fitted
from clarsta_core.adaptive.descent.recovery.safeguard import Safeguard
from clarsta_core.adaptive.interpolation import FitInterpolation, Interpolation, ValueInterpolation
from clarsta_core.adaptive.lesson import Lesson
from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.adaptive.noise.probe import Reading
from clarsta_core.adaptive.scale.calibration import Calibration, rescaled
from clarsta_core.adaptive.scale.survey import ScaleSurvey
from clarsta_core.adaptive.verdict.check import VerdictCheck
from clarsta_core.adaptive.verdict.escape import Escape, Runaway
from clarsta_core.adaptive.verdict.profile import probed_derivatives
from clarsta_core.adaptive.verdict.tuning import GAIN_OF_PROGRESS
from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
    renewed,
)
from clarsta_core.findings import Finding
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored

Engine = ValueInterpolation | FitInterpolation | Descent
Interlude = ScaleSurvey | Calibration | VerdictCheck | Safeguard | Escape


class Awaited(IntEnum):
    """The evidence that the first survey of the scale waits for. The numbers are stored."""

    ANY = 0
    COMPLETE = 1  # what some of the variables showed was in order
    NONE = 2  # the survey is over, or the scale may not change


@stored(
    "adaptive",
    "engine first_value awaited calibrate_at interlude runaway has_checked has_missed findings retried_at known",
)
@dataclass
class Adaptive:
    """Interpolation first on a small problem, then descent, whose verdict stands only once it has been checked."""

    engine: Engine
    first_value: float
    awaited: int
    calibrate_at: int | None  # a count of evaluations
    interlude: Interlude | None = None  # the engine waits for it
    runaway: Runaway | None = None  # for as long as escapes gain
    has_checked: bool = False  # since the scale last changed,
    has_missed: bool = False  # and a check has gained
    findings: list[Finding] = field(default_factory=list)  # the last check's; they hold if the verdict does
    retried_at: float = np.inf  # the value from which an engine last started anew because inputs are rounded
    known: list[Derivatives] | None = None  # from the engine before this one, and from the last check

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        engine = _engine_for(context, start, start.value)
        if not context.may_rescale:
            return cls(engine, start.value, Awaited.NONE, None)
        return cls(engine, start.value, Awaited.ANY, _calibration_due(context) if isinstance(engine, Descent) else None)

    @classmethod
    def resuming(cls, context: Context, start: Point, first_value: float, settled: Reading | None) -> Self:
        """Where other steps have ended. If they have `settled` there, under that noise, it starts with the checks."""
        if settled:
            return cls(Descent.stalled(context, start, first_value, settled), first_value, Awaited.NONE, None)
        return cls(_engine_for(context, start, first_value), first_value, Awaited.NONE, None)

    @property
    def point(self) -> Point:
        return self.engine.point if isinstance(self.engine, Descent) else self.engine.incumbent

    @property
    def recommended(self) -> Point | None:
        """The iterate where the values are noisy; else None, as the best reading is the best point."""
        if isinstance(self.engine, Descent):
            return self.engine.point if self.engine.noise.random else None
        return self.engine.incumbent if self.engine.noise_deviation > 0 else None

    def derivatives(self, context: Context) -> list[Derivatives]:
        return self.engine.derivatives(context) + (self.known or [])

    def propose(self, context: Context) -> Round | Verdict:
        while True:
            if isinstance(self.engine, Descent) and self.engine.is_exact:
                return "converged"
            self.interlude = self.interlude or self._interlude_if_due(context)
            if self.interlude is None:
                if points := self.engine.propose(context):
                    return points
                self._hand_over(context)
            elif not self.interlude.done and (points := self.interlude.propose(context)):
                return points
            else:
                ended, self.interlude = self.interlude, None
                if verdict := self._conclude(context, ended):
                    return verdict

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        (self.interlude or self.engine).absorb(context, points, values)
        if self.interlude and isinstance(self.engine, Interpolation):
            self.engine.take_samples(points, values)

    def adopt(self, context: Context, better: Point) -> None:
        # A survey that is given up is due again.
        self.interlude = None
        self.engine.adopt(context, better)

    def open_with(self, context: Context, lesson: Lesson) -> None:
        """Right after `begin`."""
        self.first_value, engine = max(lesson.first_value, self.first_value), self.engine
        if isinstance(engine, Descent):
            self.engine = Descent.begin(context, engine.point, self.first_value)
        else:
            engine.count_from(self.first_value)
        self.learn(context, lesson.points)
        if isinstance(engine, ValueInterpolation) and engine.open_with(context, lesson):
            self.awaited = Awaited.NONE

    def learn(self, context: Context, others: Archive) -> None:
        """Takes points that it did not ask for. It moves to a better one only by `adopt`."""
        if isinstance(self.engine, ValueInterpolation):
            self.engine.learn(context, others)

    def _hand_over(self, context: Context) -> None:
        ended, fitted = self.engine, None
        assert isinstance(ended, Interpolation)
        self.known = ended.derivatives(context)
        if isinstance(ended, FitInterpolation):
            ending = Ending.INAUDIBLE if ended.is_lost_in_noise else Ending.GAVE_UP
            fitted = Fitted(ended.incumbent, ending, None, 0.0)
            if context.may_rescale:
                context.rescale(ended.learned_scale(context))
        self.engine = Descent.begin(context, ended.incumbent, ended.first_value, fitted)
        if isinstance(ended, ValueInterpolation) and not (ended.noise_deviation or ended.pace.is_slow):
            self.engine.confirm(context, ended.samples.distinct_values)

    def _interlude_if_due(self, context: Context) -> Interlude | None:
        engine = self.engine
        if survey := self._first_survey_if_due(context):
            return survey
        if isinstance(engine, Interpolation):
            return None
        stalled = engine.phase is None
        if engine.progress.has_run_away(context) or (stalled and self.runaway):
            self.runaway = self.runaway or Runaway.of(context, engine, self.first_value)
            engine.progress.forget_way()
            return Escape.begin(engine.point, self.runaway)
        if self.calibrate_at is not None and (stalled or context.evaluations >= self.calibrate_at):
            self.calibrate_at, deviation = None, engine.accuracy(context).deviation
            return Calibration.begin(context, engine.point, deviation, engine.sampler.importance.shares)
        # Under random noise a stall takes long to show, and a variable in the wrong unit would lie idle until then.
        is_quiet = engine.noise.random and engine.progress.unseen >= tuning.EARLY_CHECK
        if stalled or (is_quiet and context.may_rescale and not self.has_checked):
            self.has_checked = True
            return VerdictCheck.begin(context, engine, self.first_value, self.has_missed)
        return None

    def _first_survey_if_due(self, context: Context) -> ScaleSurvey | None:
        engine = self.engine
        if self.awaited == Awaited.NONE:
            return None
        has_fallen = isinstance(engine, Descent) and engine.point.value < tuning.JACOBIAN_SERVED * self.first_value
        if isinstance(engine, FitInterpolation) or (context.squares and has_fallen):  # its Jacobian shows the scale
            self.awaited = Awaited.NONE
            return None
        evidence = engine.evidence(context)
        if evidence is None or (self.awaited == Awaited.COMPLETE and not evidence.is_complete):
            return None
        center, noise = (engine.point, engine.noise) if isinstance(engine, Descent) else (engine.incumbent, Noise())
        return ScaleSurvey.at_start(context, center, noise, evidence)

    def _conclude(self, context: Context, ended: Interlude) -> Verdict | None:
        """Takes in what an interlude has found. It may start another."""
        engine = self.engine
        if isinstance(ended, ScaleSurvey) and self.awaited != Awaited.NONE:
            self._take_first_survey(context, ended)
            return None
        assert isinstance(engine, Descent)
        match ended:
            case Calibration():
                if (factors := ended.result) is not None:
                    context.rescale(rescaled(context, factors))
                    self.engine = Descent.begin(context, engine.point, engine.progress.first_value)
            case VerdictCheck():
                self.findings = ended.findings(self.first_value, self.findings)
                self.known = renewed(self.known, probed_derivatives(context, ended.rays, ended.slopes))
                if ended.result is None:
                    return None if engine.phase else self._last_resort(context, engine)
                self.has_missed = True
                return self._go_on_from(context, engine, ended.result)
            case Escape():
                assert self.runaway is not None
                if self.runaway.is_endless(context, ended.result):
                    return "unbounded"
                if engine.phase or engine.would_gain(context, ended.result):
                    return self._go_on_from(context, engine, ended.result)
                self.runaway = None
            case ScaleSurvey():
                return self._resume(context, engine, ended.rays.center, ended.scale(context))
            case Safeguard():
                if not engine.would_gain(context, ended.result):
                    # A state of format 1 may have come this far with no check, which is then still due.
                    return self._converged(context) if engine.phase is None and self.has_checked else None
                engine.adopt(context, ended.result)
        return None

    def _take_first_survey(self, context: Context, survey: ScaleSurvey) -> None:
        scale = survey.scale(context)
        self.awaited = Awaited.NONE if scale is not None or survey.is_complete else Awaited.COMPLETE
        context.report(survey.findings)
        if scale is not None:
            context.rescale(scale)
        if isinstance(self.engine, ValueInterpolation):
            self.engine.resume(context, survey.rays.lowest, rescaled=scale is not None)
        elif scale is not None:
            self.engine = Descent.begin(context, survey.rays.lowest, self.first_value)
            self.calibrate_at = _calibration_due(context)

    def _go_on_from(self, context: Context, descent: Descent, better: Point) -> Verdict | None:
        """The engine missed this point, so its scale is in doubt."""
        if not context.may_rescale:
            return self._resume(context, descent, better, None)
        gain = descent.point.value - better.value
        if self.runaway:
            gain = max(gain, (descent.progress.first_value - better.value) / context.region.free_dimension)
        self.awaited = Awaited.NONE
        self.interlude = ScaleSurvey.after_gain(context, better, descent.noise, gain)
        return None

    def _resume(self, context: Context, descent: Descent, better: Point, scale: Vector | None) -> Verdict | None:
        """From a point that a check or an escape has found, in a new `scale` if there is one."""
        moved = np.linalg.norm((better.x - descent.point.x) / (context.scale if scale is None else scale))
        if not (self.runaway or descent.phase) and context.settings.stops_at(float(moved)):
            return self._last_resort(context, descent)
        before = descent.point.value
        # A gain that is nothing beside the progress so far would be ignored again, so progress is counted anew.
        is_fine = before - better.value <= GAIN_OF_PROGRESS * (descent.progress.first_value - before)
        first_value = before if is_fine and not self.runaway else descent.progress.first_value
        if scale is not None:
            context.rescale(scale)
            self.engine, self.has_checked, self.has_missed = _engine_for(context, better, first_value), False, False
        elif first_value == before:
            self.engine = Descent.begin(context, better, first_value)
        else:
            descent.adopt(context, better)
        return None

    def _last_resort(self, context: Context, descent: Descent) -> Verdict | None:
        # Short samples see only the flat steps of a rounded variable. A new engine starts with long ones.
        if descent.point.value < self.retried_at and any(finding.kind == "rounded" for finding in self.findings):
            self.retried_at = descent.point.value
            self.engine = _engine_for(context, descent.point, descent.progress.first_value)
            return None
        if descent.noise.random:  # the safeguard keeps the lowest reading, which noise makes mere luck
            return self._converged(context)
        self.interlude = Safeguard.begin(context, descent.point, thorough=descent.progress.misled)
        return None

    def _converged(self, context: Context) -> Verdict:
        context.report(self.findings)
        return "converged"


def _calibration_due(context: Context) -> int | None:
    return None if context.squares else context.evaluations + tuning.CALIBRATE_AFTER * context.region.free_dimension


def _engine_for(context: Context, start: Point, first_value: float) -> Engine:
    """Gains are judged beside the progress from `first_value`."""
    if context.region.free_dimension <= tuning.FEW_VARIABLES:
        if context.squares is None:
            return ValueInterpolation.begin(context, start, first_value)
        if FitInterpolation.suits(context, start):
            return FitInterpolation.begin(context, start, first_value)
    return Descent.begin(context, start, first_value)
