"""Which variables are worth a sample: those that mattered lately, and not those pressed firmly against a bound."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.rounds import Indices, Mask, Vector

DECAY = 0.3  # of a variable's share, at each iteration
NEGLIGIBLE = 0.01  # the variables that are only checked in groups may hold this share together
FEW = 0.35  # where more than this share of the variables matter, leaving some out costs more than it saves
DRIFT = 0.6  # at each iteration, a sleeper's pressure is taken to fall by this many times the usual change of slope
LONGEST_SLEEP = 15  # longer would save next to nothing more
SPOT_CHECK = 8  # variables that are sampled to tell what the others are like
LEADING = 3  # of those, the ones that matter most: a random few could all be idle


@dataclass
class Focus:
    shares: Vector  # of the square of the projected gradient, or of the step
    pressure: Vector  # what is believed to be left of a sleeper's pressure on its bound
    naps: Vector  # the length of its current sleep: 1, 3, 7, 15 iterations
    sleep: Vector  # what is left of that

    @classmethod
    def blank(cls, dimension: int) -> "Focus":
        return cls(*np.zeros((4, dimension)))

    def awake(self, variables: Indices) -> Indices:
        awake = variables[(self.sleep[variables] <= 0) | (self.pressure[variables] <= 0)]
        return awake if len(awake) else variables

    def divide(self, variables: Indices, at_least: int) -> tuple[Indices, Indices]:
        """Those to measure one by one, and those to check in groups."""
        shares = self.shares[variables]
        rising = np.sort(shares)
        negligible = int(np.searchsorted(rising.cumsum(), NEGLIGIBLE))
        if not (1 - FEW) * len(variables) <= negligible < len(variables):
            return variables, variables[:0]
        matter = (shares >= rising[max(min(negligible, len(variables) - at_least), 0)]) & (shares > 0)
        return variables[matter], variables[~matter]

    def spot_check(self, variables: Indices, rng: np.random.Generator) -> Indices:
        """A few of `variables` to stand for all: those with the largest shares, and others at random."""
        shuffled = rng.permutation(variables)
        leading = shuffled[np.argsort(-self.shares[shuffled], kind="stable")[:LEADING]]
        return np.union1d(leading, shuffled[: SPOT_CHECK - LEADING])

    def note_importance(self, slopes: Vector, step: Vector) -> None:
        """The step counts too: along a valley, a variable with little slope may have far to go."""
        self.shares = DECAY * self.shares
        for squares in (slopes * slopes, step * step):
            if 0 < (total := squares.sum()) < np.inf:
                self.shares = np.maximum(self.shares, squares / total)

    def note_pressure(self, measured: Mask, pressure: Vector, usual_change: float) -> None:
        """`pressure` is 0 for each variable that is off its bounds or about to leave them."""
        naps = np.where(pressure > 0, np.minimum(2 * self.naps + 1, LONGEST_SLEEP), 0)
        self.naps = np.where(measured, naps, self.naps)
        self.sleep = np.where(measured, naps, self.sleep - 1)
        self.pressure = np.where(measured, pressure, self.pressure) - DRIFT * usual_change
