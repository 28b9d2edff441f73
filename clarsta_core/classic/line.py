"""The iteration with (p, p_rand) = (1, 1), which the paper runs for a million evaluations.

It is `Classic` with numbers in place of matrices and lists, whose upkeep would take longer than the arithmetic.
"""

import math
from dataclasses import dataclass

from clarsta_core.classic import tuning
from clarsta_core.classic.iteration import Classic, Trial, same
from clarsta_core.classic.subproblem import along_line, share_left
from clarsta_core.method import Context, Verdict
from clarsta_core.parameters import Settings
from clarsta_core.rounds import Round, Vector
from clarsta_core.state import stored


@stored("classic_line")
@dataclass
class Line(Classic):
    @staticmethod
    def suits(settings: Settings) -> bool:
        given = settings.classic
        if given is None or settings.feasible_samples:
            return False
        return (given.subspace_dimension, given.refresh_period, given.subproblem) == (1, 1, "slice")

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        if self.trial:
            self._judge(context, self.trial, values.item())
        else:
            self._step_from(context, points, values.item())

    def _sample(self, context: Context) -> Round | Verdict:
        space, x = self._space_of(context), self.incumbent.x
        direction = space.into_hull(context.rng.standard_normal(len(x)))
        direction *= self.radius / math.sqrt(direction.dot(direction))
        self.directions, point = direction[None], x + space.stretched(direction)
        return "converged" if same(point, x) else Round.of_points(x, [point], [space.region.contains(point)])

    def _step_from(self, context: Context, sample: Round, value: float) -> None:
        """Steps 2 to 4. A full step promises just the difference that the sample showed."""
        space, x, decrease = self._space_of(context), self.incumbent.x, abs(value - self.incumbent.value)
        if not decrease > 0:
            return self._distrust(context, 0.0 if decrease == 0 else None)
        lower = value < self.incumbent.value
        step = self.directions[0] if lower else -self.directions[0]
        criticality = decrease / self.radius * share_left(space, x, step * (1 / self.radius))
        if self.radius > self.constants.criticality_factor * criticality:
            return self._distrust(context, criticality)
        if lower and sample.feasible[0]:
            return self._judge(context, Trial(sample.base, decrease, criticality, 1), value)
        point, share = along_line(space, x, space.stretched(step))
        if not share > tuning.NO_DECREASE or same(point, x):
            return self._distrust(context, criticality)
        self.trial = Trial(point, share * decrease, criticality, 1)
        return None
