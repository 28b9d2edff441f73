import numpy as np
import pytest
from hypothesis import given, strategies
from scipy import optimize, sparse

from clarsta_core import Ball, Box, Halfspace, Linear, state
from clarsta_core.sets import Region, build_region, polyhedron
from tests.core.sets.random_sets import differences, onto_simplex, random_set, seeded, seeds, violation

pytestmark = pytest.mark.filterwarnings("error")
distances = strategies.sampled_from([1e-6, 1, 1e3, 1e9])
decades = strategies.sampled_from([0, 3])


def drawn(seed, distance, spread, **kind):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng, **kind)
    region, scale = build_region(n, constraints, near=inside), unit * 10 ** rng.uniform(-spread, spread, n)
    x = region.project(inside + unit * rng.normal(size=n), unit) + distance * scale * rng.normal(size=n)
    return rng, constraints, region, x, scale


@seeded
@given(seeds, distances, decades)
def test_a_projection_is_feasible_and_projecting_it_again_changes_nothing(seed, distance, spread):
    _, constraints, region, x, scale = drawn(seed, distance, spread, dimensions=(1, 2, 3, 5, 15, 45))
    y = region.project(x, scale)
    assert region.contains(y)
    assert violation(constraints, y) <= max(1e-9, 4e-15 * np.linalg.norm(y))
    assert np.array_equal(region.project(y, scale), y)


@seeded
@given(seeds, distances, decades)
def test_no_feasible_point_is_nearer_than_the_projection(seed, distance, spread):
    rng, _, region, x, scale = drawn(seed, distance, spread)
    y = region.project(x, scale)
    least = np.linalg.norm((x - y) / scale)
    rounding = 1e-11 * np.linalg.norm((np.abs(y) + np.abs(region.interior) + scale.max()) / scale)
    nearby = [region.project(y + share * least * scale * rng.normal(size=len(x)), scale) for share in (1e-3, 0.3)]
    for other in (region.interior, *nearby):
        assert np.linalg.norm((x - other) / scale) >= (1 - 1e-6) * least - rounding


@seeded
@given(seeds)
def test_a_loaded_region_projects_to_the_same_bits(seed):
    _, _, region, x, scale = drawn(seed, 1, 3)
    loaded = state.from_arrays(Region, state.to_arrays(region))
    assert loaded.project(x, scale).tobytes() == region.project(x, scale).tobytes()


@seeded
@given(seeds)
def test_a_projection_in_some_variables_is_feasible_with_the_others_held(seed):
    rng, _, region, x, scale = drawn(seed, 1, 0)
    held, movable = region.project(x, scale), np.flatnonzero(rng.random(len(x)) < 0.7)
    if len(movable):
        target = (held + scale * rng.normal(size=len(x)))[movable]
        moved = held.copy()
        moved[movable] = region.restricted(held, movable).project(target, scale[movable])
        assert region.contains(moved)
        before, after = (np.linalg.norm((point[movable] - target) / scale[movable]) for point in (held, moved))
        assert after <= before * (1 + 1e-9)


@pytest.mark.parametrize("distance", [1, 1e4])
def test_the_simplex_agrees_with_the_sorting_formula_and_its_zeros_are_exact(distance):
    x = distance * np.random.default_rng(1).normal(size=200)
    y = build_region(200, [Box(0), Linear([np.ones(200)], 1, 1)]).project(x)
    assert y == pytest.approx(onto_simplex(x), abs=1e-11)
    assert np.array_equal(y == 0, onto_simplex(x) == 0)


@pytest.mark.parametrize("n", [10, 100, 1000], ids=["active set", "dense rows", "sparse rows"])
def test_an_ordering_agrees_with_isotonic_regression_and_meets_its_bounds_exactly(n):
    rng = np.random.default_rng(n)
    x, scale = np.linspace(-1, 2, n) + 0.3 * rng.normal(size=n), 10 ** rng.uniform(-1, 1, n)
    y = build_region(n, [Box(0, 1), Linear(differences(n), 0)]).project(x, scale)
    expected = np.clip(optimize.isotonic_regression(x, weights=scale**-2).x, 0, 1)
    assert y == pytest.approx(expected, abs=1e-11)
    assert np.array_equal((y == 0) | (y == 1), (expected == 0) | (expected == 1))


def test_a_few_dense_rows_need_no_library_solver_and_agree_with_one(monkeypatch):
    rng = np.random.default_rng(2)
    region, x = build_region(100, [Box(0, 1), Linear(rng.random((12, 100)), None, 10)]), rng.normal(0.5, 1, 100)
    with monkeypatch.context() as patch:
        patch.setattr(polyhedron, "dual_newton", lambda *_: None)
        expected = region.project(x)
    monkeypatch.setattr(polyhedron, "by_least_squares", None)
    monkeypatch.setattr(polyhedron, "by_interior_point", None)
    assert region.project(x) == pytest.approx(expected, abs=1e-11)


def test_the_promise_holds_even_when_every_solver_fails(monkeypatch):
    constraints = [Box(0, 1), Linear([[1, 1, 1], [1, -1, 0]], [1, 0], [1, 0.1])]
    region = build_region(3, constraints)
    monkeypatch.setattr(polyhedron, "_solutions", lambda _: iter(()))
    assert violation(constraints, region.project(np.array([5.0, -3.0, 1.0]))) <= 1e-9


@pytest.mark.parametrize("count", [2, 3, 4])
def test_where_several_balls_bind_the_projection_is_their_common_corner(count):
    region = build_region(count + 1, [Ball(center, 1.5) for center in np.eye(count + 1)[:count]])
    expected = np.append(np.full(count, 1 / count), np.sqrt(1.5**2 - (1 - 1 / count)))
    assert region.project(expected + 5 * np.eye(count + 1)[-1]) == pytest.approx(expected, abs=1e-11)


def test_a_ball_meets_a_bound_and_a_row_where_geometry_says():
    x = np.array([-3.0, 0.0, 4.0])
    assert build_region(3, [Ball(0, 5), Box([4, None, None])]).project(x) == pytest.approx([4, 0, 3], abs=1e-14)
    on_diagonal = build_region(3, [Ball(0, 1), Halfspace([-1, 0, 1], 0)]).project(10 * x)
    assert on_diagonal == pytest.approx([0.5**0.5, 0, 0.5**0.5], abs=1e-12)


def test_a_point_inside_comes_back_itself_and_one_that_is_not_finite_comes_back_feasible():
    for constraints in ([], [Box(0, 1)], [Ball(0, 1)], [Box(0, 1), Linear([[1, 1], [1, -1]], None, [1, 0.5])]):
        region, inside = build_region(2, constraints), np.array([0.3, 0.1])
        assert region.project(inside) is inside
        for wild in ([np.nan, 5], [np.inf, -np.inf], [1e308, 1e308]):
            y = region.project(np.array(wild))
            assert np.isfinite(y).all()
            assert violation(constraints, y) <= 1e-9


def test_the_tolerance_shrinks_with_a_small_problem_and_bounds_have_none():
    large, small = (build_region(2, [Box(0, size), Halfspace(1, size)]) for size in (4, 4e-12))
    assert large.contains(np.array([2, 2 + 1e-9]))
    assert not large.contains(np.array([2, 2 + 2e-9]))
    assert not large.contains(np.array([-5e-324, 1]))
    assert not small.contains(np.array([2e-12, 2.00001e-12]))


@pytest.mark.parametrize(
    ("n", "constraints"),
    [
        (100_000, [Box(0, 1), Ball(0, 10)]),
        (10_000, [Box(0, 1), Linear(differences(10_000), -0.01, 0.01)]),
        (10_000, [Box(0, 1), Linear(sparse.kron(sparse.eye(5000), np.ones((1, 2))), 1, 1)]),
    ],
    ids=["box and ball", "rate limits", "5000 equalities"],
)
def test_large_sets_are_projected_on_and_keep_no_square_array(n, constraints):
    region = build_region(n, constraints)
    assert violation(constraints, region.project(np.random.default_rng(3).normal(size=n))) <= 1e-9
    assert sum(array.size for array in state.to_arrays(region).values()) < 20 * n
