"""The models of the value and the limits together: their step, its merit, and what doubt in them may cost."""

import math

import numpy as np

from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.aim import Aim
from clarsta_core.adaptive.interpolation.limited.entries import Entries
from clarsta_core.adaptive.interpolation.limited.subproblem import Solution, Subproblem
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.adaptive.interpolation.vector.surrogate import expected_losses
from clarsta_core.adaptive.limits.penalty import Forecast, Penalty
from clarsta_core.adaptive.limits.tuning import NO_NEARER
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.rounds import Vector


class LimitedModel:
    """The step of the model's own size sets the `penalty`, the `multipliers` and the `weights` of the entries."""

    def __init__(
        self, entries: Entries, size: float, penalty: Penalty, aim: Aim, guess: Vector, last_gain: float
    ) -> None:
        """`size` is that of the trust region, in the prior's lengths. `guess` has the last multipliers."""
        self.entries, self.penalty, self._aim, origin = entries, penalty, aim, entries.origin
        self.center, self._slopes = entries.center + np.append(0.0, aim.safety), entries.slopes(origin)
        curved = tuning.CURVED_SLOPE * size**2 * entries.exposures(origin)
        self.units = np.maximum(np.linalg.norm(self._slopes, axis=1), curved) + NO_NOISE
        self.units[1:] = np.maximum(self.units[1:], size * self.center[1:] / tuning.FARTHEST_LIMIT)
        self.multipliers, self.weights = guess, np.append(1.0, guess)
        self._stiffness, self._last_gain = np.zeros((len(origin), len(origin))), last_gain

    @property
    def gradient(self) -> Vector:
        return self.weights @ self._slopes

    @property
    def doubt(self) -> Vector:
        return self.entries.leading(self.weights).surrogate.doubt

    @property
    def negligible(self) -> float:
        unmet = 0.0 if self.penalty.units is None else float(self.penalty.charge(self.center))
        return self._aim.negligible + NO_NEARER * unmet

    def decrease(self, step: Vector) -> float:
        rise = self.entries.rise(step)
        return float(self.penalty.charge(self.center) - self.penalty.charge(self.center + rise) - rise[0])

    def minimizer(self, place: Neighbourhood, size: float = 1.0) -> Step:
        guess = np.append(1.0, self.multipliers)
        problem = Subproblem(self.entries, place.walls(), self.center[1:], self.units, size, guess, self._last_gain)
        solution = problem.solve()
        if size == 1:
            self._weigh(problem, solution)
        offset = solution.offset if solution.left.any() else self._inside(problem, solution.offset, size)
        step = place.step_to(offset)
        return place.step_to(step.offset / step.length) if step.length > self._aim.longest else step

    def losses(self, step: Step) -> tuple[Vector, Vector]:
        """What the step is expected to lose by the error of the slopes along each of some directions, largest first."""
        hessian = self.entries.hessian(step.offset, self.weights) + self._stiffness
        exposure = float(np.square(self.weights * self.entries.exposures(step.offset)).sum())
        return expected_losses(hessian, exposure, self.doubt, tuning.FLAT_STEP)

    def _weigh(self, problem: Subproblem, solution: Solution) -> None:
        pressures = problem.pressures(solution)
        offset, units, falls_short = solution.offset, self.units, bool(solution.left.any())
        after, usual = self.center + self.entries.rise(offset), units[0] / units[1:]
        self.multipliers = pressures.multipliers * usual
        self.penalty = self.penalty.suited_to(Forecast(self.center, after, units, self.multipliers, falls_short))
        # A limit that is near may bind next, so its model matters a little too.
        near = tuning.NEAR_WEIGHT * usual * (after[1:] > -units[1:])
        self.weights = np.append(1.0, np.maximum(self.multipliers, near) + falls_short * self.penalty.rates(after))
        normals = problem.slopes(offset)[1:][pressures.binding]
        firmness = tuning.LIMIT_STIFFNESS * (self.penalty.weights * units[1:])[pressures.binding]
        across = (normals.T * firmness) @ normals / max(math.sqrt(offset @ offset), tuning.SOLVER_SLACK**2)
        self._stiffness = units[0] * pressures.stiffness + across

    def _inside(self, problem: Subproblem, offset: Vector, size: float) -> Vector:
        """Inside by the models' errors, so that a good point is a valid one too, as far as the gain pays for that."""
        if not (gain := self.decrease(size * offset)) > 0:
            return offset
        aim, reach = self._aim, self.units[1:] * size * math.sqrt(offset @ offset)
        value = self.center[0] + self.entries.rise(size * offset)[0]
        margins = tuning.MARGIN_ERRORS * self.entries.errors(size * offset)[1:] * (aim.safety == 0)
        least, most = tuning.MARGIN_OF_GAIN
        budget = min(max(tuning.MARGIN_OF_BEST * (aim.best - value), least * gain), most * gain)
        if (cost := self.multipliers @ margins) > budget:
            margins *= budget / cost
        margins = np.minimum(margins, tuning.DEEPEST_MARGIN * reach) + tuning.SHALLOWEST_MARGIN * reach + aim.least
        margins = np.minimum(margins, aim.widest)
        inside = problem.inside_by(offset, margins / (size * self.units[1:]))
        kept = tuning.GAIN_KEPT * gain - 2 * self.multipliers @ aim.least
        return inside if self.decrease(size * inside) > kept else offset
