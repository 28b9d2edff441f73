import itertools

import numpy as np
import pytest

from clarsta_core import Box, Linear, Optimizer, Problem
from clarsta_core.fingerprints import fingerprints
from clarsta_core.stepped.frame import Frame
from clarsta_core.stepped.model import Model, Prior, Products
from clarsta_core.stepped.subproblem import Subproblem


@pytest.mark.parametrize("seed", range(12))
def test_the_beam_finds_the_least_point_of_a_coupled_quadratic_on_a_row(seed):
    rng = np.random.default_rng(seed)
    root, gradient, row = rng.normal(size=(5, 5)), 6 * rng.normal(size=5), rng.integers(1, 4, 5)
    hessian, lower = root @ root.T + 0.1 * np.eye(5), 0 if seed % 2 else -np.inf
    context = Optimizer(Problem(5, [Box(-2, 2), Linear([row], lower, 0)], 0, step=1))._run.context
    frame = Frame(context, np.zeros(5), np.arange(5), np.ones(5))
    points = np.array(list(itertools.product(range(-2, 3), repeat=5)))
    points = points[(lower <= points @ row) & (points @ row <= 0)]
    least = points[np.argmin(points @ gradient + np.vecdot(points, points @ hessian) / 2)]
    found = Subproblem(frame, gradient, hessian, np.full(5, 10.0), np.zeros(5, bool), None).grid_points(128)
    assert found[0] == pytest.approx(least)


def test_the_model_interpolates_and_knows_where_it_is_unsure():
    offsets = np.random.default_rng(0).normal(size=(12, 3))
    rises = np.column_stack((np.sin(offsets).sum(axis=1), offsets[:, 0] * offsets[:, 1]))
    model = Model(offsets, rises, 2, Prior(higher_orders=1e-3), Products(offsets, offsets))
    assert model.predict(offsets) == pytest.approx(rises, abs=1e-3)
    assert model.errors(offsets).max() < 1e-2 * model.errors(offsets + 1).max()
    point, nudges = np.array([0.3, -0.2, 0.5]), 1e-4 * np.eye(3)
    differences = (model.predict(point + nudges) - model.predict(point - nudges)).T / 2e-4
    assert model.gradients(point, slice(2)) == pytest.approx(differences, abs=1e-5)
    assert model.hessian(np.array([0.0, 1.0])) == pytest.approx(np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), abs=0.02)


def test_no_two_points_of_a_grid_share_a_fingerprint():
    points = np.array(list(itertools.product([-2.0, -1.0, 0.0, 0.5, 1.0, 2.0, 4.0], repeat=6)))
    assert len(np.unique(fingerprints(points))) == len(points)
    assert fingerprints(np.array([[0.0, 1.0]])) == fingerprints(np.array([[-0.0, 1.0]]))
