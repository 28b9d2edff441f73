"""`log` and `step` as a change of variables: what goes out, what comes back, and what is refused."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarsta_core import (
    Ball,
    Box,
    InvalidInput,
    Linear,
    Optimizer,
    Parameters,
    Problem,
    Projection,
    least_squares,
    minimize,
)

PARTS = [(100, 1e6), (10e-12, 10e-6)]


def filter_miss(x):
    return np.log10(x[0] * x[1] / 1e-4) ** 2 + np.log10(x[0] / 3300) ** 2


def recording(function):
    seen = []
    return seen, lambda x: (seen.append(x.tolist()), function(x))[1]


def test_a_log_variable_starts_where_it_was_told_and_stays_in_its_own_units():
    seen, objective = recording(filter_miss)
    result = minimize(objective, [4700, 1e-6], bounds=PARTS, log=True, seed=0)
    assert seen[0] == [4700, 1e-6]
    assert all(low <= value <= high for x in seen for value, (low, high) in zip(x, PARTS, strict=True))
    assert result.success
    assert result.x.tolist() in seen
    assert result.x == pytest.approx([3300, 1e-4 / 3300], rel=1e-6)


def test_a_log_variable_lands_exactly_on_its_bound():
    result = minimize(lambda x: np.log(x[1] / x[0]), [4700, 1e-6], bounds=PARTS, log=True, seed=0)
    assert result.x.tolist() == [1e6, 10e-12]


def test_a_log_variable_that_runs_off_is_unbounded():
    assert minimize(lambda x: -np.log(x[0]), [3.0], log=True, seed=0).stop_reason == "unbounded"


def test_variables_with_no_start_begin_in_the_middle_of_what_the_others_leave():
    constraints = [Box([100, 0, 0], [1e6, 1, 1]), Linear([[0, 1, 1]], 1, 1)]
    optimizer = Optimizer(Problem(3, constraints, [None, 0.9, None], log=[True, False, False]))
    assert optimizer.x0 == pytest.approx([1e4, 0.9, 0.1])
    assert optimizer.warnings == []


def test_an_own_point_comes_back_to_the_bit_and_one_past_a_bound_is_never_best():
    optimizer = Optimizer(Problem(2, [Box(*zip(*PARTS, strict=True))], log=True))
    outside = [np.nextafter(1e6, np.inf), 1e-9]
    optimizer.add_points([[3333.3, 7.7e-9], outside, [-1, 1e-9]], [1.0, 0.0, 0.0])
    loaded = Optimizer.from_arrays(optimizer.to_arrays())
    assert loaded.best.x.tolist() == [3333.3, 7.7e-9]
    assert loaded.are_feasible([[1e6, 1e-9], outside, [0, 1e-9]]).tolist() == [True, False, False]


def test_a_fit_gives_its_jacobian_and_errors_in_the_users_units():
    times = np.linspace(0, 4e-3, 30)
    measured = 250 * np.exp(-times / 1e-3) + np.random.default_rng(0).normal(size=30)

    def residuals(x):
        return x[0] * np.exp(-times / x[1]) - measured

    plain, logged = (least_squares(residuals, [100, 2e-3], log=log, seed=0) for log in (False, True))
    assert logged.x == pytest.approx(plain.x, rel=1e-6)
    assert logged.jac @ np.eye(2) == pytest.approx(plain.jac @ np.eye(2), rel=1e-3, abs=1e-3)
    assert logged.standard_errors == pytest.approx(plain.standard_errors, rel=1e-3)


def test_a_stepped_variable_of_a_fit_has_no_standard_error():
    times = np.linspace(0, 3, 20)
    measured = 2.5 * np.sin(3 * times) + 0.01 * np.random.default_rng(0).normal(size=20)
    result = least_squares(lambda x: x[0] * np.sin(x[1] * times) - measured, [1, 3], step=[0, 1], seed=0)
    assert result.x[1] == 3
    assert result.standard_errors[0] == pytest.approx(0.01 / np.linalg.norm(np.sin(3 * times)), rel=0.4)
    assert np.isnan(result.standard_errors[1])


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(-999, 999), st.integers(1, 999), st.integers(-28, 8), st.integers(0, 10**6), st.booleans())
def test_a_stepped_value_is_the_number_that_a_person_would_type(first, size, exponent, count, log):
    first = abs(first) + 1 if log else first
    lower, step, typed = (float(Decimal(each).scaleb(exponent)) for each in (first, size, first + count * size))
    optimizer = Optimizer(Problem(1, [Box(lower)], lower + count * step, step=step, log=log))
    assert optimizer.ask()[0].tolist() == [typed]
    assert optimizer.is_feasible([lower + count * step])
    assert not optimizer.is_feasible([typed + step / 3])


def test_an_upper_bound_on_the_grid_is_reached_and_one_between_steps_is_not():
    result = minimize(lambda x: -x.sum(), [0.1, 0.1], bounds=[(0.1, 0.7), (0.1, 0.75)], step=0.1, seed=0)
    assert result.x.tolist() == [0.7, 0.7]


@pytest.mark.parametrize(
    ("constraints", "step"),
    [
        ([Box(0, 10), Linear([[1, 1, 1]], 10, 10)], 1),
        ([Box(0, 1), Linear([[1, 1, 1]], 1, 1)], 0.1),
        ([Box(0, 9), Linear([[6, 10, 15]], 31, 31)], 1),
        ([Box(0, 1), Linear([[3, 0, 0]], 0.9, 0.9)], 0.1),
        ([Linear([[1, 1, 0], [1, -1, 0]], [1.0, 0.4], [1.0, 0.4])], 0.1),
        ([Ball(0.5, 0.87)], 1),
        ([Ball(0.5, 0.71)], [1, 1, 0]),
    ],
)
def test_the_start_is_a_feasible_point_of_the_grid_however_few_there_are(constraints, step):
    optimizer = Optimizer(Problem(3, constraints, step=step))
    counts = optimizer.x0[:2] / np.broadcast_to(step, 3)[:2]
    assert counts == pytest.approx(np.rint(counts), abs=1e-12)
    assert Optimizer(Problem(3, constraints, optimizer.x0)).warnings == []


@pytest.mark.parametrize(
    ("problem", "path", "words"),
    [
        ({"constraints": [Box(0, 10), Linear([[2, 2, 2]], 7, 7)], "step": 1}, ("constraints",), "no point of the grid"),
        ({"constraints": [Ball(0.5, 0.86)], "step": 1}, ("constraints",), "no point of the grid"),
        ({"constraints": [Ball(0.5, 0.7)], "step": [1, 1, 0]}, ("constraints",), "no point of the grid"),
        ({"constraints": [Linear([[1, 0, 0]], 0.2, 0.8)], "step": 1}, ("constraints",), "no point of the grid"),
        ({"constraints": [Box(0, 1)], "log": [False, True, False]}, ("log", 1), "lower bound is 0"),
        ({"x0": [1, 1, -2], "log": True}, ("log", 2), "start is -2"),
        ({"constraints": [Linear([[1, 1, 0]], upper=4)], "log": [False, True, False]}, ("constraints", 0), "in a row"),
        ({"constraints": [Ball(1, 1)], "log": [False, False, True]}, ("constraints", 0), "x[2] in a ball"),
        ({"constraints": [Projection(lambda x: x)], "step": 1}, ("constraints", 0), "does not go with step"),
        ({"step": [1, -1, 0]}, ("step", 1), "positive"),
        ({"step": [1, 1]}, ("step",), "has 2 numbers"),
        ({"step": 1e-9, "constraints": [Box(1e9)]}, ("step", 0), "lost in rounding"),
        ({"log": "yes"}, ("log",), "true or false"),
    ],
)
def test_what_cannot_be_done_is_refused_with_its_cause(problem, path, words):
    with pytest.raises(InvalidInput) as refusal:
        Optimizer(Problem(3, **problem))
    assert refusal.value.issues[0].path == path
    assert words in refusal.value.issues[0].detail


def test_classic_takes_log_scales_and_refuses_steps():
    result = minimize(filter_miss, [4700, 1e-6], bounds=PARTS, log=True, method="classic", seed=0)
    assert result.fun < 1e-3
    with pytest.raises(InvalidInput, match="takes no stepped variables"):
        Optimizer(Problem(2, step=1), Parameters(method="classic"))
