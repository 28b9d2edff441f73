"""The default method where outputs have limits: steps on models of all the results, and a review of where they end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.sqp.iteration import Sqp
from clarsta_core.adaptive.descent.tuning import RUNAWAY_LENGTH
from clarsta_core.adaptive.interpolation.limited.iteration import LimitedInterpolation
from clarsta_core.adaptive.lesson import Lesson
from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.progress import Headway
from clarsta_core.adaptive.limits.results import Result, Standing
from clarsta_core.adaptive.limits.review import Review, Terms
from clarsta_core.adaptive.limits.units import UnitSurvey, overstated_by
from clarsta_core.adaptive.verdict.escape import Runaway
from clarsta_core.derivatives import (
    Derivatives,
    renewed,
)
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored

Steps = LimitedInterpolation | Sqp


@stored("limited", "stage start reference noise headway awaits_survey survey known runaway")
@dataclass
class Limited:
    """Interpolation first on a small problem, then SQP, then a review. If that gains, the steps start again."""

    stage: Steps | Review
    start: Point
    reference: float  # the value from which progress is counted
    noise: VectorNoise
    headway: Headway
    awaits_survey: bool
    survey: UnitSurvey | None = None  # the stage waits for it
    known: list[Derivatives] | None = None  # from the stages that have ended
    runaway: Runaway | None = None

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        noise, best = VectorNoise.blank(context), Result.best(context)
        steps = _engine(context).begin(context, best, start.value, noise, share=None)
        return cls(steps, start, start.value, noise, Headway.at(context, start.x), context.may_rescale)

    @property
    def recommended(self) -> Point | None:
        return self.noise.sure

    @property
    def is_unsure(self) -> bool:
        """Whether the best point may have met the limits by luck, and no other is known to meet them."""
        return self.noise.random and self.noise.sure is None and bool(self.noise.measured[1:].any())

    def derivatives(self, context: Context) -> list[Derivatives]:
        return renewed(self.known, [] if isinstance(self.stage, Review) else self.stage.derivatives(context))

    def propose(self, context: Context) -> Round | Verdict:
        if self._is_unbounded(context):
            return "unbounded"
        stage: Steps | Review | None
        while True:
            if points := self._surveyed(context):
                return points
            if isinstance(self.stage, Review):
                is_over = self.stage.may_be_cut_short and self.headway.is_idle(context, tuning.REVIEW_GRADIENTS)
                if not is_over and (points := self.stage.propose(context)):
                    return points
                stage = self._after_review(context, self.stage)
            else:
                points = None if self._is_cut_short(context, self.stage) else self.stage.propose(context)
                if points:
                    return points
                stage = self._after_steps(context, self.stage)
            if stage is None:
                return "converged"
            self.stage = stage
            self.headway.note_stage(stage.center.x)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        (self.survey or self.stage).absorb(context, points, values)
        self.headway.note_round(context, self.reference, len(values))

    def adopt(self, context: Context, better: Point) -> None:
        self.survey, self.headway = None, Headway.at(context, better.x)
        if isinstance(self.stage, Review):
            self.stage = self._steps_from(context, Result.best(context))
        else:
            self.stage.move_to(context, Result.best(context))

    def open_with(self, context: Context, lesson: Lesson) -> None:
        """Right after `begin`."""
        self.reference = lesson.first_value
        self.stage = _engine(context).begin(context, Result.best(context), self.reference, self.noise, share=None)

    def _surveyed(self, context: Context) -> Round | None:
        """The first slopes are held against the scale. That costs nothing unless some stand out."""
        stage = self.stage
        if self.awaits_survey and not isinstance(stage, Review) and (slopes := stage.first_slopes(context)) is not None:
            self.awaits_survey = False
            # Random noise that hides a slope says nothing against its variable.
            self.survey = None if self.noise.random else UnitSurvey.of(context, stage.center, slopes, self.noise)
        if self.survey is None:
            return None
        if not self.survey.done and (points := self.survey.propose(context)):
            return points
        ended, self.survey = self.survey, None
        context.report(ended.result.findings)
        if (scale := ended.result.scale(context)) is not None:
            context.rescale(scale)
            self.stage = self._steps_from(context, ended.center)
            self.headway.note_stage(ended.center.x)
        return None

    def _is_cut_short(self, context: Context, steps: Steps) -> bool:
        """Under random noise the best point is mere luck, and the steps have a patience of their own."""
        is_idle = self.headway.is_idle(context, tuning.IDLE_GRADIENTS) and not self.noise.random
        return is_idle or self.headway.has_run_away(context, steps.center.x)

    def _after_steps(self, context: Context, ended: Steps) -> Steps | Review:
        self.known = self.derivatives(context)
        if (factor := overstated_by(context, self.start, ended.center)) is not None:
            context.rescale(factor * context.scale)
            return self._steps_from(context, ended.center)
        is_far = self.headway.has_run_away(context, ended.center.x)
        if isinstance(ended, LimitedInterpolation) and not (self.noise.random or is_far):
            return Sqp.begin(context, ended.center, self.reference, self.noise, self.headway.share)
        standing, best = ended.standing(context), Result.best(context)
        if not best.meets_limits(context):
            return Review.of_miss(context, best)
        slack = self._slack(context, standing)
        self.headway.note_end(best.value, slack)
        if confirms := self._is_at_best(context, standing, best, slack):
            standing = standing if self.noise.random else standing._replace(center=best)
        elif not (is_far or (standing.is_near and not standing.is_settled)):
            return self._steps_from(context, best)
        terms = Terms(abs(self.reference - best.value), slack, self.headway.futile, confirms)
        return Review.of_solution(context, standing, self.noise, terms)

    def _after_review(self, context: Context, ended: Review) -> Steps | None:
        self.known = renewed(self.known, ended.derivatives(context, self.known or []))
        if ended.has_gained:
            # A gain that is nothing beside the progress so far would be ignored again, so progress is counted anew.
            if ended.lagrangian and ended.gain < tuning.SAME_VALUE * abs(self.reference - ended.center.value):
                self.reference = ended.center.value + ended.gain
            return self._steps_from(context, ended.center)
        if ended.lagrangian is None:  # what it found was of the violation, not of the value
            context.report([])
        return None if ended.confirms else self._steps_from(context, Result.best(context))

    def _slack(self, context: Context, standing: Standing) -> float:
        """A difference of values that is nothing."""
        deviations = self.noise.deviations(context, standing.center.vector)
        noise = tuning.LUCKY_BEST * float(deviations[0] + standing.multipliers @ deviations[1:])
        way = tuning.SAME_PLACE + tuning.ROUNDED_PLACE * float(abs(standing.center.x / context.scale).max())
        return noise + way * standing.steepness + tuning.SAME_DIGITS * abs(standing.center.value)

    def _is_at_best(self, context: Context, standing: Standing, best: Result, slack: float) -> bool:
        """Whether the steps ended at the best point, as near as can be told. If not, a verdict would not be of that."""
        if self.noise.random:
            return self.noise.sure is not None and abs(self.noise.sure.value - standing.center.value) <= slack
        is_alike = standing.is_near and abs(standing.center.value - best.value) <= slack
        return is_alike or context.distance(standing.center.x, best.x) <= tuning.NEAR_MISS

    def _steps_from(self, context: Context, start: Result) -> Steps:
        return _engine(context).begin(context, start, self.reference, self.noise, self.headway.share)

    def _is_unbounded(self, context: Context) -> bool:
        assert context.best is not None
        best, start = Point(context.best.x, context.ranking.cost(context.best.value)), self.start
        if self.runaway is None and context.distance(best.x, start.x) > RUNAWAY_LENGTH:
            self.runaway = Runaway(start.x, np.maximum(context.scale, 1.0), best.value, 0.0)
        return bool(self.runaway and not context.least_violation and self.runaway.is_endless(context, best))


def _engine(context: Context) -> type[Steps]:
    """The interpolation's solver has to know the set's walls, and a projection shows them only one point at a time."""
    is_small = context.region.free_dimension <= tuning.FEW_UNDER_LIMITS and context.region.projection is None
    return LimitedInterpolation if is_small else Sqp
