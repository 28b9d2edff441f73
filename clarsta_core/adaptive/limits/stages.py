"""The default method where outputs have limits: steps on models of all the results, and a review of where they end."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.sqp.iteration import Sqp
from clarsta_core.adaptive.descent.tuning import RUNAWAY_LENGTH
from clarsta_core.adaptive.interpolation.limited.iteration import LimitedInterpolation
from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.results import Result, Standing
from clarsta_core.adaptive.limits.review import Review
from clarsta_core.adaptive.verdict.escape import Runaway
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.sets.limits import Matrix
from clarsta_core.state import stored


@stored("limited", "stage start noise sure fitted mark futile runaway")
@dataclass
class Limited:
    """Interpolation first on a small problem, then SQP, then a review. If that gains, the steps start again."""

    stage: LimitedInterpolation | Sqp | Review
    start: Point
    noise: VectorNoise
    sure: Point | None = None  # under random noise, the last point that was believed to be safely inside the limits
    fitted: Matrix | None = None  # the last Jacobian of a fit's residuals
    mark: float = np.inf  # the best value when the steps last ended
    futile: int = 0  # times in a row that they ended with no better one
    runaway: Runaway | None = None

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        noise = VectorNoise.blank(context)
        return cls(_steps(context, Result.best(context), start.value, noise, 1.0), start, noise)

    @property
    def recommended(self) -> Point | None:
        return self.sure

    @property
    def is_unsure(self) -> bool:
        """Whether the best point may have met the limits by luck, and no other is known to meet them."""
        return self.noise.random and self.sure is None and bool(self.noise.measured[1:].any())

    def jacobian(self, context: Context) -> Matrix | None:
        return self.fitted if isinstance(self.stage, Review) else self.stage.jacobian(context)

    def propose(self, context: Context) -> Round | Verdict:
        if self._is_unbounded(context):
            return "unbounded"
        while True:
            points = self.stage.propose(context)
            if not isinstance(self.stage, Review):
                self.sure = self.stage.sure or self.sure
            if points:
                return points
            if (stage := self._next_stage(context)) is None:
                return "converged"
            self.stage = stage

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.stage.absorb(context, points, values)

    def adopt(self, context: Context, better: Point) -> None:
        self.futile = 0
        if isinstance(self.stage, Review):
            self.stage = self._steps_from(context, Result.best(context))
        else:
            self.stage.move_to(context, Result.best(context))

    def _next_stage(self, context: Context) -> LimitedInterpolation | Sqp | Review | None:
        ended = self.stage
        if isinstance(ended, Review):
            if ended.has_gained:
                return self._steps_from(context, ended.lowest)
            if ended.lagrangian is None:  # what it found was of the violation, not of the value
                context.report([])
            return None
        if isinstance(ended, LimitedInterpolation) and not self.noise.random:
            return Sqp.begin(context, ended.center, self.start.value, self.noise, tuning.RETURN_SHARE**self._returns)
        self.fitted, standing, best = ended.jacobian(context), ended.standing(context), Result.best(context)
        if not best.meets_limits(context):
            return Review.of_miss(context, best)
        progress = abs(self.start.value - best.value)
        slack = self._slack(context, standing, progress)
        self.futile, self.mark = 0 if best.value < self.mark - slack else self.futile + 1, best.value
        if not self._has_found(context, standing, best, slack):
            return self._steps_from(context, best)
        if self.futile >= tuning.FUTILE_REVIEWS:
            return None
        firmness = tuning.FIRST_FIRMNESS * tuning.FIRMER**self.futile
        return Review.of_solution(context, standing, self.noise, progress, firmness)

    def _slack(self, context: Context, standing: Standing, progress: float) -> float:
        """A difference of values that is nothing."""
        deviations = self.noise.deviations(context, standing.center.vector)
        noise = tuning.LUCKY_BEST * float(deviations[0] + standing.multipliers @ deviations[1:])
        return noise + tuning.SAME_VALUE * (progress + abs(standing.center.value))

    def _has_found(self, context: Context, standing: Standing, best: Result, slack: float) -> bool:
        """Whether the steps ended at the best point, as near as can be told. If not, a verdict would not be of that."""
        center, count = standing.center, len(standing.multipliers)
        if self.noise.random:
            return self.sure is not None and abs(self.sure.value - center.value) <= slack
        excesses = np.maximum(center.vector[1 : 1 + count], 0.0)
        is_near = (excesses <= tuning.SAME_VALUE**0.5 * standing.slopes[1:]).all()
        return bool(is_near and abs(center.value + standing.multipliers @ excesses - best.value) <= slack)

    def _steps_from(self, context: Context, start: Result) -> LimitedInterpolation | Sqp:
        return _steps(context, start, self.start.value, self.noise, tuning.RETURN_SHARE**self._returns)

    @property
    def _returns(self) -> int:
        """Each futile return starts with a smaller region, so that it does not go the same way."""
        return self.futile % tuning.RETURN_SIZES

    def _is_unbounded(self, context: Context) -> bool:
        assert context.best is not None
        best, start = Point(context.best.x, context.ranking.cost(context.best.value)), self.start
        if context.distance(best.x, start.x) < RUNAWAY_LENGTH or context.violation(context.best.outputs):
            return False
        self.runaway = self.runaway or Runaway(start.x, np.maximum(context.scale, 1.0), best.value, 0.0)
        return self.runaway.is_endless(context, best)


def _steps(
    context: Context, start: Result, first_value: float, noise: VectorNoise, share: float
) -> LimitedInterpolation | Sqp:
    engine = LimitedInterpolation if context.region.free_dimension <= tuning.FEW_UNDER_LIMITS else Sqp
    return engine.begin(context, start, first_value, noise, share)
