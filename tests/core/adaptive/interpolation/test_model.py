import numpy as np
import pytest

from clarsta_core.adaptive.interpolation.model import Texture, fit_model

GRADIENT, HESSIAN = np.array([1.0, -2.0, 0.5]), np.array([[4.0, 1.0, 0.0], [1.0, 3.0, -2.0], [0.0, -2.0, -1.0]])


def quadratic(offsets):
    return offsets @ GRADIENT + 0.5 * np.sum(offsets @ HESSIAN * offsets, axis=1)


def settled_model(offsets, rises, stuck=False):
    """The texture moves one notch a fit."""
    texture = Texture()
    for _ in range(20):
        model = fit_model(offsets, rises, texture, stuck)
        texture = model.texture
    return model


def test_one_point_for_each_variable_gives_the_linear_interpolant():
    model = settled_model(np.eye(3), GRADIENT)
    assert model.gradient == pytest.approx(GRADIENT, rel=1e-6)
    assert model.hessian == pytest.approx(np.zeros((3, 3)), abs=1e-6)


def test_enough_points_recover_a_quadratic():
    offsets = np.random.default_rng(0).normal(size=(14, 3))
    model = settled_model(offsets, quadratic(offsets))
    assert model.gradient == pytest.approx(GRADIENT, abs=1e-7)
    assert model.hessian == pytest.approx(HESSIAN, abs=1e-7)


def test_far_points_of_a_quartic_do_not_spoil_the_slope():
    offsets = np.random.default_rng(0).normal(size=(18, 3)) * np.repeat([0.5, 30], [12, 6])[:, None]
    model = settled_model(offsets, quadratic(offsets) + 1e-3 * np.sum(offsets**4, axis=1))
    assert model.gradient == pytest.approx(GRADIENT, abs=0.01)


def test_a_direction_that_was_never_sampled_is_the_one_in_doubt():
    offsets = np.random.default_rng(0).normal(size=(8, 3)) * [1, 0, 1]
    doubts = np.linalg.norm(settled_model(offsets, quadratic(offsets)).doubt, axis=1)
    assert doubts[1] > 100 * max(doubts[0], doubts[2])


@pytest.mark.parametrize("deviation", [0, 0.1])
def test_noise_is_measured_where_there_is_some(deviation):
    rng = np.random.default_rng(0)
    offsets, errors = rng.normal(size=(60, 3)), deviation * rng.normal(size=61)
    model = settled_model(offsets, quadratic(offsets) + errors[1:] - errors[0], stuck=True)
    assert model.noise_deviation == pytest.approx(deviation, rel=0.3)
    assert np.std(model.misreadings - errors) <= 0.6 * deviation
