"""What a run under limits says at its end, and which point it recommends under noise."""

import numpy as np
import pytest

from clarsta_core import Box, Output
from tests.core.adaptive.limits.runs import assert_solved, at_most, both_engines, finished, lowest, started, tilt


@both_engines
def test_a_limit_that_cannot_be_met_is_named_with_the_nearest_miss(n):
    optimizer = finished(started(n, at_most(5, -1)), lambda x: (tilt(n) @ x, [x[0], (x - 1) @ (x - 1)]))
    assert (optimizer.stop_reason, optimizer.best, optimizer.recommended) == ("limits_unmet", None, None)
    assert pytest.approx(np.ones(n), abs=1e-4) == optimizer.closest.x
    assert [(miss.name, miss.excess) for miss in optimizer.misses] == [("output 1", pytest.approx(1))]


@both_engines
def test_limits_that_contradict_one_another_are_both_named(n):
    optimizer = finished(started(n, at_most(1, 1)), lambda x: (tilt(n) @ x, [(x - 2) @ (x - 2), (x + 2) @ (x + 2)]))
    assert optimizer.stop_reason == "limits_unmet"
    assert [miss.value for miss in optimizer.misses] == pytest.approx([4 * n] * 2, rel=1e-4)


@both_engines
def test_a_limit_that_the_set_keeps_out_of_reach_is_unmet_at_its_corner(n):
    optimizer = finished(started(n, [Output("square", lower=2 * n)], constraints=[Box(0, 1)]))
    assert (optimizer.stop_reason, optimizer.closest.x.tolist(), optimizer.findings) == ("limits_unmet", [1] * n, [])


@both_engines
def test_a_value_that_falls_for_ever_within_the_limits_is_unbounded(n):
    optimizer = finished(started(n), lambda x: (x[0], [x[1:] @ x[1:]]))
    assert optimizer.stop_reason == "unbounded"


@both_engines
@np.errstate(over="ignore")
def test_a_huge_first_value_does_not_end_the_run_early(n):
    optimizer = started(n, x0=20, parameters={"max_evaluations": 300 * n})
    assert_solved(finished(optimizer, lambda x: (np.cosh(2 * x - 2).sum(), [x @ x])), n * np.cosh(2 / n**0.5 - 2))


@both_engines
def test_a_variable_with_no_effect_is_named(n):
    optimizer = finished(started(n), lambda x: (x[1:].sum(), [x[1:] @ x[1:]]))
    assert_solved(optimizer, -((n - 1) ** 0.5))
    assert [(finding.kind, finding.variables) for finding in optimizer.findings] == [("no_effect", [0])]


def test_an_output_that_is_flat_up_to_its_limit_gives_no_false_verdict():
    optimizer = finished(started(2, at_most(0)), lambda x: (tilt(2) @ x, [max(x @ x - 1, 0)]))
    assert optimizer.best.value == pytest.approx(lowest(2), rel=1e-6 if optimizer.stop_reason == "converged" else 0.1)


def test_the_largest_of_several_stresses_gives_no_false_verdict():
    loads = np.array([1e4, 3e4])
    optimizer = started(2, at_most(200), 300, [Box(10, 500)], {"max_evaluations": 180})
    finished(optimizer, lambda x: (x.sum(), [(loads / x).max()]))
    assert optimizer.best.value == pytest.approx(200, rel=1e-6 if optimizer.stop_reason == "converged" else 1e-2)


@pytest.mark.parametrize(("n", "budget"), [(2, 100), (12, 800)])
@pytest.mark.parametrize("seed", range(2))
def test_under_noise_the_recommended_point_truly_meets_the_limit(n, budget, seed):
    rng = np.random.default_rng(seed)
    optimizer = started(n, parameters={"max_evaluations": budget})
    finished(optimizer, lambda x: (tilt(n) @ x + 0.01 * rng.normal(), [x @ x + 0.01 * rng.normal()]))
    x = optimizer.recommended.x
    assert x @ x <= 1
    assert tilt(n) @ x < 0.97 * lowest(n)


def test_under_noise_nothing_is_recommended_where_points_pass_only_by_luck():
    rng = np.random.default_rng(0)
    optimizer = started(2, at_most(-0.01), [2, -1], parameters={"max_evaluations": 70})
    finished(optimizer, lambda x: (np.sum((x - [3, 4]) ** 2) + 0.01 * rng.normal(), [x @ x + 0.01 * rng.normal()]))
    assert (optimizer.stop_reason, optimizer.recommended) == ("budget", None)
    assert optimizer.best is not None
