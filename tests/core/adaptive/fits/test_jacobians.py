"""What a few directions reveal of a large Jacobian."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from clarsta_core import Box, Fit, Optimizer, Parameters, Problem
from clarsta_core.adaptive.descent.jacobian import recovery, tuning
from clarsta_core.adaptive.descent.jacobian.readings import Readings
from tests.core.adaptive.fits.models import Model
from tests.core.sets.random_sets import seeded, seeds
from tests.core.support import solve


def readings_of(jacobian, frequencies, rng):
    readings = Readings.blank(rng.permutation(jacobian.shape[1]), sparse.csr_array(jacobian.shape))
    weights = recovery.waves(frequencies, readings.places)
    readings.add(frequencies, weights, weights @ jacobian.T)
    readings.solve(np.full(len(jacobian), 1e-9), rng)
    return readings


def spent_to_reach(optimizer, program, value):
    while optimizer.best is None or optimizer.best.value > value:
        assert solve(optimizer, program, rounds=1)
    return optimizer.evaluations


def chain(n):
    """Broyden's tridiagonal equations, with the unknowns and the equations shuffled."""
    unknowns, equations = (np.random.default_rng(seed).permutation(n) for seed in (1, 2))

    def residuals(x):
        y = np.pad(x[unknowns], 1)
        return ((3 - 2 * y[1:-1]) * y[1:-1] - y[:-2] - 2 * y[2:] + 1)[equations]

    return residuals


@seeded
@given(seeds)
def test_rows_of_k_entries_are_read_from_a_few_more_than_2k_directions(seed):
    rng = np.random.default_rng(seed)
    entries = int(rng.integers(1, 5))
    jacobian = Model(int(rng.integers(30, 200)), entries, seed=seed, size=40).matrix
    readings = readings_of(jacobian, np.arange(2 * entries + 4), rng)
    assert readings.solved.mean() >= 0.9
    assert readings.rows.toarray()[readings.solved] == pytest.approx(jacobian[readings.solved], abs=1e-4)


@seeded
@given(seeds)
def test_a_dense_row_is_never_taken_for_a_sparse_one(seed):
    rng = np.random.default_rng(seed)
    assert not readings_of(rng.normal(size=(10, 60)), np.arange(rng.integers(2, 30)), rng).solved.any()


def test_a_row_is_not_solved_by_samples_in_which_two_of_its_columns_look_alike():
    row = sparse.csr_array(([1.0, 2.0], [2, 17], [0, 2]), (1, 20))
    readings, even = Readings.blank(np.arange(20), row), np.array([0, 6, 8, 14])
    weights = recovery.waves(even, readings.places)
    readings.add(even, weights, weights @ row.T)
    readings.solve(np.full(1, 1e-9), np.random.default_rng(1))
    assert not readings.solved.any()


def test_as_many_directions_as_variables_give_any_jacobian():
    rng = np.random.default_rng(1)
    jacobian = rng.normal(size=(7, 30))
    assert readings_of(jacobian, rng.permutation(30), rng).rows.toarray() == pytest.approx(jacobian)


def test_ten_thousand_shuffled_unknowns_take_about_a_hundred_evaluations_and_little_memory():
    n = 10_000
    optimizer = Optimizer(Problem(n, [Box(-2, 2)], x0=-1, fit=Fit(size=n)), Parameters(seed=1))
    tracemalloc.start()
    try:
        spent, (_, peak) = spent_to_reach(optimizer, chain(n), 1e-8), tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert spent <= 150
    assert peak < 200e6  # a dense Jacobian takes 800e6


def test_a_dense_row_among_sparse_ones_costs_no_whole_jacobian():
    n, sparse_part = 1000, chain(1000)
    solution = Optimizer(Problem(n, x0=-1, fit=Fit(size=n)), Parameters(seed=1))
    spent_to_reach(solution, sparse_part, 1e-16)
    optimizer = Optimizer(Problem(n, x0=-1, fit=Fit(size=n + 1)), Parameters(seed=1))
    assert spent_to_reach(optimizer, lambda x: np.append(sparse_part(x), (x - solution.best.x).mean()), 1e-8) < 150


def test_a_dense_jacobian_that_does_not_fit_in_memory_is_used_on_subspaces(monkeypatch):
    model = Model(60, scatter=0)
    monkeypatch.setattr(tuning, "MOST_NUMBERS", 15 * (model.n + model.size))
    optimizer, widest = model.optimizer(), 0
    while optimizer.best is None or optimizer.best.value > 1e-8:
        assert solve(optimizer, model, rounds=1)
        widest = max(widest, *(array.size for array in optimizer.to_arrays().values()))
    assert widest < model.n * model.size / 2
    assert optimizer.jacobian is None


def test_an_entry_that_is_zero_at_the_start_is_found_later():
    def residuals(x):
        return np.append(x[1:] * x[:-1] - 1, x - 1)

    optimizer = Optimizer(Problem(50, fit=Fit(size=99)), Parameters(seed=1))
    assert spent_to_reach(optimizer, residuals, 1e-12) < 50


def test_mending_odd_units_leaves_the_scale_of_a_variable_with_no_effect_alone():
    model, units = Model(30, 3), np.append(1e-6, np.ones(29))
    optimizer = Optimizer(Problem(31, fit=Fit(model.observed)), Parameters(seed=1))
    spent_to_reach(optimizer, lambda x: model(x[:30] / units), 2 * model.least())
    assert optimizer.scale[0] < 1e-4
    assert optimizer.scale[30] == 1
