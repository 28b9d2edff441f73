"""Whole runs on a grid, held against the optimum that trying every point gives."""

import itertools
import zlib

import numpy as np
import pytest
from scipy import optimize

from clarsta_core import Ball, Box, Fit, Linear, Optimizer, Output, Parameters, Problem
from clarsta_core.stepped import tuning
from tests.core.support import solve

BOX = Box(-4, 4)
HALF = [1, 0, 1, 0]


def coupled(dimension, seed=0):
    rng = np.random.default_rng(seed)
    axes = np.linalg.qr(rng.normal(size=(dimension, dimension)))[0]
    hessian, center = axes * np.geomspace(1, 100, dimension) @ axes.T, rng.uniform(-3, 3, dimension)
    return lambda x: float((x - center) @ hessian @ (x - center)), center


BOWL, CENTER = coupled(4, seed=3)


def run(objective, problem, repeats=False, reload=False, **parameters):
    """Also holds it to its promises: on the grid, feasible, and no point twice."""
    optimizer, seen = Optimizer(problem, Parameters(seed=0, **parameters)), []
    relaxed = Optimizer(Problem(problem.dimension, problem.constraints))
    step = np.broadcast_to(problem.step, problem.dimension)
    while points := optimizer.ask():
        seen += [tuple(x) for x in points]
        results = [objective(x) for x in points]
        optimizer = Optimizer.from_arrays(optimizer.to_arrays()) if reload else optimizer
        optimizer.tell(*(zip(*results, strict=True) if problem.outputs else [results]))
    counts = np.array(seen)[:, step > 0] / step[step > 0]
    assert np.allclose(counts, np.rint(counts), rtol=0, atol=1e-9)
    assert relaxed.are_feasible(seen).all()
    assert repeats or len(set(seen)) == len(seen)
    return optimizer, seen


def least_on_grid(objective, allowed=lambda x: True):
    return min(objective(x) for x in map(np.array, itertools.product(range(-4, 5), repeat=4)) if allowed(x))


def least_with_half_stepped(objective, constraints=()):
    def least_at(steps):
        bounds = [(steps[0],) * 2, (-4, 4), (steps[1],) * 2, (-4, 4)]
        start = [steps[0], 0, steps[1], 0]
        found = optimize.minimize(objective, start, bounds=bounds, constraints=constraints, method="SLSQP", tol=1e-12)
        return found.fun if all(each["fun"](found.x) > -1e-7 for each in constraints) else np.inf

    return min(map(least_at, itertools.product(range(-4, 5), repeat=2)))


@pytest.mark.parametrize(
    ("constraint", "allowed"),
    [
        (BOX, lambda x: True),
        (Linear([[1, 1, 1, 1]], 3, 3), lambda x: x.sum() == 3),
        (Linear([[2, 3, 5, 7]], 11, 11), lambda x: x @ [2, 3, 5, 7] == 11),
        (Linear([[1, 2, -1, 1]], lower=6), lambda x: x @ [1, 2, -1, 1] >= 6),
        (Ball(0, 2.3), lambda x: x @ x <= 2.3**2),
    ],
    ids=["box", "total", "odd total", "row", "ball"],
)
def test_whole_numbers_reach_the_exact_optimum(constraint, allowed):
    optimizer, _ = run(BOWL, Problem(4, [BOX, constraint], step=1))
    assert optimizer.stop_reason == "converged"
    assert optimizer.best.value == least_on_grid(BOWL, allowed)


def test_rounding_the_continuous_answer_would_not_do():
    assert BOWL(np.rint(CENTER)) > 1.5 * least_on_grid(BOWL)


@pytest.mark.parametrize("shape", [lambda value: value, lambda value: np.sqrt(25 + value)], ids=["square", "cone"])
def test_continuous_variables_follow_the_stepped_ones(shape):
    optimizer, _ = run(lambda x: -shape(BOWL(x)), Problem(4, [BOX], step=HALF, direction="maximize"))
    assert optimizer.stop_reason == "converged"
    assert -optimizer.best.value == pytest.approx(shape(least_with_half_stepped(BOWL)), abs=1e-7)


def test_a_ball_and_a_limit_on_an_output_give_the_same_optimum():
    least = least_with_half_stepped(BOWL, [{"type": "ineq", "fun": lambda x: 5.3 - x @ x}])
    in_ball, _ = run(BOWL, Problem(4, [BOX, Ball(0, 5.3**0.5)], step=HALF))
    limited, _ = run(lambda x: (BOWL(x), [x @ x]), Problem(4, [BOX], 4, step=HALF, outputs=[Output("size", upper=5.3)]))
    assert (in_ball.stop_reason, limited.stop_reason) == ("converged", "converged")
    assert [in_ball.best.value, limited.best.value] == pytest.approx([least, least], rel=1e-6)


def test_a_limit_that_only_points_between_the_steps_meet_is_unmet():
    problem = Problem(2, [BOX], step=1, outputs=[Output("miss", upper=0.1)])
    optimizer, _ = run(lambda x: (x @ x, [(x[0] - 1.4) ** 2]), problem)
    assert (optimizer.stop_reason, optimizer.closest.x[0]) == ("limits_unmet", 1)


def test_a_neighbour_that_wins_only_once_the_others_follow_is_found():
    places = np.random.default_rng(0).uniform(-3, 3, 9)
    optimizer, _ = run(
        lambda x: 5 * (x[1] - places[int(x[0])]) ** 2 + 0.1 * (x[0] - 3) ** 2, Problem(2, [BOX], step=[1, 0])
    )
    assert optimizer.best.x == pytest.approx([3, places[3]], abs=1e-5)


def test_a_fit_finds_a_whole_number_in_few_evaluations():
    times = np.linspace(0, 3, 20)

    def predicted(x):
        return x[0] * np.exp(-x[1] * times) + np.sin(0.3 * x[2] * times)

    optimizer, seen = run(
        predicted, Problem(3, [Box(0, 10)], [1, 1, 3], step=[0, 0, 1], fit=Fit(predicted([2.5, 0.7, 6])))
    )
    assert optimizer.best.x == pytest.approx([2.5, 0.7, 6], abs=1e-7)
    assert (optimizer.stop_reason, len(seen) < 60) == ("converged", True)


def test_a_fit_too_large_to_model_is_searched_by_its_sum(monkeypatch):
    monkeypatch.setattr(tuning, "MOST_GRID_RESIDUALS", 2)
    optimizer, _ = run(lambda x: [x[0] - 2.2, x[1] - x[0], 1.0], Problem(2, [BOX], step=[1, 0], fit=Fit(size=3)))
    assert optimizer.best.x == pytest.approx([2, 2], abs=1e-6)


def test_a_whole_number_on_a_log_scale():
    problem = Problem(2, [Box([1, 1e-9], [5000, 1])], step=[1, 0], log=True)
    optimizer, _ = run(lambda x: np.log(x[0] / 237.4) ** 2 + np.log(x[0] * x[1] / 1e-3) ** 2, problem)
    assert optimizer.best.x.tolist() == [237, pytest.approx(1e-3 / 237, rel=1e-5)]


def test_steps_of_very_different_lengths():
    optimizer, _ = run(lambda x: (x[0] - 2.1234 + x[1]) ** 2 + (x[1] - 1.3) ** 2, Problem(2, [BOX], step=[0.001, 2]))
    assert optimizer.best.x.tolist() == [0.123, 2]


def test_a_distant_optimum_with_no_bounds():
    optimizer, _ = run(lambda x: BOWL(x - [1000, -50_000, 3, 0]), Problem(4, step=1))
    assert optimizer.best.value == pytest.approx(least_on_grid(BOWL))


def test_a_value_that_falls_for_ever_is_unbounded():
    assert run(lambda x: -x[0], Problem(1, step=1))[0].stop_reason == "unbounded"


def test_a_plateau_is_crossed_and_a_variable_with_no_effect_is_named():
    optimizer, _ = run(lambda x: (x[0] // 30 - 2) ** 2, Problem(2, [Box(0, 100)], [1, 1], step=1))
    assert optimizer.best.value == 0
    assert [(each.kind, each.variables) for each in optimizer.findings] == [("no_effect", [1])]


@pytest.mark.parametrize("failure", [None, 1e19], ids=["failure", "penalty"])
def test_the_edge_of_a_failing_region_is_followed(failure):
    def objective(x):
        return failure if x[0] + x[1] > 1.5 else (x[0] - 3) ** 2 + (x[1] - 2) ** 2 + (x[2] - 0.5) ** 2

    assert run(objective, Problem(3, [BOX], step=[1, 1, 0]))[0].best.value == pytest.approx(8)


@pytest.mark.parametrize("parallelism", [1, 4])
def test_a_start_that_fails_is_left_along_the_grid(parallelism):
    problem = Problem(3, [BOX, Linear([[1, 1, 1]], 0, 0)], 0, step=1)
    optimizer, _ = run(lambda x: x @ x - x[0] if x @ x > 6 else None, problem, parallelism=parallelism)
    assert optimizer.stop_reason == "converged"


def test_a_program_that_fails_now_and_then():
    optimizer, _ = run(lambda x: BOWL(x) if zlib.crc32(x.tobytes()) % 5 else None, Problem(4, [BOX], step=HALF))
    assert optimizer.best.value == pytest.approx(least_with_half_stepped(BOWL), abs=1e-6)


def test_noise_is_met_with_repeats_and_the_recommended_point_is_no_mere_luck():
    luck = np.random.default_rng(0)
    optimizer, seen = run(lambda x: BOWL(x) + luck.normal(), Problem(4, [BOX], step=HALF), repeats=True)
    assert len(set(seen)) < len(seen)
    assert BOWL(optimizer.recommended.x) < least_with_half_stepped(BOWL) + 0.3


def test_a_grid_with_fewer_points_than_workers_ends_when_it_has_been_seen():
    optimizer, seen = run(lambda x: x[0] - x[1] / 2, Problem(2, [Box(0, 1)], step=1), parallelism=8)
    assert (optimizer.stop_reason, optimizer.best.x.tolist()) == ("converged", [0, 1])
    assert len(seen) <= 4


def test_earlier_results_off_the_grid_teach_the_model_and_are_never_best():
    optimizer = Optimizer(Problem(4, [BOX], step=1), Parameters(seed=0))
    earlier = np.vstack((np.random.default_rng(0).uniform(-4, 4, (30, 4)), CENTER))
    optimizer.add_points(earlier, [BOWL(x) for x in earlier])
    while optimizer.evaluations < 4:
        optimizer.tell([BOWL(x) for x in optimizer.ask()])
    assert optimizer.best.value == least_on_grid(BOWL)


def test_no_point_is_repeated_when_the_archive_has_forgotten_it(monkeypatch):
    monkeypatch.setattr("clarsta_core.tuning.ARCHIVE_POINTS", 6)
    optimizer, _ = run(lambda x: abs(x - [2, 0.3, -1, 4]).sum(), Problem(4, [BOX], step=HALF))
    assert optimizer.best.value < 1e-4


def test_a_restart_forgets_a_wrong_value():
    optimizer = Optimizer(Problem(4, [BOX], step=1), Parameters(seed=0))
    optimizer.tell([BOWL(x) for x in optimizer.ask()])
    start = optimizer.best
    optimizer.tell([-100.0] * len(optimizer.ask()))
    optimizer.restart(start)
    solve(optimizer, BOWL)
    assert optimizer.best.value == least_on_grid(BOWL)


def test_many_variables_are_searched_in_blocks(monkeypatch):
    monkeypatch.setattr(tuning, "BLOCK_VARIABLES", 4)
    wanted = np.array([2.2, -1.3, 0.4, 3.1, -2.6, 1.7, 0.9])
    problem = Problem(7, [BOX], step=[1, 1, 1, 1, 1, 0, 0])
    optimizer, _ = run(lambda x: np.sum((x - wanted) ** 2) + (x[5] - x[0] + 0.3) ** 2, problem)
    assert optimizer.stop_reason == "converged"
    assert optimizer.best.x == pytest.approx([2, -1, 0, 3, -3, 1.7, 0.9], abs=1e-5)


def test_a_run_that_is_saved_at_every_round_goes_on_to_the_bit():
    problem = Problem(3, [BOX], step=[0.5, 0, 1], outputs=[Output("total", upper=0.5)])
    runs = [run(lambda x: (np.cosh(x - 1).sum(), [x.sum()]), problem, reload=reload)[1] for reload in (False, True)]
    assert runs[0] == runs[1]
