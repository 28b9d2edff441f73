"""Whole runs of the main engine, on problems too large for the one that interpolates."""

import numpy as np
import pytest
from hypothesis import given, settings

from clarsta_core import Ball, Box, Linear, Optimizer, Parameters, Problem, Projection
from tests.core.sets.random_sets import onto_simplex, onto_unit_ball, random_set, seeded, seeds, violation
from tests.core.support import ellipsoid, flaky, flat, noisy, rosenbrock, solve

pytestmark = pytest.mark.filterwarnings("error")
N = 30
QUADRATIC, CENTER = ellipsoid(N)
START = QUADRATIC(np.zeros(N))
FREE = Problem(N, x0=0)


def distance(x):
    return float(np.sum((x - CENTER) ** 2))


def solved(objective, problem=FREE, **parameters):
    optimizer = Optimizer(problem, Parameters(seed=1, **parameters))
    solve(optimizer, objective)
    return optimizer


def evaluations_to(level, objective, problem, **parameters):
    optimizer = solved(objective, problem, target_value=level, **parameters)
    assert optimizer.stop_reason == "target"
    return optimizer.evaluations


@settings(seeded, max_examples=20)
@given(seeds)
def test_every_point_is_feasible_on_any_set_with_any_kind_of_values(seed):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng, dimensions=(3, 25, 30))
    goal = 3 * rng.normal(size=n)

    def exact(x):
        return float(np.sum(((x - inside) / unit - goal) ** 2))

    kinds = [exact, flaky(exact), noisy(exact, relative=0.01), lambda x: float(f"{exact(x):.4g}")]
    kinds.append(lambda x: exact(x) if abs((x - inside) / unit).max() < 0.05 else np.nan)
    parameters = Parameters(seed=seed, parallelism=int(rng.choice([1, 32])), max_evaluations=100 + 6 * n)
    points = flat(solve(Optimizer(Problem(n, constraints, x0=inside), parameters), kinds[rng.integers(5)]))
    assert violation(constraints, points) <= 1e-9


@pytest.mark.parametrize(
    ("constraints", "solution"),
    [
        ([], CENTER),
        ([Box(-0.5, 0.5)], CENTER.clip(-0.5, 0.5)),
        ([Ball(0, 1)], onto_unit_ball(CENTER)),
        ([Box(0), Linear(np.ones((1, N)), 1, 1)], onto_simplex(CENTER)),
        ([Linear(np.ones((1, N)), 1 - 1e-6, 1)], CENTER + (1 - 1e-6 - CENTER.sum()) / N),
        ([Projection(onto_unit_ball)], onto_unit_ball(CENTER)),
        ([Projection(onto_simplex)], onto_simplex(CENTER)),
    ],
    ids=["free", "box", "ball", "simplex", "thin slab", "projection", "projection without interior"],
)
def test_it_converges_to_the_nearest_point_of_each_kind_of_set(constraints, solution):
    optimizer = solved(distance, Problem(N, constraints, x0=0))
    assert optimizer.stop_reason == "converged"
    assert optimizer.best.x == pytest.approx(solution, abs=1e-5)


@pytest.mark.parametrize(("size", "offset"), [(1, 0), (1, 1e3), (1e-30, 0), (1e30, 0)])
def test_converged_means_within_1e_10_of_the_starting_gap_in_any_unit_of_f(size, offset):
    optimizer = solved(lambda x: size * QUADRATIC(x) + offset)
    assert optimizer.stop_reason == "converged"
    assert QUADRATIC(optimizer.best.x) < 1e-10 * START


@pytest.mark.parametrize("units", [1e-6, 1e6, np.geomspace(1e-3, 1e3, N)], ids=["tiny", "huge", "mixed"])
def test_units_that_neither_bounds_nor_the_start_reveal_are_found(units):
    assert solved(lambda x: QUADRATIC(x / units)).best.value < 1e-10 * START


def test_a_scale_that_the_user_gave_is_kept():
    optimizer = solved(lambda x: QUADRATIC(x * np.geomspace(1, 1e3, N)), Problem(N, scale=1), max_evaluations=500)
    assert (optimizer.scale == 1).all()


@pytest.mark.parametrize(
    ("objective", "gradients"), [(lambda x: 0.0, 20), (lambda x: float(x @ x), 10)], ids=["constant", "at the minimum"]
)
def test_with_nothing_to_gain_it_stops_soon(objective, gradients):
    optimizer = solved(objective)
    assert optimizer.stop_reason == "converged"
    assert optimizer.evaluations < gradients * N


def test_it_leaves_a_maximum():
    assert solved(lambda x: float(np.sum((x * x - 1) ** 2))).best.value < 1e-12


def test_it_goes_on_through_kinks():
    assert solved(lambda x: float(abs(x - CENTER).sum())).best.value < 1e-3


def test_it_follows_the_ridge_that_a_steep_penalty_makes():
    def gap_left(normal):
        problem = Problem(N, [Box(-4, 4)])
        optimizer = solved(lambda x: distance(x) + 100 * max(normal @ x - 1, 0), problem, max_evaluations=20 * N)
        return optimizer.best.value - (normal @ CENTER - 1) ** 2

    normals = CENTER + np.random.default_rng(0).normal(size=(7, N))
    assert np.median([gap_left(normal / np.linalg.norm(normal)) for normal in normals]) < 0.01


def test_an_unbounded_objective_is_reported():
    optimizer = solved(lambda x: -x.sum())
    assert optimizer.stop_reason == "unbounded"
    assert np.isfinite(optimizer.best.x).all()


def test_one_failure_in_twenty_costs_little():
    reliable = evaluations_to(1e-6, QUADRATIC, FREE)
    assert evaluations_to(1e-6, flaky(QUADRATIC), FREE) < 1.5 * reliable


@pytest.mark.parametrize("outside", [np.nan, 2.7e19])
def test_it_gains_most_of_what_a_region_allows_that_only_failures_reveal(outside):
    optimizer = solved(lambda x: distance(x) if x @ x <= 1 else outside)
    start, least = distance(np.zeros(N)), distance(onto_unit_ball(CENTER))
    assert optimizer.best.value < (start + least) / 2


@pytest.mark.parametrize("outside", [np.nan, 2.7e19])
@pytest.mark.parametrize("constraints", [[Box(-4, 4)], [Ball(0, 9)]], ids=["box", "ball"])
def test_bounds_that_only_failures_reveal_are_found_and_followed(constraints, outside):
    hidden = np.where(np.arange(N) % 4, np.inf, 0.3 * abs(CENTER))
    optimizer = solved(lambda x: distance(x) if (abs(x) <= hidden).all() else outside, Problem(N, constraints, x0=0))
    assert optimizer.best.x == pytest.approx(CENTER.clip(-hidden, hidden), abs=0.01)


@pytest.mark.parametrize(
    ("spoil", "reached"),
    [
        (lambda x: float(f"{QUADRATIC(x) + 1:.6g}"), 1e-3),
        (lambda x: round(QUADRATIC(x), 3), 0.03),
        (lambda x: float(np.float32(QUADRATIC(x) + 1)), 1e-4),
        (flaky(QUADRATIC, noise=1e-3, failures=0), 1e-3),
        (lambda x: QUADRATIC(x) + 1e-4 * np.sin(1e9 * x @ CENTER), 0.03),
    ],
    ids=["six digits", "three decimals", "float32", "repeatable noise", "ripple"],
)
def test_it_gets_near_what_inexact_values_allow(spoil, reached):
    assert QUADRATIC(solved(spoil).best.x) < reached


@pytest.mark.parametrize("share", [1e-2, 1e-3])
@pytest.mark.parametrize("is_random", [True, False])
def test_noise_that_sets_in_only_near_the_minimum_is_found(is_random, share):
    spoil = noisy(QUADRATIC, absolute=1e-4) if is_random else flaky(QUADRATIC, noise=1e-4, failures=0)
    optimizer = solved(lambda x: QUADRATIC(x) if QUADRATIC(x) > share * START else spoil(x))
    assert QUADRATIC(optimizer.recommended.x) < 1e-6 * START


def test_under_noise_the_recommended_point_is_truly_good_and_its_estimate_honest():
    optimizer = solved(noisy(distance, absolute=0.05), Problem(N, [Box(-4, 4)]))
    best, recommended = optimizer.best, optimizer.recommended
    assert distance(recommended.x) < 0.02
    assert recommended.value == pytest.approx(distance(recommended.x), abs=0.08)
    assert best.value < distance(best.x) - 0.08


@pytest.mark.parametrize(
    ("matrix", "widths"),
    [
        (np.ones((1, N)), 1e-3),
        (np.kron(np.eye(N // 5), np.ones(5)), 1e-3),
        (np.random.default_rng(1).normal(size=(3, N)), np.array([0, 1e-4, 1e-2])),
    ],
    ids=["a budget", "one for each group", "beside an equality"],
)
def test_under_noise_it_moves_along_slabs_that_are_thinner_than_its_samples(matrix, widths):
    slabs = [Box(-4, 4), Linear(matrix, -widths, 0)]
    least = distance(CENTER - np.linalg.pinv(matrix) @ matrix @ CENTER)
    optimizer = Optimizer(Problem(N, slabs, x0=0), Parameters(seed=1, max_evaluations=600))
    points = flat(solve(optimizer, noisy(distance, absolute=0.02)))
    assert violation(slabs, points) <= 1e-9
    assert distance(optimizer.recommended.x) < least + 0.2


def sample_distances(points):
    """From their centre, of the points that differ from it in one variable."""
    center = np.median(points, axis=0)
    changes = abs(points - center)
    return changes[np.count_nonzero(changes, axis=1) == 1].max(axis=1)


@pytest.mark.parametrize(("bend", "least", "most"), [(0, 0.2, 0.5), (30, 0.02, 0.14)], ids=["quadratic", "skewed"])
def test_under_noise_samples_lie_as_far_out_as_f_stays_a_parabola(bend, least, most):
    def objective(x):
        return float(np.sum((x - CENTER) ** 2 * (1 + np.tanh(bend * (x - CENTER)) / 2)))

    optimizer = Optimizer(Problem(N, x0=0, scale=1), Parameters(seed=1, max_evaluations=40 * N))
    gradients = [points for points in solve(optimizer, noisy(objective, absolute=1e-3)) if len(points) >= 2 * N]
    assert least <= np.median(sample_distances(np.array(gradients[-1]))) <= most


def test_under_noise_weights_that_sum_to_one_end_within_the_noise_of_their_best():
    problem = Problem(N, [Box(0), Linear(np.ones((1, N)), 1, 1)])
    optimizer = solved(noisy(lambda x: distance(3 * x), absolute=0.02), problem)
    assert distance(3 * optimizer.recommended.x) < distance(3 * onto_simplex(CENTER / 3)) + 0.04


def test_heavy_relative_noise_still_gives_four_digits():
    assert QUADRATIC(solved(noisy(QUADRATIC, relative=0.02)).recommended.x) < 1e-4 * START


def test_a_few_variables_among_many_are_optimized_in_fewer_evaluations_than_one_gradient():
    chosen = [1503, 17, 960, 1999]
    assert evaluations_to(1e-8, lambda x: rosenbrock(x[chosen]), Problem(2000, [Box(-2, 2)])) < 1000


def test_a_few_hidden_directions_cost_about_one_gradient_each():
    hidden = np.linalg.qr(np.random.default_rng(0).normal(size=(300, 4)))[0]
    assert evaluations_to(1e-8, lambda x: rosenbrock(x @ hidden), Problem(300, [Box(-2, 2)])) < 8 * 300


@pytest.mark.parametrize("budget", [300, None], ids=["short budget", "default budget"])
def test_a_large_problem_gains_long_before_its_first_whole_gradient(budget):
    goal = np.random.default_rng(0).normal(size=2000)
    optimizer = Optimizer(Problem(2000, x0=0), Parameters(seed=1, max_evaluations=budget))
    while optimizer.evaluations < 300:
        solve(optimizer, lambda x: float(np.sum((x - goal) ** 2)), rounds=1)
    assert optimizer.best.value < (0.9 if budget else 0.93) * (goal @ goal)


def test_workers_cut_the_rounds_of_a_small_subspace_to_under_two_an_iteration():
    optimizer = Optimizer(Problem(100, [Box(-2, 2)]), Parameters(seed=1, parallelism=32, target_value=1e-8))
    rounds = solve(optimizer, lambda x: rosenbrock(x[:8]))
    assert optimizer.stop_reason == "target"
    assert sum(-(-len(points) // 32) for points in rounds) < 2 * optimizer.iterations


@pytest.mark.parametrize("parallelism", [1, 32])
@pytest.mark.parametrize("constraints", [[], [Box(-0.2, 0.2)], [Ball(0, 1)]], ids=["free", "box", "ball"])
@pytest.mark.parametrize("objective", [QUADRATIC, lambda x: -x @ np.geomspace(1, 1e3, N)], ids=["quadratic", "linear"])
def test_no_step_is_longer_than_max_radius(objective, constraints, parallelism):
    parameters = Parameters(seed=1, max_radius=0.05, max_evaluations=40 * N, parallelism=parallelism)
    optimizer = Optimizer(Problem(N, constraints, x0=0, scale=2), parameters)
    point_with, iterates = {}, [optimizer.x0]
    while points := optimizer.ask():
        values = [objective(x) for x in points]
        point_with |= zip(values, points, strict=True)
        optimizer.tell(values)
        iterates += [point_with[line.value] for line in optimizer.finished_iterations]
    steps = np.linalg.norm(np.diff(iterates, axis=0) / optimizer.scale, axis=1)
    assert steps.max() == pytest.approx(0.05, rel=1e-6)


def test_a_large_min_radius_ends_the_run_sooner():
    coarse, fine = solved(QUADRATIC, min_radius=1e-2), solved(QUADRATIC)
    assert coarse.stop_reason == "converged"
    assert coarse.evaluations < fine.evaluations - 4 * N


def test_without_feasible_samples_some_lie_outside_are_flagged_and_never_become_best():
    optimizer = Optimizer(Problem(N, [Box(0, 0.1)], x0=0.1), Parameters(seed=1, feasible_samples=False))
    flags = []
    while points := optimizer.ask():
        flags += [(bool(flag), optimizer.is_feasible(x)) for x, flag in zip(points, points.feasible, strict=True)]
        optimizer.tell([distance(x) for x in points])
    assert set(flags) == {(True, True), (False, False)}
    assert optimizer.best.x == pytest.approx(CENTER.clip(0, 0.1), abs=1e-5)


def test_a_budget_too_short_for_a_whole_gradient_never_ends_as_converged():
    at_a_vertex = Problem(400, [Box(0, 1)], x0=0)
    assert solved(lambda x: float(x.sum()), at_a_vertex, max_evaluations=350).stop_reason == "budget"


@pytest.mark.parametrize("seed", range(4))
def test_under_noise_idle_variables_do_not_lure_the_samples_of_stiff_ones_too_far_out(seed):
    optimizer = Optimizer(Problem(100, [Box(-2, 2)]), Parameters(seed=seed, max_evaluations=2200))
    solve(optimizer, noisy(lambda x: rosenbrock(x[40:48]), relative=1e-3))
    assert rosenbrock(optimizer.recommended.x[40:48]) < 2
