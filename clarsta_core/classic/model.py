"""The linear model on a subspace."""

from typing import NamedTuple

from scipy import linalg

from clarsta_core.classic.directions import factor
from clarsta_core.rounds import Vector


class LinearModel(NamedTuple):
    """m(ŝ) = f(x) + gradient · ŝ, where ŝ stands for the step ŝ @ basis."""

    basis: Vector  # Qᵀ
    gradient: Vector  # g


def interpolate(directions: Vector, differences: Vector) -> LinearModel:
    """The model that changes by `differences[i]` along `directions[i]`: Rᵀg = differences, where D = QR."""
    basis, triangle = factor(directions)
    if len(directions) == 1:
        return LinearModel(basis, differences / triangle[0])
    return LinearModel(basis, linalg.solve_triangular(triangle, differences, trans="T", check_finite=False))
