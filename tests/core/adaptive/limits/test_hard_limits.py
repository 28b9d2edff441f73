"""Limits on outputs as people state them, in both engines."""

import zlib

import numpy as np
import pytest

from clarsta_core import Ball, Box, Fit, Linear, Optimizer, Output, Projection
from tests.core.adaptive.limits.runs import (
    assert_solved,
    at_most,
    both_engines,
    finished,
    in_ball,
    lowest,
    started,
    step,
    tilt,
)
from tests.core.sets.random_sets import onto_unit_ball, random_set


@both_engines
@pytest.mark.parametrize("x0", [0, 0.1, 50])
def test_it_starts_inside_the_limits_or_far_outside_them(n, x0):
    optimizer = finished(started(n, x0=x0))
    assert_solved(optimizer, lowest(n))
    assert optimizer.best.x @ optimizer.best.x <= 1


@both_engines
def test_the_units_of_the_value_and_the_outputs_cost_nothing(n):
    plain = finished(started(n))
    odd = finished(started(n, at_most(1e-12)), lambda x: (1e9 * in_ball(x)[0], [1e-12 * x @ x]))
    assert_solved(odd, 1e9 * lowest(n))
    assert odd.evaluations <= 1.2 * plain.evaluations


@both_engines
@pytest.mark.parametrize(("least", "most"), [(1e-6, 1e6), (1e-12, 1e-12)])
def test_the_units_of_the_variables_are_learned(n, least, most):
    units = np.geomspace(least, most, n)
    assert_solved(finished(started(n, x0=0), lambda x: in_ball(x / units)), lowest(n))


@both_engines
def test_a_variable_may_be_a_date(n):
    date = np.append(1.7e9, np.zeros(n - 1))
    assert_solved(finished(started(n, x0=date + 0.1), lambda x: in_ball(x - date)), lowest(n), 1e-5)


@both_engines
def test_limits_may_repeat_one_another(n):
    optimizer = finished(
        started(n, at_most(1, 1, 5, 1)), lambda x: (tilt(n) @ x, [x @ x] * 2 + [5 * x @ x, (x @ x) ** 2])
    )
    assert_solved(optimizer, lowest(n))


@both_engines
def test_an_equality_is_met_within_its_tolerance(n):
    optimizer = finished(started(n, [Output("square", 1, 1, 1e-9)]))
    assert_solved(optimizer, lowest(n))
    assert abs(optimizer.best.x @ optimizer.best.x - 1) <= 1e-9


@both_engines
def test_a_limit_that_is_not_convex_is_left_from_its_summit(n):
    assert_solved(finished(started(n, [Output("square", lower=1)], x0=0), lambda x: (tilt(n) @ x**2, [x @ x])), 1)


@both_engines
def test_a_limit_that_does_not_bind_changes_nothing_in_the_answer(n):
    optimizer = finished(started(n, at_most(100)), lambda x: (1 + tilt(n) @ (x - 1) ** 2, [x @ x]))
    assert_solved(optimizer, 1, 1e-10)


@both_engines
def test_it_maximizes(n):
    assert_solved(finished(started(n, direction="maximize")), -lowest(n))


@both_engines
def test_a_fit_has_limits_too(n):
    optimizer = finished(started(n, fit=Fit(observed=tilt(n))), lambda x: (x, [x @ x]))
    assert_solved(optimizer, (lowest(n) + 1) ** 2)
    assert pytest.approx(np.eye(n), abs=1e-5) == optimizer.jacobian


@both_engines
@pytest.mark.parametrize("convex", [Ball(0, 1), Projection(onto_unit_ball)])
def test_a_curved_set_and_a_limit_bind_together(n, convex):
    optimizer = finished(started(n, at_most(0.01), 0, [convex]), lambda x: (tilt(n) @ x, [x[-1] ** 2]))
    assert_solved(optimizer, -0.3 - np.linalg.norm(tilt(n)[:-1]) * 0.99**0.5)


@both_engines
def test_an_equality_of_the_set_and_a_limit_bind_together(n):
    optimizer = finished(started(n, at_most(1.2 / n), 1 / n, [Box(0, 1), Linear([[1] * n], 1, 1)]))
    assert_solved(optimizer, 2 - np.linalg.norm(tilt(n) - 2) * (0.2 / n) ** 0.5)


@pytest.mark.parametrize("seed", range(12))
def test_on_any_set_it_ends_at_least_as_low_as_a_known_valid_point(seed):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng, (1, 2, 4, 12))
    centers = inside + unit * rng.normal(size=(4, n))

    def program(x):
        value, *outputs = np.square((x - centers) / unit).sum(axis=1)
        return value, outputs

    value, outputs = program(inside)
    optimizer = started(n, at_most(*1.1 * np.array(outputs)), inside + 2 * unit * rng.normal(size=n), constraints)
    assert finished(optimizer, program).stop_reason == "converged"
    assert optimizer.best.value <= value * (1 + 1e-9)


@both_engines
@pytest.mark.parametrize(
    "spoil",
    [
        lambda x, value, square: (value, [square if square < 1.2 else np.nan]),
        lambda x, value, square: (value, [square]) if square < 1.5 else (1e20, [1e20]),
        lambda x, value, square: (value if zlib.crc32(x.tobytes()) % 5 else None, [square]),
    ],
    ids=["failures beyond the limit", "a penalty beyond it", "failures by chance"],
)
def test_failures_do_not_stop_it(n, spoil):
    assert_solved(finished(started(n), lambda x: spoil(x, tilt(n) @ x, x @ x)), lowest(n))


@both_engines
@pytest.mark.parametrize(("form", "tolerance"), [("%.6g", 1e-5), ("%.3f", 2e-3)])
def test_the_results_may_be_printed_with_few_digits(n, form, tolerance):
    optimizer = finished(started(n), lambda x: (float(form % (tilt(n) @ x)), [float(form % (x @ x))]))
    assert_solved(optimizer, lowest(n), tolerance)


@both_engines
def test_workers_save_rounds(n):
    def rounds(workers):
        optimizer, count = started(n, parameters={"parallelism": workers, "target_value": 0.9999 * lowest(n)}), 0
        while points := step(optimizer, in_ball):
            count += -(-len(points) // workers)
        assert optimizer.stop_reason == "target"
        return count

    assert rounds(8) < 0.7 * rounds(1)


@both_engines
def test_no_step_is_longer_than_the_user_allows(n):
    optimizer, seen = started(n, parameters={"max_radius": 0.3}, scale=1), [np.full(n, 0.1)]
    while points := step(optimizer, in_ball):
        assert all(np.linalg.norm(seen - x, axis=1).min() <= 0.3 * (1 + 1e-9) for x in points)
        seen += points
    assert_solved(optimizer, lowest(n))


@both_engines
def test_it_carries_on_from_a_better_point_of_the_users(n):
    def two_ends(x):
        return 0.1 * x[0] - x[0] ** 2, [x @ x]

    optimizer, better = started(n, x0=0.2), -0.99 * np.eye(n)[0]
    while optimizer.iterations < 2:
        step(optimizer, two_ends)
    assert optimizer.best.x[0] > 0
    optimizer.add_point(better, *two_ends(better))
    assert_solved(finished(optimizer, two_ends), -1.1)


@both_engines
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_run_that_is_saved_in_every_round_is_the_same_to_the_bit(n, noise):
    def program(rng):
        return lambda x: (tilt(n) @ x, [x @ x + noise * rng.normal()])

    unbroken, saved = (started(n, x0=1, parameters={"max_evaluations": 25 * n}) for _ in range(2))
    first, second = (program(np.random.default_rng(0)) for _ in range(2))
    while points := step(unbroken, first):
        saved.ask()
        saved = Optimizer.from_arrays(saved.to_arrays())
        assert np.array_equal(points, step(saved, second))
        saved = Optimizer.from_arrays(saved.to_arrays())
    assert saved.stop_reason == unbroken.stop_reason
