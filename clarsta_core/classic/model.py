"""The linear model on a subspace."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from scipy.linalg.lapack import dtrtrs

from clarsta_core.classic.directions import factor
from clarsta_core.rounds import Vector


class LinearModel(NamedTuple):
    """m(ŝ) = f(x) + g · ŝ, where ŝ stands for the step ŝ @ basis."""

    basis: Vector  # Qᵀ
    slope: float  # ‖g‖
    downhill: Vector  # −Qg / ‖g‖, of no meaning where g = 0

    @property
    def gradient(self) -> Vector:
        """g."""
        return -self.slope * (self.basis @ self.downhill)


def interpolate(directions: Vector, differences: Sequence[float]) -> LinearModel:
    """The model that changes by `differences[i]` along `directions[i]`: Rᵀg = differences, where D = QR."""
    basis, triangle = factor(directions)
    gradient = dtrtrs(triangle, differences, trans=1)[0]
    slope = math.hypot(*gradient.tolist())
    return LinearModel(basis, slope, (gradient / -(slope or 1)).dot(basis))
