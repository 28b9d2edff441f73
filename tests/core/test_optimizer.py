"""Ask and tell, the budget, outside acts and failing programs, for every engine."""

import numpy as np
import pytest

from clarsta_core import Box, InvalidInput, Optimizer, Parameters, Point, Problem, Projection
from tests.core.support import flat, solve

pytestmark = pytest.mark.filterwarnings("error")
ENGINES = {"classic": (4, "classic"), "interpolation": (4, "adaptive"), "descent": (30, "adaptive")}


def bowl(x):
    return float(np.arange(1, len(x) + 1) @ (x - 0.3) ** 2)


@pytest.fixture(params=ENGINES.values(), ids=ENGINES)
def make(request):
    n, method = request.param

    def make(direction="minimize", **parameters):
        problem = Problem(n, [Box(-1, 1)], x0=-0.5, direction=direction)
        return Optimizer(problem, Parameters(method=method, seed=1, **parameters))

    return make


def test_asking_again_gives_the_same_round(make):
    optimizer = make()
    solve(optimizer, bowl, rounds=3)
    assert np.array_equal(list(optimizer.ask()), list(optimizer.ask()))


def test_a_wrong_number_of_values_is_refused_and_the_round_stays_open(make):
    optimizer = make()
    with pytest.raises(InvalidInput, match="call ask first"):
        optimizer.tell([1.0])
    optimizer.ask()
    with pytest.raises(InvalidInput, match="has 2 numbers, but 1 points are waiting"):
        optimizer.tell([1.0, 2.0])
    optimizer.tell([1.0])
    assert optimizer.best.value == 1.0


def test_the_budget_is_spent_to_the_last_evaluation_and_a_larger_one_carries_on(make):
    optimizer = make(max_evaluations=7)
    assert len(flat(solve(optimizer, bowl))) == 7
    assert optimizer.stop_reason == "budget"
    optimizer.set_budget(1500)
    solve(optimizer, bowl)
    assert optimizer.best.value < 1e-8


def test_maximizing_the_negative_hands_out_the_same_points_and_shows_the_users_sign(make):
    down, up = make(max_evaluations=150), make("maximize", max_evaluations=150)
    assert np.array_equal(flat(solve(down, bowl)), flat(solve(up, lambda x: -bowl(x))))
    assert up.best.value == up.recommended.value == -down.best.value < 0


def test_the_target_stops_the_run_and_resuming_goes_past_it(make):
    optimizer = make(target_value=0.1)
    solve(optimizer, bowl)
    assert optimizer.stop_reason == "target"
    assert 0 < optimizer.best.value <= 0.1
    optimizer.resume()
    solve(optimizer, bowl)
    assert optimizer.stop_reason != "target"
    assert optimizer.best.value < 1e-6


def test_the_resolved_parameters_make_the_same_run(make):
    first = make(max_evaluations=60)
    again = Optimizer(Problem(len(first.x0), [Box(-1, 1)], x0=-0.5), first.parameters)
    assert np.array_equal(flat(solve(first, bowl)), flat(solve(again, bowl)))


def test_the_method_carries_on_from_a_better_point_of_the_users_but_not_from_an_infeasible_one(make):
    optimizer = make()
    solve(optimizer, bowl, rounds=3)
    n = len(optimizer.x0)
    optimizer.add_point(np.full(n, 5.0), -100.0)
    optimizer.add_point(np.full(n, 0.301), bowl(np.full(n, 0.301)))
    assert optimizer.best.value == bowl(np.full(n, 0.301))
    assert np.median(abs(flat(solve(optimizer, bowl, rounds=6)) - 0.3)) < 0.15


def test_a_restart_forgets_a_bogus_value(make):
    optimizer = make(max_evaluations=2000)
    solve(optimizer, bowl, rounds=4)
    honest = optimizer.best
    solve(optimizer, lambda x: -1e9, rounds=1)
    solve(optimizer, bowl, rounds=4)
    optimizer.restart(Point(honest.x, honest.value))
    solve(optimizer, bowl)
    assert 0 <= optimizer.best.value < 1e-8


def test_an_outage_ends_the_run_soon_and_resuming_finishes_it(make):
    optimizer = make(max_evaluations=2000)
    solve(optimizer, bowl, rounds=5)
    assert len(flat(solve(optimizer, lambda x: None))) < 60
    assert optimizer.stop_reason == "evaluations_failing"
    optimizer.resume()
    solve(optimizer, bowl)
    assert optimizer.best.value < 1e-8


def test_a_run_of_failures_is_no_outage_if_the_best_point_still_works(make):
    optimizer = make(max_evaluations=200)
    start = optimizer.x0
    solve(optimizer, lambda x: 1.0 if np.array_equal(x, start) else np.nan)
    assert optimizer.stop_reason in ("converged", "budget")


@pytest.mark.parametrize("extreme", [1.7e308, 5e-324, 0.0, -1e140])
def test_extreme_values_now_and_then_leave_every_point_finite_and_feasible(make, extreme):
    optimizer, rng = make(max_evaluations=300), np.random.default_rng(0)
    points = flat(solve(optimizer, lambda x: extreme if rng.random() < 0.1 else bowl(x)))
    assert (abs(points) < 1e11).all()
    assert optimizer.parameters.method == "classic" or (abs(points) <= 1).all()


def test_a_value_near_the_end_of_the_floats_is_unbounded_and_kept_exactly(make):
    optimizer = make()
    solve(optimizer, lambda x: -1.7e308)
    assert (optimizer.stop_reason, optimizer.best.value) == ("unbounded", -1.7e308)


@pytest.mark.parametrize(
    ("parameters", "path", "words"),
    [
        ({"method": "newton"}, "method", '"adaptive" or "classic"'),
        ({"max_evaluations": 0}, "max_evaluations", "whole number"),
        ({"seed": True}, "seed", "whole number"),
        ({"initial_radius": np.nan}, "initial_radius", "positive"),
        ({"initial_radius": 2, "max_radius": 1}, "initial_radius", "above max_radius"),
        ({"refresh_period": 3}, "refresh_period", 'only by the method "classic"'),
        ({"method": "classic", "subspace_dimension": 4}, "subspace_dimension", "feasible set is 3"),
        ({"method": "classic", "subspace_dimension": 1, "random_directions": 2}, "random_directions", "above"),
        ({"method": "classic", "shrink_factor": 1}, "shrink_factor", "under 1"),
    ],
)
def test_a_wrong_parameter_is_named_with_its_cause(parameters, path, words):
    with pytest.raises(InvalidInput, match=words) as raised:
        Optimizer(Problem(3), Parameters(**parameters))
    assert raised.value.issues[0].path == ("parameters", path)


def test_a_default_yields_to_a_parameter_that_was_given():
    resolved = Optimizer(Problem(3), Parameters(method="classic", max_radius=1e-30, grow_above=0.05)).parameters
    assert resolved.min_radius == resolved.initial_radius == 1e-30
    assert resolved.shrink_below == 0.05


def test_a_start_outside_the_set_is_projected_with_a_warning_unless_it_missed_by_rounding():
    far, near = (Optimizer(Problem(2, [Box(0, 1)], x0=[0.5, last])) for last in (3, 1 + 1e-15))
    assert far.x0.tolist() == near.x0.tolist() == [0.5, 1]
    assert "2 away" in far.warnings[0]
    assert near.warnings == []


def test_the_direction_is_read_in_any_case():
    optimizer = Optimizer(Problem(1, [Box(0, 1)], direction="Maximize"))
    solve(optimizer, lambda x: x[0])
    assert optimizer.best.value == 1


def test_a_projection_around_the_origin_with_no_start_gets_an_ordinary_scale():
    optimizer = Optimizer(Problem(3, [Projection(lambda x: x / max(np.linalg.norm(x), 1))]))
    assert (optimizer.x0.tolist(), optimizer.scale.tolist()) == ([0, 0, 0], [1, 1, 1])
