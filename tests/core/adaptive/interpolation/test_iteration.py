"""The engine alone, without the final check that follows it in the default method."""

from collections import Counter

import numpy as np
import pytest

from clarsta_core import Ball, Box, Linear, Parameters, Point, Problem, Projection, Round, state
from clarsta_core.adaptive.interpolation import ValueInterpolation
from clarsta_core.preparation import prepare
from tests.core.support import rosenbrock


class Trip:
    """Runs the engine until it ends, and holds every point to the promise of feasibility."""

    def __init__(self, objective, problem, reload=False, **parameters):
        self.context, x0, *_ = prepare(problem, Parameters(seed=1, **parameters), None)
        self.engine = ValueInterpolation.begin(self.context, start := Point(x0, objective(x0)), start.value)
        self.points, self.values, self.sizes, self.iterates = [], [], [], [x0]
        while len(self.points) < 150 * (len(x0) + 1) and isinstance(points := self.engine.propose(self.context), Round):
            assert all(map(self.context.region.contains, points))
            if reload:
                self.engine = state.from_arrays(ValueInterpolation, state.to_arrays(self.engine))
            self.points += points
            self.values += map(objective, points)
            self.sizes.append(len(points))
            self.engine.absorb(self.context, points, np.array(self.values[-len(points) :]))
            self.iterates.append(self.engine.incumbent.x)
        self.x, self.value = self.engine.incumbent.x, self.engine.incumbent.value


def distance_to(target):
    return lambda x: float(np.sum((x - target) ** 2))


def onto_ball(x):
    return x / max(np.linalg.norm(x), 1)


SETS = {
    "a corner of a box": ([Box(0, 1)], [1, 1, 1]),
    "a fixed variable": ([Box([0, 0.5, 0], [1, 0.5, 1])], [0, 0.5, 1]),
    "a vertex of a simplex": ([Box(0), Linear([[1, 1, 1]], 1, 1)], [0, 1, 0]),
    "a thin slab": ([Box(-1, 1), Linear([[1, 2, 1]], 0, 1e-6)], [0, 0, 0]),
    "the tip of a pyramid": ([Linear([[1, 0, 0.1], [-1, 0, 0.1], [0, 1, 0.1], [0, -1, 0.1]], 0)], [0, 0, 0]),
    "the edge of a ball": ([Ball(0, 1)], [-1, 0, 0]),
    "a lens in a plane": ([Ball([0.9, 0, 0], 1), Ball([-0.9, 0, 0], 1), Linear([[1, 1, 1]], 0, 0)], [0, 0, 0]),
    "a round projection": ([Projection(onto_ball)], [0, 1, 0]),
    "a projection with corners": ([Projection(lambda x: np.clip(x, 0, 1))], [0, 1, 0]),
}


@pytest.mark.parametrize("parallelism", [1, 4])
@pytest.mark.parametrize("name", SETS)
def test_the_nearest_point_of_every_kind_of_set_is_found_from_inside(name, parallelism):
    target = np.array([0.7, -0.4, 1.3])
    trip = Trip(distance_to(target), Problem(3, *SETS[name]), parallelism=parallelism)
    assert trip.value == pytest.approx(distance_to(target)(trip.context.region.project(target)), abs=1e-7)
    assert len(trip.points) < 100


def test_a_bound_that_binds_is_met_exactly():
    assert Trip(np.sum, Problem(3, [Box(1e-4, 0.7)], [0.3, 0.1, 0.6])).x.tolist() == [1e-4] * 3


def test_a_rotated_valley_of_condition_1e8_is_solved():
    root = np.linalg.qr(np.random.default_rng(0).normal(size=(5, 5)))[0] * np.logspace(0, 4, 5)
    trip = Trip(lambda x: float(np.sum(((x - 1) @ root) ** 2)), Problem(5, x0=0))
    assert trip.x == pytest.approx(np.ones(5), abs=1e-3)
    assert len(trip.points) < 200


def test_the_units_of_x_and_f_change_nothing():
    units = 2.0 ** np.array([-30, 25])
    plain = Trip(rosenbrock, Problem(2, [Box(-2, 2)], [-1.2, 1]))
    scaled = Trip(
        lambda x: 2.0**-60 * rosenbrock(x / units), Problem(2, [Box(-2 * units, 2 * units)], units * [-1.2, 1])
    )
    assert np.array(scaled.points[:20]) / units == pytest.approx(np.array(plain.points[:20]), abs=1e-6)
    assert scaled.x / units == pytest.approx([1, 1], abs=1e-6)


def test_a_constant_function_is_left_at_once():
    assert len(Trip(lambda x: 3.0, Problem(4, x0=0)).points) <= 8


@pytest.mark.parametrize("outside", [np.nan, 2.7e19])
def test_steps_slide_along_the_edge_of_a_failing_region(outside):
    trip = Trip(lambda x: distance_to([1, 2])(x) if x @ x <= 1 else outside, Problem(2, x0=0))
    assert trip.value == pytest.approx((np.sqrt(5) - 1) ** 2, abs=1e-3)
    assert max(Counter(x.tobytes() for x in trip.points).values()) <= 2


def test_a_start_on_the_edge_of_a_failing_region_leads_to_the_best_point_of_that_edge():
    trip = Trip(lambda x: distance_to([1, 2, 1])(x) if x[0] <= 0 else np.nan, Problem(3, x0=0))
    assert trip.value == pytest.approx(1, abs=1e-6)


def test_one_failure_in_five_only_slows_the_run():
    rng = np.random.default_rng(3)
    trip = Trip(lambda x: np.nan if x.any() and rng.random() < 0.2 else rosenbrock(x), Problem(2, x0=0))
    assert trip.value < 1e-10


def test_under_noise_the_incumbent_is_better_than_one_reading_could_tell():
    rng, truth = np.random.default_rng(0), distance_to([0.5, -1, 1])
    trip = Trip(lambda x: truth(x) + 0.01 * rng.normal(), Problem(3, [Box(-2, 2)]))
    assert trip.engine.noise_deviation == pytest.approx(0.01, rel=0.6)
    assert truth(trip.x) < 0.005


def test_the_tip_of_a_cone_is_not_taken_for_noise():
    center, weights = np.linspace(-1, 1, 6), np.arange(1.0, 7)
    trip = Trip(lambda x: float(np.sqrt(weights @ (x - center) ** 2)), Problem(6, [Box(-2, 2)]))
    assert trip.engine.loudest < 1e-9
    assert trip.value == min(trip.values)  # under noise it would be the model's estimate
    assert min(trip.values[:140]) < 1e-3


def test_four_workers_need_under_half_the_rounds():
    serial, parallel = (Trip(rosenbrock, Problem(4, x0=0), parallelism=workers) for workers in (1, 4))
    assert max(parallel.sizes) == 4
    assert parallel.value < 1e-10
    assert len(parallel.sizes) < len(serial.sizes) / 2


@pytest.mark.parametrize("parallelism", [1, 4])
def test_no_step_is_longer_than_max_radius(parallelism):
    problem = Problem(2, x0=0, scale=1)
    trip = Trip(rosenbrock, problem, max_radius=0.05, parallelism=parallelism)
    assert 0.04 < np.linalg.norm(np.diff(trip.iterates, axis=0), axis=1).max() <= 0.05 + 1e-9
    assert trip.value < 1e-10


def test_a_large_min_radius_ends_the_run_sooner():
    coarse, fine = (Trip(rosenbrock, Problem(2, x0=0), min_radius=radius) for radius in (0.01, 1e-12))
    assert len(coarse.points) < len(fine.points)


def test_a_run_that_is_saved_and_loaded_at_every_round_hands_out_the_same_points():
    problem = Problem(3, [Ball(0, 1), Linear([[1, 1, 1]], None, 1)], 0)
    unbroken, broken = (Trip(rosenbrock, problem, reload, parallelism=2) for reload in (False, True))
    assert np.array_equal(unbroken.points, broken.points)


def test_the_run_carries_on_from_an_adopted_point():
    def two_basins(x):
        return min(distance_to([1, 1])(x), distance_to([-40, 30])(x) - 5)

    trip = Trip(two_basins, Problem(2, x0=0), max_evaluations=50)
    offered = np.array([-39.0, 29.0])
    trip.engine.adopt(trip.context, Point(offered, two_basins(offered)))
    while isinstance(points := trip.engine.propose(trip.context), Round):
        trip.engine.absorb(trip.context, points, np.array([two_basins(x) for x in points]))
    assert trip.engine.incumbent.x == pytest.approx([-40, 30])
