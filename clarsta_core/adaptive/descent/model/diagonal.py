"""Learns how much stiffer one variable is than another, from steps that were paid for anyway.

The ratio of a variable's changes of slope to its steps is its curvature where f is separable or badly scaled, and
mere chance where variables are strongly coupled. So the ratios are pulled toward a common value, and the strength of
that pull is the one that has best foretold each new pair.
"""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.model import tuning
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("diagonal", "shape squares misfits")
@dataclass
class Diagonal:
    shape: Vector  # about 1 for a typical variable
    squares: Vector  # two rows: the fading sums of squares of the steps, and of the changes of slope
    misfits: Vector  # for each pull

    @classmethod
    def uniform(cls, dimension: int) -> "Diagonal":
        return cls(np.ones(dimension), np.zeros((2, dimension)), np.zeros(len(tuning.PULLS)))

    def flatten(self) -> None:
        self.shape = np.ones(len(self.shape))

    def learn(self, step: Vector, change: Vector) -> None:
        squares = np.array((step * step, change * change))
        totals = squares.sum(axis=1)
        if not step @ change > tuning.LEAST_DIAGONAL_COSINE * np.sqrt(totals).prod():
            return
        squares /= totals[:, None]
        if self.squares.any():
            # By Cauchy and Schwarz, this product is least for a diagonal that maps the step to the change.
            shapes = self._shapes(tuning.PULLS[:, None])
            misfits = np.log((shapes @ squares[0]) * (1 / shapes @ squares[1]))
            self.misfits = tuning.MISFITS_FADE * self.misfits + misfits
        self.squares = tuning.PAIRS_FADE * self.squares + squares
        self.shape = self._shapes(tuning.PULLS[self.misfits.argmin()])

    def _shapes(self, pulls: Vector) -> Vector:
        steps, changes = self.squares * (np.count_nonzero(self.squares[0]) / self.squares.sum(axis=1))[:, None]
        return np.sqrt((changes + pulls) / (steps + pulls))
