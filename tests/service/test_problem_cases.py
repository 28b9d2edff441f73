"""Problems that trip up other optimizers, each solved through the HTTP API with the default method."""

from collections import Counter

import numpy as np
import pytest

from tests.service.support import ok, refused, serving


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    """These are about the method, so one kind of database will do."""
    with serving(f"sqlite:///{tmp_path_factory.mktemp('cases') / 'clarsta.db'}") as api:
        yield api


@pytest.fixture
def solve(api):
    """Gives the finished session and every point that was handed out."""

    def solve(objective, dimension, *constraints, **fields):
        run = api.create(dimension, constraints=list(constraints), **fields)
        points = np.array(list(run.drive(lambda x: objective(np.array(x))).values()))
        return run.get(), points

    return solve


def box(lower, upper):
    return {"type": "box", "lower": lower, "upper": upper}


def ball(center, radius):
    return {"type": "ball", "center": center, "radius": radius}


def halfspace(normal, offset):
    return {"type": "halfspace", "normal": normal, "offset": offset}


def linear(matrix, lower, upper):
    return {"type": "linear", "matrix": matrix, "lower": lower, "upper": upper}


def distance_to(*goal):
    return lambda x: float(np.sum((x - goal) ** 2))


def test_a_fixed_variable_never_moves(solve):
    session, points = solve(distance_to(0.3, 0.3), 2, box([0, 0.7], [1, 0.7]))
    assert (points[:, 1] == 0.7).all()
    assert session["best"]["x"][0] == pytest.approx(0.3, abs=1e-7)


def test_with_all_variables_fixed_one_evaluation_converges(solve):
    session, points = solve(distance_to(0, 0), 2, box([1, 2], [1, 2]))
    assert (points.tolist(), session["stop_reason"]) == ([[1, 2]], "converged")


def test_one_variable_in_a_narrow_range_far_from_zero(solve):
    session, _ = solve(distance_to(10.05), 1, box(9.9, 10.1), x0=[10])
    assert session["best"]["x"] == pytest.approx([10.05], abs=1e-8)


def test_a_start_in_a_corner(solve):
    session, points = solve(distance_to(0, 0), 2, box(-4, 4), x0=[4, 4])
    assert session["best"]["x"] == pytest.approx([0, 0], abs=1e-7)
    assert abs(points).max() <= 4


def test_a_minimum_on_a_bound_is_met_exactly_and_starts_the_next_session_without_a_warning(solve):
    first, _ = solve(lambda x: x[0], 1, box(1e-4, 1))
    second, points = solve(lambda x: x[0], 1, box(1e-4, 1), x0=first["best"]["x"])
    assert first["best"]["x"] == points[0].tolist() == [1e-4]
    assert second["warnings"] == []


def test_no_point_leaves_a_thin_strip(solve):
    session, points = solve(distance_to(0.2, 0.9), 2, linear([[-1, 1]], 0, 0.05), x0=[0.49, 0.491])
    assert (abs(np.diff(points) - 0.025) <= 0.025 + 1e-9).all()
    assert session["best"]["x"] == pytest.approx([0.525, 0.575], abs=1e-6)


def test_a_thin_slab_without_a_start(solve):
    session, points = solve(distance_to(0.2, 0.3, 0.4, 0.5), 4, box(0, 1), linear([[1, 1, 1, 1]], 0.999, 1))
    assert (abs(points.sum(axis=1) - 0.9995) <= 0.0005 + 1e-9).all()
    assert session["best"]["x"] == pytest.approx([0.1, 0.2, 0.3, 0.4], abs=1e-6)


@pytest.mark.parametrize(
    "constraints",
    [[linear([[1, 1]], 1, 1)], [linear([[1, 1]], 1, 1)] * 2, [halfspace([1, 1], 1), halfspace([-1, -1], -1)]],
    ids=["once", "twice", "as two halfspaces"],
)
def test_an_equality_has_one_optimum_however_it_is_given(solve, constraints):
    session, _ = solve(distance_to(2, 0), 2, *constraints)
    assert session["best"]["x"] == pytest.approx([1.5, -0.5], abs=1e-6)


@pytest.mark.parametrize(
    "conflicting",
    [[halfspace([1, 0], 0), halfspace([-1, 0], -1)], [ball([0, 0], 1), ball([3, 0], 1)]],
    ids=["halfspaces", "balls"],
)
def test_an_empty_set_is_refused_by_naming_the_constraints(api, conflicting):
    response = api.post("/v1/sessions", json={"dimension": 2, "constraints": [box(-9, 9), *conflicting]})
    refused(response, 422)
    assert [error["pointer"] for error in ok(response, 422)["errors"]] == ["/constraints/1", "/constraints/2"]


def test_a_row_of_zeros_limits_nothing(solve):
    session, _ = solve(distance_to(1, 2), 2, linear([[0, 0]], -1, 1))
    assert session["best"]["x"] == pytest.approx([1, 2], abs=1e-6)


def test_a_ball_of_radius_zero_is_its_centre(solve):
    session, points = solve(distance_to(0, 0), 2, ball([1, 2], 0))
    assert (points.tolist(), session["stop_reason"]) == ([[1, 2]], "converged")


def test_huge_bounds_stand_for_none_and_do_not_set_the_scale(solve):
    _, bounded = solve(distance_to(1, 2), 2, box(-1e20, 1e20), x0=[0, 0])
    _, free = solve(distance_to(1, 2), 2, x0=[0, 0])
    assert bounded.tolist() == free.tolist()


def test_nothing_depends_on_the_units_of_x_or_f(solve):
    start, goal = np.array([1.5e-8, 1.6, 0.2]), np.array([2, 0.5, 3])
    session, _ = solve(lambda x: 1e-15 * np.sum((x / start - goal) ** 2), 3, x0=start.tolist())
    assert np.array(session["best"]["x"]) / start == pytest.approx(goal, rel=1e-6)


@pytest.mark.parametrize("objective", [lambda x: (2 - np.cos(x[0]) + x[1] ** 2) ** 2, lambda x: 1.0])
def test_a_stationary_start_converges_well_inside_the_budget(solve, objective):
    session, _ = solve(objective, 2, x0=[0, 0])
    assert (session["stop_reason"], session["best"]["value"]) == ("converged", 1)
    assert session["evaluations"] < session["parameters"]["max_evaluations"] / 2


def test_an_unbounded_objective_ends_with_finite_numbers(solve):
    session, points = solve(lambda x: -x.sum(), 3)
    assert session["stop_reason"] == "unbounded"
    assert np.isfinite(points).all()


@pytest.mark.parametrize("outside", [None, 2.7e19])
def test_a_limit_that_only_failures_reveal(solve, outside):
    session, points = solve(lambda x: distance_to(1, 1, 1)(x) if x @ x <= 1 else outside, 3, x0=[0, 0, 0])
    assert session["best"]["value"] == pytest.approx((np.sqrt(3) - 1) ** 2, abs=0.01)
    # The best point is read again to tell noise, and an outage, from a limit.
    assert max(Counter(map(tuple, points)).values()) <= 5


def test_a_failure_at_the_start_is_got_round(solve):
    session, _ = solve(lambda x: distance_to(1, 1)(x) if x.any() else None, 2, x0=[0, 0])
    assert session["best"]["x"] == pytest.approx([1, 1], abs=1e-6)


def test_failing_everywhere_ends_the_session_and_shows_the_last_error(api):
    run = api.create(2)
    while points := run.ask()["points"]:
        run.tell([{"id": point["id"], "value": None, "error": f"no licence for {point['id']}"} for point in points])
    session = run.get()
    assert (session["stop_reason"], session["best"]) == ("evaluations_failing", None)
    assert session["last_error"] == f"no licence for {session['evaluations']}"


def test_a_kink_at_the_minimum(solve):
    session, _ = solve(lambda x: max(x[0] - 0.2, 0.6 - 3 * x[0]) + abs(x[1] + 0.5), 2, x0=[0, 0])
    assert session["best"]["value"] < 1e-4


def test_best_is_the_earlier_point_when_the_last_is_worse(api):
    run, values = api.create(2, {"max_evaluations": 3}), iter([5.0, 1.0, 9.0])
    points = run.drive(lambda x: next(values))
    assert run.get()["best"] == {"id": 2, "value": 1.0, "x": points[2]}
