"""Sets given by the user's own projection function."""

import numpy as np
import pytest

from clarsta_core import Ball, Box, Halfspace, InvalidInput, Linear, Projection, state
from clarsta_core.sets import Region, build_region
from tests.core.sets.random_sets import onto_simplex, onto_unit_ball

pytestmark = pytest.mark.filterwarnings("error")


def onto_semidefinite(x):
    matrix = x.reshape(3, 3)
    values, vectors = np.linalg.eigh((matrix + matrix.T) / 2)
    return ((vectors * np.maximum(values, 0)) @ vectors.T).ravel()


@pytest.mark.parametrize("near", [None, 50.0])
@pytest.mark.parametrize(
    ("n", "project", "free_dimension"),
    [
        (5, lambda x: x, 5),
        (5, onto_unit_ball, 5),
        (200, lambda x: np.maximum(x, 0), 200),
        (3, lambda x: np.clip(x, [0, 2, 0], [1e-3, 2, 1e3]), 2),
        (4, lambda x: np.clip(x, 1e-9, 2e-9), 4),
        (3, onto_simplex, 2),
        (300, onto_simplex, 299),
        (9, onto_semidefinite, 6),
        (6, lambda x: np.full(6, x.mean()), 1),
        (2, lambda _: [1, 2], 0),
    ],
    ids=["space", "ball", "orthant", "flat box", "tiny box", "simplex", "large simplex", "cone", "line", "point"],
)
def test_the_hull_and_an_interior_point_are_found_from_the_function_alone(n, project, free_dimension, near):
    region = build_region(n, [Projection(project)], near=None if near is None else near * np.cos(np.arange(n)))
    assert region.free_dimension == free_dimension
    assert region.contains(region.interior)
    directions = region.tangent(np.random.default_rng(0).normal(size=(4, n)))
    assert free_dimension == 0 or (region.room(region.interior, directions) > 1e-11).all()


def test_alone_the_projection_is_the_functions_own_result():
    x = np.random.default_rng(1).normal(size=20)
    assert np.array_equal(build_region(20, [Projection(onto_simplex)]).project(x), onto_simplex(x))


@pytest.mark.parametrize("scale", [None, np.array([1, 3, 0.5, 2])])
@pytest.mark.parametrize("others", [[], [Box(0.1)], [Linear([[1, 1, 1, 1]], 1, 1), Halfspace([1, -1, 0, 0], 0)]])
def test_with_other_sets_or_a_scale_it_agrees_with_the_same_set_stated_directly(others, scale):
    custom, stated = (build_region(4, [ball, *others]) for ball in (Projection(onto_unit_ball), Ball(0, 1)))
    for x in 2 * np.random.default_rng(2).normal(size=(3, 4)):
        y = custom.project(x, scale)
        assert custom.contains(y)
        assert stated.contains(y)
        assert y == pytest.approx(stated.project(x, scale), abs=1e-6)


def test_room_and_restriction_agree_with_the_same_set_stated_directly():
    custom, stated = (build_region(3, [ball]) for ball in (Projection(onto_unit_ball), Ball(0, 1)))
    x, directions, movable = np.array([0.6, 0.1, 0]), np.random.default_rng(3).normal(size=(5, 3)), np.array([1, 2])
    assert custom.room(x, directions) == pytest.approx(stated.room(x, directions), rel=1e-9)
    assert custom.restricted(x, movable).project(np.array([0, 5.0])) == pytest.approx([0, 0.8], abs=1e-6)


def test_room_is_finite_from_a_point_that_is_all_but_the_origin():
    region = build_region(2, [Projection(onto_unit_ball)])
    assert region.room(np.full(2, 1e-17), np.eye(2)) == pytest.approx([1, 1])


def test_a_function_that_changes_its_argument_harms_nothing():
    region, x = build_region(2, [Projection(lambda x: np.clip(x, 0, 1, out=x))]), np.array([2.0, -1.0])
    assert region.project(x).tolist() == [1, 0]
    assert x.tolist() == [2, -1]


@pytest.mark.parametrize(
    ("constraints", "words"),
    [
        ([Projection(lambda x: x[:1])], "must return 2 finite numbers"),
        ([Projection(lambda x: x * np.nan)], "must return 2 finite numbers"),
        ([Projection(lambda x: x / 2)], "not the projection on a convex set"),
        ([Projection(lambda x: (x + 1e-9) / np.linalg.norm(x + 1e-9))], "not the projection on a convex set"),
        ([Projection(onto_unit_ball), Box(2)], "does not meet the other constraints"),
        ([Projection(onto_simplex), Linear([[1, 1]], 2, 2)], "constraint 0 and constraint 1"),
        ([Projection(onto_unit_ball), Projection(onto_simplex)], "second Projection"),
    ],
)
def test_a_function_that_cannot_serve_is_refused(constraints, words):
    with pytest.raises(InvalidInput, match=words):
        build_region(2, constraints)


def test_a_loaded_region_needs_the_function_again_and_only_then():
    loaded = state.from_arrays(Region, state.to_arrays(build_region(2, [Projection(onto_unit_ball)])))
    with pytest.raises(InvalidInput, match="is missing"):
        loaded.attach(None)
    loaded.attach(onto_unit_ball)
    assert loaded.project(np.array([0, 3.0])).tolist() == [0, 1]
    with pytest.raises(InvalidInput, match="has no Projection"):
        build_region(2, []).attach(onto_unit_ball)
