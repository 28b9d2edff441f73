"""Points of the user's own teach the method."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from benchmarks.experiments.earlier import evaluations
from clarsta_core import Box, Fit, Linear, Optimizer, Parameters, Problem
from clarsta_core.outputs import Output
from clarsta_core.surrogate.regression import Regression
from tests.core.support import ellipsoid, noisy, solve

BOWL, CENTER = ellipsoid(3)
EARLIER = np.random.default_rng(0).uniform(-2, 2, (30, 3))


def taught(problem, objective, points=EARLIER, **parameters):
    optimizer = Optimizer(problem, Parameters(seed=1, **parameters))
    optimizer.add_points(points, [objective(x) for x in points])
    return optimizer


def test_they_save_most_of_the_new_evaluations():
    def total(knows_all):
        return sum(evaluations(name, 4, 0, knows_all) for name in ("quartic-edge", "bump", "exponential"))

    assert 2 * total(knows_all=True) <= total(knows_all=False)


def test_they_give_the_units_and_the_run_still_converges():
    units = np.array([1e-9, 1, 1e7])
    optimizer = taught(Problem(3), lambda x: BOWL(x / units), EARLIER * units)
    [[first]] = solve(optimizer, lambda x: BOWL(x / units), rounds=1)
    assert first / units == pytest.approx(CENTER, abs=1e-2)
    assert optimizer.scale / units == pytest.approx(4, rel=0.2)
    solve(optimizer, lambda x: BOWL(x / units))
    assert optimizer.stop_reason == "converged"
    assert optimizer.best.value < 1e-10


def test_those_that_break_a_row_teach_too_and_a_penalty_misleads_nobody():
    problem = Problem(3, [Linear(np.ones((1, 3)), CENTER.sum() + 1, None)])
    optimizer = taught(problem, lambda x: 1e20 if x[0] > 1.8 else BOWL(x))
    plain = Optimizer(problem, Parameters(seed=1))
    solve(plain, BOWL)
    assert optimizer.is_feasible(first := optimizer.ask()[0])
    assert BOWL(first) == pytest.approx(plain.best.value, rel=1e-3)


def test_a_fit_learns_each_residual_and_each_limit():
    optimizer = Optimizer(Problem(3, fit=Fit(size=3), outputs=[Output("size", upper=1)]), Parameters(seed=1))
    optimizer.add_points(EARLIER, EARLIER - [3, 0, 0], [[x @ x] for x in EARLIER])
    assert optimizer.ask()[0] == pytest.approx([1, 0, 0], abs=0.02)


def test_noisy_ones_are_averaged():
    many, read = np.random.default_rng(0).uniform(-2, 2, (60, 3)), noisy(BOWL, absolute=3)
    optimizer = taught(Problem(3, [Box(-2, 2)]), read, many, parallelism=8)
    solve(optimizer, read, rounds=2)
    assert BOWL(optimizer.recommended.x) < 0.5


def test_any_number_leaves_a_bounded_state():
    many = np.random.default_rng(0).uniform(-2, 2, (20_000, 3))
    optimizer = taught(Problem(3), BOWL, many)
    assert BOWL(optimizer.ask()[0]) < optimizer.best.value / 100
    assert sum(array.nbytes for array in optimizer.to_arrays().values()) < 100_000


@pytest.mark.parametrize(("n", "parallelism"), [(3, 1), (3, 8), (40, 1), (40, 8)])
def test_a_round_is_planned_anew_with_as_many_points(n, parallelism):
    objective, points = ellipsoid(n)[0], np.random.default_rng(0).uniform(-2, 2, (30, n))
    optimizer = Optimizer(Problem(n, x0=5), Parameters(seed=1, parallelism=parallelism))
    before = optimizer.ask()
    optimizer.add_points(points, [objective(x) for x in points])
    optimizer.replan()
    assert len(optimizer.ask()) == len(before) == parallelism
    assert objective(optimizer.ask()[0]) < objective(before[0]) / 2
    assert len(solve(optimizer, objective, rounds=3)) == 3


def test_the_regressions_gradients_are_those_of_its_values():
    points = EARLIER / 2
    regression = Regression(points, np.exp(points @ [[1], [0.5], [-1]]), may_warp=True, is_noisy=False, last=None)
    settings, place = np.random.default_rng(1).normal(-1, 0.5, len(regression.settings)), np.array([0.3, -0.2, 0.1])
    differences = approx_fprime(settings, lambda each: regression._surprise(each)[0], 1e-6)
    assert regression._surprise(settings)[1] == pytest.approx(differences, rel=1e-3, abs=1e-2)
    value, slopes = regression.with_slopes(place)
    assert value == pytest.approx(regression.at(place[None])[0])
    assert slopes[:, 0] == pytest.approx(approx_fprime(place, lambda x: regression.at(x[None])[0, 0], 1e-4), abs=1e-3)
