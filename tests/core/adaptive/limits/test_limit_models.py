"""The pieces that the steps under limits are made of."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from clarsta_core import Box
from clarsta_core.adaptive.descent.sqp.elastic import nearest_within
from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.entries import Belief, Entries
from clarsta_core.adaptive.interpolation.vector.surrogate import Prior
from clarsta_core.sets import build_region


def modelled(function, count, deviations, belief=None):
    """A model with the curvatures that a first one has measured."""
    offsets = np.random.default_rng(1).normal(size=(count, 2)) / 2
    vectors = np.array([function(z) for z in (np.zeros(2), *offsets)])
    entries = Entries(
        offsets, vectors, belief or Belief(Prior(1.0, 0.03, 1.0)), np.array(deviations), np.array(deviations) > 0
    )
    return entries if belief else modelled(function, count, deviations, entries.lesson(np.ones(len(deviations))).belief)


def test_an_entry_that_grows_exponentially_is_modelled_better_by_its_logarithm(monkeypatch):
    def results(z):
        return [z @ z, np.exp(6 * z[0] - 4 * z[1]) - 1]

    def miss_at_the_limit(entries):
        return max(abs((entries.center + entries.rise(t * np.array([2, 3])))[1]) for t in (-0.15, -0.05, 0.1))

    entries, z = modelled(results, 12, [0, 0]), np.array([0.5, -0.4])
    assert pytest.approx(approx_fprime(z, entries.rise, 1e-5), rel=1e-3) == entries.slopes(z)
    monkeypatch.setattr(tuning, "KNEE_EVIDENCE", np.inf)
    assert miss_at_the_limit(entries) < 0.5 * miss_at_the_limit(modelled(results, 12, [0, 0]))


def test_a_noisy_entry_is_smoothed_while_an_exact_one_is_interpolated():
    rng = np.random.default_rng(0)
    entries = modelled(lambda z: [np.sin(z.sum()), z[0] - z[1] + 0.1 * rng.normal()], 80, [0, 0.1])
    assert entries.center[0] == pytest.approx(0, abs=1e-9)
    assert abs(entries.center[1]) < 3 * entries.errors(entries.origin)[1] < 0.1
    assert entries.deviations == pytest.approx([0, 0.1], abs=0.03)


def test_the_value_of_a_fit_is_modelled_through_its_residuals():
    def results(z):
        residuals = np.linspace(-1, 1, 50) * z[0] + z[1] + 1
        return [residuals @ residuals, z[0], *residuals]

    entries, z = modelled(results, 2, [0, 0]), np.array([2.0, -3.0])
    assert entries.center + entries.rise(z) == pytest.approx(results(z)[:2], rel=1e-5)


def test_the_elastic_projection_gives_the_multipliers_and_splits_a_contradiction():
    region, x, units = build_region(2, [Box(-5, [5, 0.5])], near=None, seconds=None), np.zeros(2), np.ones(2)
    point, multipliers = nearest_within(region, x, units, np.array([3.0, 3.0]), np.array([[2.0, 0]]), np.array([2.0]))
    assert (*point, *multipliers) == pytest.approx((1, 0.5, 1))
    point, _ = nearest_within(region, x, units, x, np.array([[1.0, 0], [-1.0, 0]]), np.array([1.0, -3.0]))
    assert point == pytest.approx([2, 0], abs=1e-4)
