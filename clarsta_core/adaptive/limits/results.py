"""An evaluation's results as one vector: the value, each limit's excess, and a fit's residuals if they are modelled."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from clarsta_core.adaptive.descent.tuning import NEGLIGIBLE_GAIN
from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.noise.tuning import SLIGHT_NOISE
from clarsta_core.method import LARGEST_RESIDUAL, Context
from clarsta_core.outputs import Outputs
from clarsta_core.rounds import Round, Vector
from clarsta_core.sets.limits import EPSILON
from clarsta_core.state import stored


@stored("result", "x vector")
@dataclass
class Result:
    x: Vector
    vector: Vector

    @classmethod
    def best(cls, context: Context) -> Self:
        """The best point, or the nearest miss."""
        best = context.best
        assert best is not None and best.outputs is not None
        residuals = context.residuals_at(best.x)
        vectors = _stacked(
            context, np.array([context.least_cost]), best.outputs[None], None if residuals is None else residuals[None]
        )
        return cls(best.x, vectors[0])

    @property
    def value(self) -> float:
        return float(self.vector[0])

    def meets_limits(self, context: Context) -> bool:
        return bool((self.vector[1 : head(context)] <= 0).all())


class Standing(NamedTuple):
    """Where an engine has ended."""

    center: Result
    multipliers: Vector
    slopes: Vector  # the lengths of the gradients of the value and the excesses, in units of the scale
    safety: Vector  # by which it has drawn the limits in, against random noise
    is_settled: bool  # or else it gave up, as at a kink

    @property
    def excesses(self) -> Vector:
        return self.center.vector[1 : len(self.slopes)]

    @property
    def steepness(self) -> float:
        """Of the value, and of what the limits cost."""
        return float(self.slopes[0] + self.multipliers @ self.slopes[1:])

    @property
    def is_near(self) -> bool:
        """To meeting the limits."""
        return bool((self.excesses <= tuning.NEAR_MISS * self.slopes[1:]).all())


def rounding_margins(context: Context, sway: Vector) -> Vector:
    """What the arithmetic may add to each excess. `sway` has the sum of its |slope · x|."""
    return tuning.ROUNDING_MARGIN * EPSILON * (abs(limits_of(context).sides.limits) + sway)


def negligible(context: Context, value: float, first_value: float) -> float:
    """A gain that is nothing. A fit's 0 means something, so there it is not held against the progress."""
    return SLIGHT_NOISE * abs(value) + (tuning.FITTED_GAIN if context.misfit else NEGLIGIBLE_GAIN) * abs(
        first_value - value
    )


def limits_of(context: Context) -> Outputs:
    assert context.limits is not None
    return context.limits


def head(context: Context) -> int:
    """How many entries come before a fit's residuals: the value, and each limit's excess."""
    return 1 + (len(context.limits.sides.signs) if context.limits else 0)


def models_residuals(context: Context) -> bool:
    """A fit whose Jacobian would not fit in memory is treated as its sum."""
    misfit = context.misfit
    return misfit is not None and misfit.count * (2 * context.region.dimension + 3) <= tuning.MOST_MODELLED


def vectors_of(context: Context, points: Round, values: Vector) -> Vector:
    """A row for each point; one of NaN where the evaluation failed."""
    assert points.outputs is not None
    return _stacked(context, values, points.outputs, points.residuals)


def excesses_of(context: Context, outputs: Vector) -> Vector:
    """Of a size that can be squared."""
    return limits_of(context).excesses(outputs).clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL)


def _stacked(context: Context, values: Vector, outputs: Vector, residuals: Vector | None) -> Vector:
    tail = [residuals] if residuals is not None and models_residuals(context) else []
    return np.hstack((values[:, None], excesses_of(context, outputs), *tail))
