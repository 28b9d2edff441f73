"""`search="global"`, as a user of the optimizer sees it."""

import numpy as np
import pytest

from clarsta_core import Ball, Box, Fit, InvalidInput, Linear, Optimizer, Output, Parameters, Problem, Projection
from tests.core.support import flat, noisy, solve

BOX = Box(-4, 4)
TIMES = np.linspace(0, 6, 30)


def wells(x):
    """Two minima in each variable: near 2, and a lower one near -2."""
    return float(np.sum((x * x - 4) ** 2 + x))


def ripples(x):
    return float(np.sum((x - 1.3) ** 2 + 10 * (1 - np.cos(2 * np.pi * (x - 1.3)))))


def wave(x):
    return x[0] * np.sin(x[1] * TIMES)


def searching(problem, budget, **parameters):
    return Optimizer(problem, Parameters(seed=1, search="global", max_evaluations=budget, **parameters))


def is_in_the_lowest_well(point):
    return bool(np.abs(point.x + 2.03).max() < 0.1)


def test_it_lists_distinct_optima_with_the_best_first_and_spends_its_budget():
    optimizer = searching(Problem(2, [BOX], x0=[3, 3], direction="maximize", outputs=[Output("sum")]), 260)
    while points := optimizer.ask():
        optimizer.tell([-wells(x) for x in points], [[x.sum()] for x in points])
    optima = optimizer.optima
    assert (optimizer.stop_reason, optimizer.evaluations) == ("budget", 260)
    assert 3 <= len({tuple(np.sign(each.x)) for each in optima}) == len(optima)
    assert [each.value for each in optima] == sorted((-wells(each.x) for each in optima), reverse=True)
    assert all(np.allclose(4 * each.x * (each.x**2 - 4), -1, atol=0.05) for each in optima)
    assert all(each.outputs == [each.x.sum()] and each.visits for each in optima)
    assert is_in_the_lowest_well(optima[0])
    assert np.array_equal(optima[0].x, optimizer.best.x)


def test_it_finds_the_best_of_thousands_of_optima():
    optimizer = searching(Problem(4, [BOX], x0=np.full(4, -3.0)), 500, target_value=1e-3)
    solve(optimizer, ripples)
    assert optimizer.stop_reason == "target"


def test_one_optimum_costs_little_more_than_a_local_search():
    def count(search):
        optimizer = Optimizer(Problem(4, [BOX], x0=[3, 2, -3, 1]), Parameters(seed=1, search=search, target_value=1e-6))
        solve(optimizer, lambda x: float(np.sum(np.cosh(x - 0.7 * np.roll(x, 1) - 0.2) - 1)))
        assert optimizer.stop_reason == "target"
        return optimizer.evaluations

    assert count("global") <= 1.3 * count("local")


def test_the_best_optimum_is_polished_to_its_verdict():
    optimizer = searching(Problem(2, [Box(-2, 2)], x0=[1.5, 1]), 300)
    solve(optimizer, lambda x: float(np.sum(x * x - 0.3 * np.cos(9 * x))))
    assert optimizer.optima[0].converged


def test_a_flat_valley_is_one_optimum():
    optimizer = searching(Problem(2, [BOX], x0=[3, 3]), 200)
    solve(optimizer, lambda x: float((x[0] + x[1] - 1) ** 2))
    assert len(optimizer.optima) == 1


@pytest.mark.parametrize(
    "constraints",
    [
        [Ball(0, 4)],
        [Linear([[1, 1], [1, -1]], -5, 5)],
        [BOX, Linear([[1, -1]], 0, 0)],
        [Projection(lambda x: x / max(np.linalg.norm(x) / 4, 1))],
    ],
    ids=["ball", "rows", "equality", "projection"],
)
def test_it_keeps_to_any_bounded_set(constraints):
    optimizer = searching(Problem(2, constraints, x0=[2, 2]), 200, target_value=-4, parallelism=2)
    assert optimizer.are_feasible(flat(solve(optimizer, wells))).all()
    assert (optimizer.stop_reason, optimizer.warnings) == ("target", [])


def test_without_bounds_it_widens_and_says_so():
    optimizer = searching(Problem(2, [Box([-4, -np.inf], [4, np.inf])], x0=[2, 2]), 300, target_value=-4)
    assert ["x[1]" in each and "x[0]" not in each and "widens" in each for each in optimizer.warnings] == [True]
    solve(optimizer, wells)
    assert optimizer.stop_reason == "target"


def test_a_fit_finds_its_frequency_and_has_the_jacobian_there():
    problem = Problem(2, [Box([0.5, 0.5], [4, 15])], x0=[1, 1], fit=Fit(observed=wave([2, 9.3])))
    solve(optimizer := searching(problem, 200), wave)
    assert optimizer.best.x == pytest.approx([2, 9.3])
    exact = np.column_stack((np.sin(9.3 * TIMES), 2 * TIMES * np.cos(9.3 * TIMES)))
    assert optimizer.jacobian == pytest.approx(exact, abs=0.05)


def test_only_optima_that_meet_the_limits_are_listed():
    optimizer = searching(Problem(2, [BOX], x0=[2, 2], outputs=[Output("product", lower=1)]), 140)
    while points := optimizer.ask():
        optimizer.tell([wells(x) for x in points], [[x.prod()] for x in points])
    assert [np.sign(each.x).tolist() for each in optimizer.optima] == [[-1, -1], [1, 1]]


def test_optima_are_in_the_users_units():
    optimizer = searching(Problem(1, [Box(0.01, 100)], x0=[9], log=[True]), 80)
    solve(optimizer, lambda x: wells(np.log(x)))
    assert [float(np.log(each.x[0])) for each in optimizer.optima] == pytest.approx([-2.03, 1.97], abs=0.01)


def test_a_small_grid_is_gone_through_and_then_the_run_has_converged():
    optimizer = searching(Problem(2, [Box(-2, 2)], x0=[2, 2], step=[1, 1]), 100)
    points = flat(solve(optimizer, wells))
    assert (optimizer.stop_reason, len(np.unique(points, axis=0))) == ("converged", 25)
    assert len(points) <= 28
    assert optimizer.best.x.tolist() == [-2, -2]


def test_under_noise_and_failures_it_recommends_a_point_in_the_best_well():
    optimizer, objective = searching(Problem(2, [BOX], x0=[3, 3]), 400), noisy(wells, absolute=0.1)
    solve(optimizer, lambda x: np.nan if x[0] > 3.5 else objective(x))
    assert is_in_the_lowest_well(optimizer.recommended)
    assert optimizer.recommended.value > optimizer.best.value
    assert np.array_equal(optimizer.optima[0].x, optimizer.recommended.x)


def test_a_switch_carries_on_a_converged_run_and_can_be_taken_back():
    optimizer = Optimizer(Problem(2, [BOX], x0=[3, 3]), Parameters(seed=1, max_evaluations=220))
    assert optimizer.optima == []
    solve(optimizer, wells)
    (first,) = optimizer.optima
    assert (optimizer.stop_reason, first.converged) == ("converged", True)
    optimizer.set_search("global")
    solve(optimizer, wells)
    assert (optimizer.stop_reason, optimizer.parameters.search) == ("budget", "global")
    assert is_in_the_lowest_well(optimizer.best)
    assert np.array_equal(optimizer.optima[-1].x, first.x)
    optimizer.set_search("local")
    optimizer.set_budget(1000)
    solve(optimizer, wells)
    assert (optimizer.stop_reason, len(optimizer.optima)) == ("converged", 1)


def test_a_better_point_of_the_users_is_searched_from_and_a_restart_forgets_the_optima():
    def with_a_pit(x):
        return wells(x) - 50 * np.exp(-1e3 * (x[0] - 0.6) ** 2)

    optimizer = searching(Problem(1, [BOX], x0=[3]), 1000)
    solve(optimizer, wells, rounds=50)
    optimizer.add_point([0.61], with_a_pit(np.array([0.61])))
    solve(optimizer, with_a_pit, rounds=40)
    assert optimizer.optima[0].x == pytest.approx([0.6], abs=1e-3)
    assert len(optimizer.optima) > 1
    optimizer.restart(optimizer.best)
    assert len(optimizer.optima) == 1


@pytest.mark.parametrize(
    ("parameters", "named"),
    [({"search": "wide"}, '"local" or "global"'), ({"search": "global", "method": "classic"}, "classic")],
)
def test_what_it_cannot_do_is_refused_by_name(parameters, named):
    with pytest.raises(InvalidInput, match=named):
        Optimizer(Problem(2), Parameters(**parameters))
    with pytest.raises(InvalidInput, match=named):
        Optimizer(Problem(2), Parameters(method=parameters.get("method"))).set_search(parameters["search"])


@pytest.mark.parametrize("asynchronous", [False, True])
def test_workers_are_kept_busy_and_a_saved_run_goes_on_to_the_bit(asynchronous):
    def run(is_saved):
        optimizer, rng = (
            searching(Problem(2, [BOX], x0=[3, 3]), 120, parallelism=6, asynchronous=asynchronous),
            np.random.default_rng(0),
        )
        seen, out = [], {}
        while not optimizer.stop_reason:
            optimizer = Optimizer.from_arrays(optimizer.to_arrays()) if is_saved else optimizer
            if not asynchronous:
                seen += (points := list(optimizer.ask()))
                assert len(points) % 6 == 0
                optimizer.tell([ripples(x) for x in points])
                continue
            if points := optimizer.ask_more(max(6 - len(out), 0)):
                out |= zip(optimizer.open_numbers[-len(points) :].tolist(), points, strict=True)
            assert len(out) >= min(6, 120 - optimizer.evaluations)
            numbers = rng.permutation(list(out))[:2]
            seen += (points := [out.pop(number) for number in numbers])
            optimizer.tell_some(numbers, [ripples(x) for x in points])
        return np.array(seen)

    assert np.array_equal(run(is_saved=True), run(is_saved=False))


def test_searches_that_meet_in_a_corner_do_not_pay_for_it_again():
    points = flat(solve(searching(Problem(2, [BOX]), 150), np.sum))
    assert len(points) - len(np.unique(points, axis=0)) <= 3  # those show that there is no noise
