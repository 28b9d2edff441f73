"""Which variables are worth a sample: those that mattered lately, and not those pressed firmly against a bound.

Letting the latter sleep is what solvers for support vector machines call shrinking (Joachims, 1999).
"""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.gradient import tuning
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.state import stored


@stored("variable_importance", "shares pressure naps sleep")
@dataclass
class VariableImportance:
    shares: Vector  # of the square of the projected gradient, or of the step
    pressure: Vector  # what is believed to be left of a sleeper's pressure on its bound
    naps: Vector  # the length of its current sleep: 1, 3, 7, 15 iterations
    sleep: Vector  # what is left of that

    @classmethod
    def blank(cls, dimension: int) -> "VariableImportance":
        return cls(*np.zeros((4, dimension)))

    def awake(self, variables: Indices) -> Indices:
        awake = variables[(self.sleep[variables] <= 0) | (self.pressure[variables] <= 0)]
        return awake if len(awake) else variables

    def divide(self, variables: Indices, at_least: int) -> tuple[Indices, Indices]:
        """Those to measure one by one, and those to check in groups."""
        shares = self.shares[variables]
        rising = np.sort(shares)
        negligible = int(np.searchsorted(rising.cumsum(), tuning.POOLED_IMPORTANCE))
        if not (1 - tuning.FEW_MATTER) * len(variables) <= negligible < len(variables):
            return variables, variables[:0]
        matter = (shares >= rising[max(min(negligible, len(variables) - at_least), 0)]) & (shares > 0)
        return variables[matter], variables[~matter]

    def note_shares(self, slopes: Vector, step: Vector) -> None:
        """The step counts too: along a valley, a variable with little slope may have far to go."""
        self.shares = tuning.IMPORTANCE_DECAY * self.shares
        for squares in (slopes * slopes, step * step):
            if 0 < (total := squares.sum()) < np.inf:
                self.shares = np.maximum(self.shares, squares / total)

    def note_pressure(self, measured: Mask, pressure: Vector, usual_change: float) -> None:
        """`pressure` is 0 for each variable that is off its bounds or about to leave them."""
        naps = np.where(pressure > 0, np.minimum(2 * self.naps + 1, tuning.LONGEST_SLEEP), 0)
        self.naps = np.where(measured, naps, self.naps)
        self.sleep = np.where(measured, naps, self.sleep - 1)
        self.pressure = np.where(measured, pressure, self.pressure) - tuning.PRESSURE_DRIFT * usual_change
