"""`converged` and `unbounded` are true in any units and from any start, with default parameters and no `scale`."""

import numpy as np
import pytest
from hypothesis import given, settings

from clarsta_core import Ball, Box, Linear, Optimizer, Parameters, Problem
from tests.core.sets.random_sets import seeded, seeds
from tests.core.support import ellipsoid, flat, noisy, rosenbrock, solve

pytestmark = pytest.mark.filterwarnings("error")
three_seeds = pytest.mark.parametrize("seed", range(3))


def solved(objective, x0, *constraints, direction="minimize", **parameters):
    problem = Problem(len(x0), constraints, x0, direction=direction)
    optimizer = Optimizer(problem, Parameters(**{"seed": 1} | parameters))
    assert all(map(optimizer.is_feasible, flat(solve(optimizer, objective))))
    return optimizer


def squares(best, unit=1.0):
    return lambda x: float(np.sum(((x - best) / unit) ** 2))


ZERO_AT_BEST = {
    "femtofarads": (squares([3e-15, 1.5], [1e-15, 1]), [2e-15, 1]),
    "petapascals from 1": (squares([3e15, 1.5], [1e15, 1]), [1, 1]),
    "a trace in a unit box": (squares([3e-9, 0.3], [1e-9, 1]), [1e-9, 0.8], Box(0, 1)),
    "a trace in a ball": (squares([3e-9, 0.3], [1e-9, 1]), [1e-9, 0.8], Ball(0, 1)),
    "a trace in a mixture": (
        squares([3e-9, 0.3, 0.7 - 3e-9], [1e-9, 1, 1]),
        [0, 0.5, 0.5],
        Box(0),
        Linear([[1] * 3], 1, 1),
    ),
    "a date": (squares([1.7e9 + 3, 2]), [1.7e9, 1]),
    "a leftover zero": (squares([2, -5]), [1e-9, 1]),
    "a leftover zero among thirty": (squares([2] + [-5] * 29), [1e-9] + [1] * 29),
    "thirty leftover zeros": (squares(np.linspace(1, 2, 30)), [1e-12] * 30),
    "a wide range from 0": (squares(2e11, 2e11), [0], Box(0, 1e12)),
    "no range, from 0": (squares(2e11, 2e11), [0]),
    "a whole number": (lambda x: (round(x[0]) - 6) ** 2 + (x[1] - 0.3) ** 2, [2, 0.5]),
    "whole hundreds": (lambda x: (round(x[0] / 100) - 6) ** 2 + (x[1] - 0.3) ** 2, [2, 0.5]),
    "a plateau": (lambda x: (max(x[0], 40) - 50) ** 2 + (x[1] - 0.3) ** 2, [2, 0.5]),
}


@three_seeds
@pytest.mark.parametrize("case", ZERO_AT_BEST)
def test_the_minimum_is_found_in_odd_units_and_from_odd_starts(case, seed):
    optimizer = solved(*ZERO_AT_BEST[case], seed=seed, max_evaluations=2000)
    assert (optimizer.stop_reason, optimizer.best.value) == ("converged", pytest.approx(0, abs=1e-7))


@settings(seeded, max_examples=40)
@given(seeds)
def test_the_answer_is_the_same_in_any_unit_and_origin_of_each_variable_and_of_f(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.choice([1, 2, 3, 6, 24]))
    (objective, best), start = ellipsoid(n, seed=seed), rng.normal(size=n) * rng.integers(2, size=n)
    unit = rng.choice([-1, 1], n) * 10 ** rng.uniform(-15, 15, n)
    origin = unit * rng.choice([-1, 0, 0, 1], n) * 10 ** rng.uniform(0, 7, n)
    f_unit, f_origin = (
        rng.choice([-1, 1]) * 10 ** rng.uniform(-20, 20),
        rng.choice([-1, 0, 1]) * 10 ** rng.uniform(0, 4),
    )

    optimizer = solved(
        lambda x: f_unit * (f_origin + objective((x - origin) / unit)),
        origin + unit * start,
        direction="minimize" if f_unit > 0 else "maximize",
        max_evaluations=300 * (n + 1),
    )
    assert optimizer.stop_reason == "converged"
    assert (optimizer.best.x - origin) / unit == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize("n", [2, 30])
def test_under_noise_a_leftover_zero_is_moved_too(n):
    objective = squares([2] + [-5] * (n - 1))
    optimizer = solved(noisy(objective, absolute=1e-3), [1e-9] + [1] * (n - 1))
    assert objective(optimizer.recommended.x) < 0.01


def test_a_scale_that_the_user_gave_is_kept_and_still_gives_no_false_verdict():
    optimizer = Optimizer(Problem(2, x0=[1e-9, 1], scale=[1e-9, 1]), Parameters(seed=1, max_evaluations=3000))
    solve(optimizer, squares([2, -5]))
    assert optimizer.scale.tolist() == [1e-9, 1]
    assert optimizer.best.value < 1e-6 or optimizer.stop_reason == "budget"


@pytest.mark.parametrize("case", ["a leftover zero", "a whole number", "a plateau"])
def test_a_budget_that_ends_before_the_verdict_is_checked_is_the_reason(case):
    needed = solved(*ZERO_AT_BEST[case]).evaluations
    reasons = {solved(*ZERO_AT_BEST[case], max_evaluations=budget).stop_reason for budget in range(5, needed, 7)}
    assert reasons == {"budget"}


@pytest.mark.parametrize(
    ("objective", "x0", "constraints"),
    [
        pytest.param(lambda x: -x[0], [0], [], id="a line"),
        pytest.param(lambda x: -np.log(x[0]), [1], [Box(1e-9)], id="a logarithm"),
        pytest.param(lambda x: x[0] + (x[1] - 1) ** 2, [0, 0], [], id="a trough"),
        pytest.param(lambda x: -x.sum(), [0] * 30, [Box(0)], id="an orthant"),
        pytest.param(lambda x: -x[0], [0, 0], [Linear([[1, -1]], None, 0)], id="along a row"),
    ],
)
def test_a_fall_without_end_is_unbounded(objective, x0, constraints):
    assert solved(objective, x0, *constraints).stop_reason == "unbounded"


@pytest.mark.parametrize(
    ("objective", "x0", "constraint", "least"),
    [
        pytest.param(lambda x: -x[0], [1], Box(0, 1e18), -1e18, id="a far bound"),
        pytest.param(lambda x: -x.sum(), [1, 1], Ball(0, 1e15), -(2**0.5) * 1e15, id="a huge ball"),
        pytest.param(lambda x: x[0] * (x[0] / 4e15 - 1), [0], Box(), -1e15, id="a far minimum"),
        pytest.param(lambda x: 1 + 1 / x[0], [1], Box(1), 1, id="an asymptote"),
    ],
)
def test_a_long_fall_that_ends_is_not_unbounded(objective, x0, constraint, least):
    optimizer = solved(objective, x0, constraint)
    assert optimizer.stop_reason in ("converged", "budget")
    assert optimizer.best.value == pytest.approx(least, rel=1e-6)


@pytest.mark.parametrize(("jump", "seed"), [(10, 0), (1e3, 1), (np.nan, 2)])
def test_the_edge_of_a_jump_is_followed_as_that_of_a_failing_region_is(jump, seed):
    def objective(x):
        return squares([0.3, 0.1])(x) + (jump if x @ x < 1 else 0)

    optimizer = solved(objective, [-1, 2], seed=seed, max_evaluations=1000, target_value=0.472)
    assert optimizer.best.value == pytest.approx(0.4675, abs=0.005)


@three_seeds
@pytest.mark.parametrize("digits", ["%.3f", "%.4f", "%.4g"])
def test_a_valley_is_followed_where_the_program_rounds_its_inputs(digits, seed):
    def objective(x):
        return rosenbrock(np.array([float(digits % entry) for entry in x]))

    assert solved(objective, [-1.2, 1], seed=seed, max_evaluations=1000, target_value=0.0099).best.value < 0.01


def circuit(parts):
    """Four RC stages that should have given time constants, with exact penalties on their current and their size."""
    resistances, capacitances = parts[:4], parts[4:]
    misses = np.log(resistances * capacitances / [1e-7, 1e-5, 1e-3, 1e-1])
    excesses = np.array([np.sum(300 / resistances), np.sum(capacitances / 2e-7)]) - 1
    return float(misses @ misses + 0.05 * np.sum(np.sqrt(resistances / 1e4)) + 20 * np.maximum(excesses, 0).sum())


@three_seeds
def test_it_never_converges_where_a_hundredth_or_a_tenth_of_one_variable_gains(seed):
    box = Box([100] * 4 + [1e-11] * 4, [1e6] * 4 + [1e-5] * 4)
    optimizer = solved(circuit, [1e4] * 4 + [1e-8] * 4, box, seed=seed, max_evaluations=20_000)
    best = optimizer.best
    changed = [best.x * (1 + share * axis) for axis in np.eye(8) for share in (-0.1, -0.01, 0.01, 0.1)]
    assert optimizer.stop_reason == "converged"
    assert min(circuit(x) for x in changed if optimizer.is_feasible(x)) > best.value * (1 - 1e-6)
