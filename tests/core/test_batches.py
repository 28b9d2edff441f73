"""With `parallelism`, every round is a whole number of batches."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from clarsta_core import Ball, Box, Fit, Linear, Optimizer, Parameters, Problem
from clarsta_core.outputs import Output
from tests.core.support import ellipsoid, flat, noisy, solve

OPTIMUM = np.array([0.7, 0.2, 0.6])


def loss(x):
    return float(np.sum([3, 1, 2] * (x - OPTIMUM) ** 2) + (x[0] - OPTIMUM[0]) * (x[1] - OPTIMUM[1]))


def lab(constraints=(), parallelism=8, **problem):
    return Optimizer(Problem(3, [Box(0, 1), *constraints], **problem), Parameters(parallelism=parallelism, seed=1))


@pytest.mark.parametrize(
    "constraints", [[], [Ball(0.3, 0.4)], [Linear(np.ones((1, 3)), 1, 1)]], ids=["box", "ball", "simplex"]
)
def test_a_clean_run_has_full_rounds_of_distinct_feasible_points_and_ends_where_a_serial_one_does(constraints):
    optimizer, serial = lab(constraints), lab(constraints, parallelism=1)
    rounds = solve(optimizer, loss)
    solve(serial, loss)
    assert {len(points) % 8 for points in rounds} == {0}
    assert all(pdist(points).min() > 0 for points in rounds[:5])
    assert optimizer.are_feasible(flat(rounds)).all()
    assert optimizer.stop_reason == "converged"
    assert optimizer.recommended.value == optimizer.best.value == pytest.approx(serial.best.value, abs=1e-8)


def test_a_large_problem_has_full_rounds_that_stay_sparse_and_keeps_no_archive():
    n = 205
    optimizer = Optimizer(Problem(n, [Box(-3, 3)]), Parameters(parallelism=8, seed=1))
    assert len(optimizer.ask().values) <= 7 * 20
    rounds = solve(optimizer, ellipsoid(n)[0], rounds=6)
    assert {len(points) % 8 for points in rounds} == {0}
    assert not any("archive" in name for name in optimizer.to_arrays())


def test_the_default_budget_holds_enough_wide_batches_to_converge():
    optimizer = lab(parallelism=48)
    solve(optimizer, loss)
    assert optimizer.stop_reason == "converged"


def test_under_noise_points_lie_apart_or_are_repeats_and_the_recommendation_beats_a_reading():
    optimizer, read = lab(direction="maximize"), noisy(lambda x: 90 - loss(x), absolute=0.03)
    rounds = solve(optimizer, read, rounds=6)
    assert loss(optimizer.recommended.x) < 0.01
    assert optimizer.recommended.value == pytest.approx(90, abs=0.03)
    rounds += solve(optimizer, read, rounds=12)  # by then the method has taken over
    distances = np.concatenate([pdist(points) for points in rounds])
    assert {len(points) % 8 for points in rounds} == {0}
    assert distances[distances > 0].min() > 0.01
    assert loss(optimizer.recommended.x) < 0.01


def test_under_noise_the_recommendation_truly_meets_a_limit():
    optimizer, luck = lab(outputs=[Output("sum", upper=1.2)]), np.random.default_rng(0)
    for _ in range(5):
        points = optimizer.ask()
        optimizer.tell(
            [loss(x) + 0.01 * luck.normal() for x in points], [[x.sum() + 0.02 * luck.normal()] for x in points]
        )
    assert 1.15 < optimizer.recommended.x.sum() <= 1.2


def test_a_lab_that_rounds_every_setting_is_still_led_to_the_optimum():
    optimizer, read = lab(), noisy(loss, absolute=0.01)
    for _ in range(5):
        run = np.round(list(optimizer.ask()), 2)
        assert len(run) == 8
        optimizer.tell([None] * 8)
        optimizer.add_points(run, [read(x) for x in run])
    assert loss(optimizer.recommended.x) < 0.005


def test_a_noisy_fit_that_is_saved_at_every_round_hands_out_the_same_points_whoever_looks_at_it():
    def points(is_reloaded):
        optimizer, luck, seen = lab(fit=Fit(size=3)), np.random.default_rng(0), []
        for _ in range(13):
            seen += solve(optimizer, lambda x: x - OPTIMUM + 0.01 * luck.normal(size=3), rounds=1)
            if is_reloaded:
                optimizer = Optimizer.from_arrays(optimizer.to_arrays())
                assert optimizer.recommended is not None
        return flat(seen)

    assert np.array_equal(points(True), points(False))


def test_a_noisy_fit_has_a_jacobian_after_a_few_batches():
    optimizer, luck = lab(fit=Fit(size=3)), np.random.default_rng(0)
    solve(optimizer, lambda x: [1, 2, 3] * (x - OPTIMUM) + 0.01 * luck.normal(size=3), rounds=4)
    assert optimizer.jacobian == pytest.approx(np.diag([1, 2, 3]), abs=0.1)


def test_a_wide_batch_that_fails_throughout_does_not_end_the_search_for_a_start():
    optimizer = Optimizer(Problem(2, x0=0), Parameters(parallelism=40, seed=1))
    solve(optimizer, lambda x: float(x @ x) if x @ x > 1 else None, rounds=2)
    assert optimizer.best is not None


def test_a_broken_program_is_still_noticed():
    optimizer = lab()
    solve(optimizer, loss, rounds=3)
    assert len(solve(optimizer, lambda _: None)) <= 8
    assert optimizer.stop_reason == "evaluations_failing"


def test_noise_that_fades_with_the_value_is_left_to_the_method():
    optimizer = lab()
    solve(optimizer, noisy(loss, relative=0.02), rounds=25)
    assert loss(optimizer.recommended.x) < 1e-10


def test_on_a_grid_a_point_is_repeated_only_under_noise():
    def repeats(noise):
        points = flat(solve(lab(step=0.05), noisy(loss, absolute=noise), rounds=5))
        assert len(points) == 40
        return len(points) - len(np.unique(points, axis=0))

    assert repeats(0) == 0
    assert repeats(0.1) > 0
