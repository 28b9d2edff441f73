"""Whole runs of the published method, through ask and tell."""

import numpy as np
import pytest
from hypothesis import given, settings

from clarsta_core import Ball, Box, Linear, Optimizer, Parameters, Problem, Projection
from clarsta_core.classic import Line
from tests.core.sets.random_sets import onto_simplex, onto_unit_ball, random_set, seeded, seeds, violation
from tests.core.support import flaky

pytestmark = pytest.mark.filterwarnings("error")
TARGET = np.array([0.5, 0.3, 0.9, -0.4])
VARIANTS = {
    "(1, 1)": {"subspace_dimension": 1},
    "(3, 3)": {},
    "(3, 1)": {"random_directions": 1},
    "shadow": {"subproblem": "shadow"},
    "feasible": {"random_directions": 1, "feasible_samples": True},
}
every_variant = pytest.mark.parametrize("variant", VARIANTS.values(), ids=VARIANTS)


def distance_to_target(x):
    return float(np.sum((x - TARGET) ** 2))


unreliable = flaky(distance_to_target, noise=1e-3)


def classic(problem, **parameters):
    return Optimizer(problem, Parameters(**{"method": "classic", "seed": 1, "max_evaluations": 400} | parameters))


def run(optimizer, objective):
    """Every point with its flag of feasibility, and every iteration."""
    points, iterations = [], []
    while asked := optimizer.ask():
        points += zip(asked, asked.feasible, strict=True)
        optimizer.tell([objective(x) for x in asked])
        iterations += optimizer.finished_iterations
    return points, iterations


@settings(seeded, max_examples=40)
@given(seeds)
def test_iterates_never_get_worse_flags_are_true_and_feasible_samples_are_feasible(seed):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng, dimensions=(1, 2, 5, 8))
    goal, variant = rng.normal(size=n), {"feasible_samples": bool(seed % 2), "seed": seed, "max_evaluations": 50}
    variant |= [{}, {"subspace_dimension": 1}, {"random_directions": 1}, {"subproblem": "shadow"}][rng.integers(4)]
    optimizer = classic(Problem(n, constraints, x0=inside, scale=unit), initial_radius=0.3, **variant)

    def objective(x):
        return float(np.sum(((x - inside) / unit - goal) ** 2))

    points, iterations = run(optimizer, objective)
    values = [iteration.value for iteration in iterations]
    assert values == sorted(values, reverse=True)
    assert set(values) <= {objective(x) for x, feasible in points if feasible}
    for x, feasible in points:
        assert violation(constraints, x) <= 1e-9 if feasible else violation(constraints, x) > 0
        assert feasible or not variant["feasible_samples"]


@pytest.mark.parametrize("objective", [distance_to_target, lambda x: np.nan if x[0] > 0.2 else round(x[2], 1)])
@pytest.mark.parametrize("constraint", [Box(-0.2, 0.4), Ball(0, 0.5), Linear([[1, 1, 1, 1], [1, 0, -1, 0]], 0, [0, 1])])
def test_the_short_way_for_one_direction_makes_the_general_iterations_run(constraint, objective, monkeypatch):
    problem = Problem(4, [constraint], x0=0, scale=[1, 2, 1, 3])
    short_points, short_log = run(classic(problem, subspace_dimension=1, max_evaluations=40), objective)
    monkeypatch.setattr(Line, "suits", lambda _: False)
    points, log = run(classic(problem, subspace_dimension=1, max_evaluations=40), objective)
    assert np.array([x for x, _ in short_points]) == pytest.approx(np.array([x for x, _ in points]), abs=1e-9)
    assert [line.outcome for line in short_log] == [line.outcome for line in log]
    assert [line.criticality for line in short_log] == pytest.approx([line.criticality for line in log], abs=1e-6)


@every_variant
@pytest.mark.parametrize(
    ("constraints", "solution"),
    [
        ([], TARGET),
        ([Box([0, 0, 1, -1], 1)], [0.5, 0.3, 1, -0.4]),
        ([Linear([[1, 1, 1, 1]], 1, 1)], TARGET - 0.075),
        ([Ball(0, 1)], onto_unit_ball(TARGET)),
        ([Projection(onto_unit_ball)], onto_unit_ball(TARGET)),
    ],
    ids=["free", "a fixed variable", "an equality", "ball", "projection"],
)
def test_each_variant_solves_a_small_problem(constraints, solution, variant):
    # A random line through a point of a sphere seldom both enters the ball and descends, so (1, 1) stalls sooner.
    on_sphere = np.linalg.norm(solution) == pytest.approx(1)
    least = distance_to_target(solution) + (0.1 if on_sphere and variant == VARIANTS["(1, 1)"] else 1e-3)
    optimizer = classic(Problem(4, constraints, x0=0), target_value=least, max_evaluations=1000, **variant)
    run(optimizer, distance_to_target)
    assert optimizer.stop_reason == "target"


@every_variant
def test_a_run_that_is_saved_and_loaded_at_every_step_is_the_same_to_the_bit(variant):
    problem = Problem(4, [Box(0, 1), Linear([[1, 1, 1, 1]], 1, 1), Ball(0, 0.7)], scale=[1, 2, 1, 0.5])
    unbroken = [x.tobytes() for x, _ in run(classic(problem, max_evaluations=60, **variant), unreliable)[0]]
    optimizer, points = classic(problem, max_evaluations=60, **variant), []
    while asked := optimizer.ask():
        points += [x.tobytes() for x in asked]
        optimizer = Optimizer.from_arrays(optimizer.to_arrays())
        optimizer.tell([unreliable(x) for x in asked])
        optimizer = Optimizer.from_arrays(optimizer.to_arrays())
    assert points == unbroken


@every_variant
def test_noise_and_a_failure_in_twenty_do_not_stop_progress(variant):
    optimizer = classic(Problem(4, [Box(-1, 1)], x0=0), **variant)
    run(optimizer, unreliable)
    assert distance_to_target(optimizer.best.x) < 1e-3


@every_variant
@pytest.mark.parametrize(
    ("objective", "reason"),
    [
        (lambda x: 3.0, "converged"),
        (lambda x: -x.sum(), "budget"),
        (lambda x: np.nan, "evaluations_failing"),
        (lambda x: 1e308 * np.sign(x[0] - 1) ** 2, "converged"),
    ],
    ids=["constant", "unbounded", "always failing", "huge values"],
)
def test_a_hopeless_objective_ends_the_run_with_finite_points(objective, reason, variant):
    optimizer = classic(Problem(4, x0=1), **variant)
    points, _ = run(optimizer, objective)
    assert optimizer.stop_reason == reason
    assert np.isfinite([x for x, _ in points]).all()


def test_feasible_samples_stay_on_a_simplex_that_is_known_only_by_its_projection():
    optimizer = classic(Problem(4, [Projection(onto_simplex)]), feasible_samples=True, max_evaluations=150)
    points = np.array([x for x, _ in run(optimizer, distance_to_target)[0]])
    assert points.min() >= -1e-12
    assert points.sum(axis=1) == pytest.approx(1, abs=1e-11)
    assert optimizer.best.value < distance_to_target(onto_simplex(TARGET)) + 1e-2


def test_the_slice_form_stalls_at_a_vertex_that_the_shadow_form_leaves():
    runs = {form: classic(Problem(40, [Box(0, 1)], x0=0), subproblem=form) for form in ("slice", "shadow")}
    for optimizer in runs.values():
        run(optimizer, lambda x: -x.sum())
    assert runs["slice"].best.value == 0
    assert runs["shadow"].best.value < -2


def test_a_step_that_a_bound_stops_lands_on_it_exactly():
    optimizer = classic(Problem(1, [Box(1e-4, 1)], x0=0.5))
    run(optimizer, lambda x: x[0])
    assert optimizer.best.x[0] == 1e-4


def test_the_radius_follows_the_ratio_and_every_constant():
    constants = {"shrink_factor": 0.3, "growth_factor": 3.0, "shrink_below": 0.4, "grow_above": 0.6, "growth_until": 12}
    radii = {"initial_radius": 0.01, "max_radius": 0.2, "min_radius": 1e-3}
    optimizer = classic(Problem(4, x0=0), **constants, **radii)
    radius, iterations = 0.01, run(optimizer, distance_to_target)[1]
    for count, iteration in enumerate(iterations):
        factor = 0.3 if iteration.ratio < 0.4 else 3.0 if iteration.ratio > 0.6 and count < 12 else 1.0
        radius = min(factor * radius, 0.2)
        assert iteration.radius == radius
    assert optimizer.stop_reason == "converged"
    assert iterations[-1].radius < 1e-3 <= iterations[-2].radius


def test_an_untrusted_model_shrinks_the_same_directions_until_a_refresh():
    optimizer = classic(Problem(4, x0=0), criticality_factor=1e-9, refresh_period=2, max_evaluations=10)
    points, iterations = run(optimizer, distance_to_target)
    first, second, third = np.array([x for x, _ in points[1:]]).reshape(3, 3, 4)
    assert [iteration.outcome for iteration in iterations] == ["no_step"] * 3
    assert second == pytest.approx(first / 2)
    assert third != pytest.approx(first / 4)


def test_reuse_saves_evaluations_between_refreshes():
    iterations = run(classic(Problem(4, x0=0), random_directions=1, refresh_period=3), distance_to_target)[1]
    assert np.diff([iteration.evaluations for iteration in iterations[:7]]).tolist() == [2, 2, 4, 2, 2, 4]


@every_variant
def test_no_point_is_paid_for_twice(variant):
    points, _ = run(classic(Problem(4, x0=0), max_evaluations=60, **variant), distance_to_target)
    assert len({np.round(x, 12).tobytes() for x, _ in points}) == 60


def test_a_scale_is_a_change_of_units():
    units = np.array([2.0**-20, 1, 2.0**10, 4])
    plain = run(classic(Problem(4, [Box(0, 1)], x0=0.5), max_evaluations=60), distance_to_target)[0]
    problem = Problem(4, [Box(0, units)], x0=0.5 * units, scale=units)
    scaled = run(classic(problem, max_evaluations=60), lambda x: distance_to_target(x / units))[0]
    assert np.array([x / units for x, _ in scaled]) == pytest.approx(np.array([x for x, _ in plain]), abs=1e-9)


def test_the_method_carries_on_from_a_better_point_of_the_users():
    optimizer = classic(Problem(4, x0=5), initial_radius=0.01)
    for _ in range(2):
        optimizer.tell([distance_to_target(x) for x in optimizer.ask()])
    optimizer.add_point(TARGET, 0.0)
    assert [np.linalg.norm(x - TARGET) for x in optimizer.ask()] == pytest.approx([0.01] * 3)
