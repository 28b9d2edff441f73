"""The merit function that weighs a step's gain in value against its excesses."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from clarsta_core.adaptive.limits import tuning
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


class Forecast(NamedTuple):
    """What a model says of its step. `slopes` are the lengths of the gradients, the value's first."""

    before: Vector  # the value and the excesses
    after: Vector
    slopes: Vector
    multipliers: Vector
    falls_short: bool  # no step within reach meets the limits


@stored("penalty", "weights excesses units")
@dataclass(frozen=True)
class Penalty:
    """The value plus the weighted excesses: Han's exact penalty, with weights that follow Powell's rule (1978).

    While no step within reach meets the limits, their length in `units` counts instead, and far outweighs the value.
    """

    weights: Vector
    excesses: Vector  # where the weights were last chosen
    units: Vector | None = None

    @classmethod
    def none(cls, count: int) -> Self:
        return cls(np.zeros(count), np.full(count, np.inf))

    def merit(self, vectors: Vector) -> Vector:
        return vectors[..., 0] + self.charge(vectors)

    def charge(self, vectors: Vector) -> Vector:
        excesses = np.maximum(vectors[..., 1 : 1 + len(self.weights)], 0.0)
        return excesses @ self.weights if self.units is None else np.linalg.norm(excesses / self.units, axis=-1)

    def gain(self, before: Vector, after: Vector) -> Vector:
        """The two parts are taken apart, so that a large value does not swallow a small charge."""
        return (before[0] - after[..., 0]) + (self.charge(before) - self.charge(after))

    def rates(self, vector: Vector) -> Vector:
        """The derivative of the charge by each excess."""
        excesses = np.maximum(vector[1 : 1 + len(self.weights)], 0.0)
        if self.units is None:
            return self.weights * (excesses > 0)
        return excesses / self.units**2 / (float(self.charge(vector)) or 1.0)

    def suited_to(self, forecast: Forecast) -> Self:
        """One under which the step is a gain."""
        before, after, slopes, multipliers, falls_short = forecast
        excesses, rise = before[1:], float(after[0] - before[0])
        # A weight rises while its excess does, or a run could trade ever more of the limit for value.
        kept = (
            np.where(excesses > np.maximum(self.excesses, 0.0), tuning.WEIGHT_GROWN, tuning.WEIGHT_KEPT) * self.weights
        )
        weights = np.maximum(kept, tuning.LEAST_WEIGHT * slopes[0] / slopes[1:])
        if falls_short:
            far, near = (float(np.linalg.norm(np.maximum(each[1:], 0.0) / slopes[1:])) for each in (before, after))
            closed = max(far - near, tuning.LEAST_CLOSED * min(far, 1.0))
            price = tuning.RESTORING_WEIGHT * max(slopes[0], abs(rise) / closed if closed else 0.0)
            return replace(self, weights=weights, excesses=excesses, units=slopes[1:] / price)
        weights = np.maximum(weights, tuning.OVER_MULTIPLIER * multipliers)
        if 0 < (charge := weights @ np.maximum(excesses, 0.0)) < tuning.OVER_MULTIPLIER * rise:
            weights = (
                np.where(excesses > 0, min(tuning.OVER_MULTIPLIER * rise / charge, tuning.WEIGHT_JUMP), 1) * weights
            )
        return replace(self, weights=weights, excesses=excesses, units=None)
