"""The model of a vector, for few variables."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from clarsta_core.adaptive.interpolation.fitting.model import SquaresModel
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior, Surrogate

PRIOR = Prior(curvature=1.0, bend=0.1, size=1.0)


def sampled(function, count, dimension=3):
    offsets = np.random.default_rng(1).normal(size=(count, dimension)) / 2
    return offsets, np.array([function(each) for each in (np.zeros(dimension), *offsets)])


def curved(z):
    return np.array([np.exp(z[0] - z[1]), z[0] * z[2], np.sin(z.sum())])


def test_one_point_for_each_variable_gives_a_linear_map_exactly():
    matrix = np.arange(12.0).reshape(4, 3) - 5
    surrogate = Surrogate(*sampled(lambda z: matrix @ z + 1, 3), PRIOR, 1e-30)
    assert pytest.approx(matrix, abs=1e-5) == surrogate.slopes(np.ones(3)).T


def test_enough_points_give_a_quadratic_map_far_outside_them():
    def quadratic(z):
        return np.array([z[0] * z[1] - z[2], z @ z + 2])

    surrogate = Surrogate(*sampled(quadratic, 25), Prior(1.0, 1e-4, 1.0), 1e-30)
    assert surrogate.at(np.full(3, 2.0)) == pytest.approx(quadratic(np.full(3, 2.0)), rel=1e-3)


def test_the_slopes_and_the_hessian_are_the_derivatives_of_the_surrogate():
    surrogate, z, weights = Surrogate(*sampled(curved, 12), PRIOR, 1e-30), np.array([0.3, -0.2, 0.4]), np.arange(3.0)
    assert pytest.approx(approx_fprime(z, surrogate.at), abs=1e-5) == surrogate.slopes(z).T
    expected = approx_fprime(z, lambda z: surrogate.slopes(z) @ weights)
    assert surrogate.hessian(z, weights) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("curvature", [1e-6, 1e6])
def test_the_prior_learns_how_curved_the_map_is_whatever_it_was_told(curvature):
    prior = Prior(curvature, 0.1, 1.0)
    for _ in range(10):
        prior, stretch = Surrogate(*sampled(curved, 15), prior, 1e-30).learned()
    assert 0.03 < prior.curvature < 3
    assert np.linalg.det(stretch) == pytest.approx(1)


def test_many_residuals_are_rotated_into_few_with_no_change_to_the_model():
    mixing = np.random.default_rng(2).normal(size=(200, 3))
    offsets, residuals = sampled(lambda z: np.tanh(mixing @ curved(z)), 8)
    rotated, plain = (SquaresModel(offsets, residuals, PRIOR, 1e-30, rotates) for rotates in (True, False))
    assert rotated.surrogate.at(np.zeros(3)).shape == (9,)
    assert rotated.decrease(np.full(3, 0.3)) == pytest.approx(plain.decrease(np.full(3, 0.3)))
