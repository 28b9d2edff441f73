"""Moves a trial back to the limits that their curvature has carried it off. It needs no new slopes."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.descent.sqp.judge import ArcTrial, Judge
from clarsta_core.adaptive.descent.sqp.program import Program
from clarsta_core.adaptive.limits.results import limits_of
from clarsta_core.adaptive.limits.tuning import MARGIN_OF_WIDTH
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.method import Context
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("correction", "base response last count")
@dataclass
class Correction:
    base: ArcTrial
    response: Vector  # of each excess to a correction, over what its slopes say
    last: ArcTrial | None = None  # the trial that was corrected last
    count: int = 0

    def after(self, context: Context, program: Program, judge: Judge, trial: ArcTrial) -> ArcTrial | None:
        """The next try at meeting the limits, and the binding ones closely. None if `trial` does, or trying is vain."""
        tolerances, excesses = judge.tolerances, judge.tolerances.drawn_in(trial.vector)[1:]
        if judge.falls_short or np.isnan(trial.vector[0]) or self.count >= tuning.MOST_CORRECTIONS:
            return None
        unused = judge.multipliers @ np.maximum(-excesses - 2 * (tolerances.least + tolerances.blur[1:]), 0.0)
        is_close = unused <= tuning.UNUSED_GAIN * max(judge.gain(trial), judge.negligible)
        if is_close and not tolerances.is_missed_by(trial.vector):
            return None
        if self.last and not self._learns_from(program, judge, self.last, trial):
            return None
        margins, base = self._margins(context, judge, excesses), self.base
        room = program.jacobian @ program.step_to(trial.x) - (excesses + margins) / self.response
        opening = program.opening(room, margins, trial.x, float(np.linalg.norm(program.step_to(base.x))))
        self.last, self.count = trial, self.count + 1
        return ArcTrial(program.corrected(opening, base.x, base.length), base.length, base.reach)

    def _learns_from(self, program: Program, judge: Judge, earlier: ArcTrial, later: ArcTrial) -> bool:
        """Takes each limit's secant, unless the correction has come no nearer."""
        before, after = (judge.tolerances.drawn_in(each.vector)[1:] for each in (earlier, later))
        was_off = np.where(judge.multipliers > 0, abs(before), np.maximum(before, 0.0))
        far, near = (np.linalg.norm(each / (program.lengths + NO_NOISE)) for each in (was_off, np.maximum(after, 0.0)))
        if near > tuning.CORRECTION_FAILS * far:
            return False
        moved = program.jacobian @ (program.step_to(later.x) - program.step_to(earlier.x))
        faint = np.maximum(tuning.TELLING_MOVE * abs(before), tuning.AUDIBLE_MOVE * judge.tolerances.blur[1:])
        self.response = np.where(abs(moved) > faint, ((after - before) / moved).clip(*tuning.RESPONSES), self.response)
        return True

    def _margins(self, context: Context, judge: Judge, excesses: Vector) -> Vector:
        """A correction errs by a share of what it corrects, so it aims that far inside, if the gain pays for it."""
        tolerances = judge.tolerances
        margins = tuning.MARGIN_OF_MISS * abs(excesses) * (tolerances.safety == 0)
        budget = tuning.MARGIN_OF_PROMISE * max(judge.worth(self.base), judge.negligible)
        if (cost := float(judge.multipliers @ margins)) > budget:
            margins *= budget / cost
        widest = MARGIN_OF_WIDTH * (limits_of(context).sides.widths - 2 * tolerances.safety)
        return np.minimum(margins + 2**self.count * tolerances.least, widest)
