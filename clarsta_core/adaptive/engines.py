"""Chooses which engine has the next round."""

from dataclasses import dataclass
from typing import Self

from clarsta_core.adaptive import tuning
from clarsta_core.adaptive.descent import Descent
from clarsta_core.adaptive.descent.recovery.safeguard import Safeguard
from clarsta_core.adaptive.interpolation import Interpolation
from clarsta_core.adaptive.scale.calibration import Calibration, rescaled
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("adaptive", "engine first_value calibrate_at interlude")
@dataclass
class Adaptive:
    """Interpolation first on a small problem, then descent, which stops only once the safeguard finds nothing too."""

    engine: Interpolation | Descent
    first_value: float
    calibrate_at: int | None  # a count of evaluations
    interlude: Safeguard | Calibration | None = None  # descent waits for it

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        free = context.region.free_dimension
        if free <= tuning.FEW_VARIABLES:
            return cls(Interpolation.begin(context, start), start.value, None)
        # A user's projection works in one norm only, so there the scale stays uniform.
        doubtful = context.scale_is_guessed and context.region.projection is None
        calibrate_at = context.evaluations + tuning.CALIBRATE_AFTER * free if doubtful else None
        return cls(Descent.begin(context, start, start.value), start.value, calibrate_at)

    @property
    def recommended(self) -> Point | None:
        """The iterate where the values are noisy; else None, as the best reading is the best point."""
        if isinstance(self.engine, Descent):
            return self.engine.point if self.engine.noise.random else None
        return self.engine.incumbent if self.engine.noise_deviation > 0 else None

    def propose(self, context: Context) -> Round | Verdict:
        if isinstance(self.engine, Interpolation):
            if points := self.engine.propose(context):
                return points
            self.engine = self._hand_over(context, self.engine)
        while not self.engine.progress.has_run_away(context):
            self.interlude = self.interlude or self._interlude_if_due(context, self.engine)
            if self.interlude is None:
                return self.engine.propose(context) or "converged"
            if not self.interlude.done and (points := self.interlude.propose(context)):
                return points
            ended, self.interlude = self.interlude, None
            if isinstance(ended, Calibration):
                if (factors := ended.result) is not None:
                    context.rescale(rescaled(context, factors))
                    self.engine = Descent.begin(context, self.engine.point, self.first_value)
            elif self.engine.would_gain(context, ended.result):
                self.engine.adopt(context, ended.result)
            else:
                return self.engine.propose(context) or "converged"
        return "unbounded"

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        (self.interlude or self.engine).absorb(context, points, values)

    def adopt(self, context: Context, better: Point) -> None:
        self.interlude = None
        self.engine.adopt(context, better)

    def _hand_over(self, context: Context, interpolation: Interpolation) -> Descent:
        descent = Descent.begin(context, interpolation.incumbent, self.first_value)
        if not interpolation.noise_deviation:
            descent.confirm(context, interpolation.samples.values)
        return descent

    def _interlude_if_due(self, context: Context, descent: Descent) -> Safeguard | Calibration | None:
        stalled, point, sampler = descent.phase is None, descent.point, descent.sampler
        if self.calibrate_at is not None and (stalled or context.evaluations >= self.calibrate_at):
            self.calibrate_at = None
            return Calibration.begin(context, point, descent.accuracy(context).deviation, sampler.importance.shares)
        if stalled and not descent.noise.random:  # the safeguard keeps the lowest reading, which noise makes mere luck
            return Safeguard.begin(context, point, thorough=descent.progress.misled)
        return None
