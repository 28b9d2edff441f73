"""Chooses which engine has the next round."""

from dataclasses import dataclass
from typing import Self

from clarsta_core.adaptive.calibration import Calibration
from clarsta_core.adaptive.descent import Descent
from clarsta_core.adaptive.interpolation import Interpolation
from clarsta_core.adaptive.safeguard import Safeguard
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector

SMALL = 20  # up to this many free variables, a model that reuses every point needs the fewest evaluations
REFRESH_PERIOD = 50  # iterations of descent between two of the safeguard
CALIBRATE_AFTER = 8  # evaluations for each variable; by then a calibration, at two or three, adds little


@dataclass
class Adaptive:
    """Interpolation first on a small problem, then descent, which stops only once the safeguard finds nothing too."""

    engine: Interpolation | Descent
    first_value: float
    calibrate_at: int | None  # a count of evaluations
    interlude: Safeguard | Calibration | None = None  # descent waits for it
    refreshed_at: int = 0

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        free = context.region.free_dimension
        if free <= SMALL:
            return cls(Interpolation.begin(context, start), start.value, None)
        # A user's projection works in one norm only, so there the scale stays uniform.
        doubtful = context.scale_is_guessed and context.region.projection is None
        calibrate_at = context.evaluations + CALIBRATE_AFTER * free if doubtful else None
        return cls(Descent.begin(context, start, start.value), start.value, calibrate_at)

    @property
    def incumbent(self) -> Point:
        return self.engine.point if isinstance(self.engine, Descent) else self.engine.incumbent

    @property
    def recommended(self) -> Point | None:
        """The incumbent where the values are noisy; else None, as the best reading is the best point."""
        engine = self.engine
        noisy = engine.noise.random if isinstance(engine, Descent) else engine.noise > 0
        return self.incumbent if noisy else None

    def propose(self, context: Context) -> Round | Verdict:
        if isinstance(self.engine, Interpolation):
            if isinstance(proposal := self.engine.propose(context), Round):
                return proposal
            handed_over, self.engine = self.engine, Descent.begin(context, self.engine.incumbent, self.first_value)
            if not handed_over.noise:
                self.engine.confirm(context, handed_over.samples.values)
        while not self.engine.progress.has_run_away(context):
            self.interlude = self.interlude or self._interlude_if_due(context, self.engine)
            if self.interlude is None:
                return self.engine.propose(context) if self.engine.phase else "converged"
            if not self.interlude.done and isinstance(proposal := self.interlude.propose(context), Round):
                return proposal
            ended, self.interlude = self.interlude, None
            if isinstance(ended, Calibration):
                if (scale := ended.scale(context)) is not None:
                    context.scale = scale
                    self.engine = Descent.begin(context, self.engine.point, self.first_value)
            elif self.engine.would_gain(context, ended.found):
                self.engine.adopt(context, ended.found)
            elif self.engine.phase is None:
                return "converged"
        return "unbounded"

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        (self.interlude or self.engine).absorb(context, points, values)

    def adopt(self, context: Context, better: Point) -> None:
        self.interlude = None
        self.engine.adopt(context, better)

    def _interlude_if_due(self, context: Context, descent: Descent) -> Safeguard | Calibration | None:
        stalled, point = descent.phase is None, descent.point
        if self.calibrate_at is not None and (stalled or context.evaluations >= self.calibrate_at):
            self.calibrate_at = None
            return Calibration.begin(context, point, descent.accuracy(context).noise, descent.subspaces.focus)
        if descent.noise.random:  # the safeguard keeps the lowest reading, which would be luck
            return None
        if stalled:
            return Safeguard.rescue(context, point, descent.progress.misled)
        if descent.subspaces.surveys < self.refreshed_at + REFRESH_PERIOD:
            return None
        self.refreshed_at = descent.subspaces.surveys
        return Safeguard.refresh(context, point, descent.radius)
