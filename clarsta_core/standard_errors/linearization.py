"""A fit near one point, with its loss taken apart from its Jacobian."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.fits import LOSSES, Misfit
from clarsta_core.rounds import Vector
from clarsta_core.sets.limits import Matrix

BEND_SPACING = 1e-5  # relative, for the central difference that gives a loss's second derivative


@dataclass(frozen=True)
class Linearization:
    """The errors r in units of sigma, their Jacobian, and the derivatives of the cost ρ(r²) / 2 by each of them."""

    errors: Vector
    jacobian: Matrix
    weights: Vector  # ρ′(r²)
    bends: Vector  # the second derivative, ψ′(r)
    blur: Matrix | None = None  # ‖v @ blur‖ is the length of the error in `jacobian @ v`; None if it is exact
    has_known_noise: bool = False  # sigma was given, and the errors are taken to follow it

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, misfit: Misfit, predictions: Vector, jacobian: Matrix, blur: Matrix | None = None) -> Self:
        """`jacobian` is that of `misfit.residuals`, which a robust loss has shortened."""
        plain = replace(misfit, loss="linear")
        errors = plain.residuals(predictions)
        if misfit.loss == "linear":
            return cls(errors, jacobian, np.ones(len(errors)), np.ones(len(errors)), blur, misfit.sigma is not None)
        undone = np.nan_to_num(plain.slopes(predictions) / misfit.slopes(predictions), posinf=0.0)
        derivative, squares = LOSSES[misfit.loss][1], (errors / misfit.f_scale) ** 2
        above, below = (near * derivative(near**2 * squares) for near in (1 + BEND_SPACING, 1 - BEND_SPACING))
        bends = (above - below) / (2 * BEND_SPACING)
        return cls(errors, times_rows(jacobian, undone), derivative(squares), bends, blur)

    @property
    def pulls(self) -> Vector:
        """The first derivative, ψ(r)."""
        return self.weights * self.errors


def times_rows(matrix: Matrix, factors: Vector) -> Matrix:
    return sparse.diags_array(factors).tocsr() @ matrix if sparse.issparse(matrix) else factors[:, None] * matrix


def times_columns(matrix: Matrix, factors: Vector) -> Matrix:
    return matrix @ sparse.diags_array(factors).tocsr() if sparse.issparse(matrix) else matrix * factors


def column_norms(matrix: Matrix) -> Vector:
    return np.sqrt(matrix.power(2).sum(axis=0) if sparse.issparse(matrix) else np.einsum("ij,ij->j", matrix, matrix))
