"""What is found once: the interior point, the hull, hidden equalities and emptiness."""

import numpy as np
import pytest
from hypothesis import given
from scipy import sparse

from clarsta_core import Ball, Box, Halfspace, InvalidInput, Linear
from clarsta_core.sets import build_region
from tests.core.sets.random_sets import differences, random_set, seeded, seeds, violation

pytestmark = pytest.mark.filterwarnings("error")


@seeded
@given(seeds)
def test_the_interior_point_has_room_both_ways_along_the_hull_and_no_known_point_is_lost(seed):
    n, constraints, inside, unit = random_set(np.random.default_rng(seed))
    region = build_region(n, constraints)
    basis = region.hull().basis
    assert violation(constraints, region.interior) <= 1e-9
    assert basis.shape == (region.free_dimension, n)
    assert (region.room(region.interior, sparse.vstack((basis, -basis), format="csr")) > 0).all()
    assert region.project(inside, unit) / unit == pytest.approx(inside / unit, abs=1e-6)


@seeded
@given(seeds)
def test_room_ends_at_the_boundary_for_dense_and_sparse_directions(seed):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng)
    region = build_region(n, constraints, near=inside)
    directions = region.tangent(unit * rng.normal(size=(4, n)), unit)
    room = region.room(region.interior, directions)
    assert region.room(region.interior, sparse.csr_array(directions)) == pytest.approx(room, rel=1e-6)
    for length, direction in zip(room, directions, strict=True):
        assert region.contains(region.interior + min(0.999999 * length, 100) * direction)
        assert length == np.inf or violation(constraints, region.interior + 1.001 * length * direction) > 0


@pytest.mark.parametrize(
    ("n", "constraints", "free_dimension"),
    [
        (2, [Linear([[1, 1], [1, 1]], 1, 1)], 1),
        (2, [Halfspace([1, 1], 1), Halfspace([-3, -3], -3)], 1),
        (3, [Linear([[1, -1, 0], [0, 1, -1], [-1, 0, 1]], 0)], 1),
        (3, [Linear([[1, 1, 0], [0, 1, 1], [1, 2, 1]], [1, 1, 2], [1, 1, 2])], 1),
        (3, [Box(0, 1), Halfspace([1, 1, 0], 0)], 1),
        (3, [Box(0.1), Halfspace(1, 0.3)], 0),
        (3, [Box(1e-12), Linear([[1, 1, 0]], 0, 0), Box(None, 1)], 1),
        (4, [Box(0, 1), Linear([[1, 1, 1, 1]], 0.999, 1)], 4),
        (2, [Box(1), Halfspace(1, 2 + 1e-7)], 2),
        (4, [Box(0, 1), Halfspace(1, 1e-12)], 4),
        (2, [Linear([[0, 0]], -1, 1), Box(-1e20, 1e20), Ball(0, 1e20)], 2),
        (400, [Linear(sparse.vstack((differences(400), differences(400)[::2])), 0, 0)], 1),
    ],
    ids=[
        *("an equality twice", "a pair of inequalities", "a cycle", "a dependent row", "a face of the box"),
        *("a corner, up to rounding", "missed within the tolerance", "narrow", "tiny", "tiny units", "no limits"),
        "many sparse equalities",
    ],
)
def test_the_dimension_of_the_hull_is_found(n, constraints, free_dimension):
    region = build_region(n, constraints, near=np.ones(n))
    assert region.free_dimension == free_dimension
    assert region.contains(region.interior)


def test_variables_that_the_rows_determine_become_fixed_and_one_entry_rows_become_bounds():
    region = build_region(3, [Linear([[1, 1, 0], [1, -1, 0], [0, 0, -2]], [1, 0, -4], [1, 0, 2])])
    assert region.is_box
    assert region.lower == pytest.approx([0.5, 0.5, -1])
    assert region.upper == pytest.approx([0.5, 0.5, 2])


@pytest.mark.parametrize(
    ("constraints", "point"),
    [
        ([Ball([3, 4], 0)], [3, 4]),
        ([Ball(0, 1), Ball([1.2, 1.6], 1)], [0.6, 0.8]),
        ([Ball(0, 1), Halfspace([-3, -4], -5)], [0.6, 0.8]),
        ([Ball(0, 1), Box([1, None])], [1, 0]),
    ],
)
def test_a_ball_that_only_touches_leaves_one_point(constraints, point):
    region = build_region(2, constraints)
    assert region.free_dimension == 0
    assert region.project(np.array([7.0, -2.0])) == pytest.approx(point, abs=1e-12)


def test_huge_bounds_do_not_carry_the_interior_point_far_from_the_start():
    for constraints in ([Box(0, 1e15)], [Box(0, 1e15), Halfspace([1, -1], 0)]):
        assert np.abs(build_region(2, constraints, near=np.array([2.0, 2.0])).interior - 2).max() < 5


def test_the_hull_eliminates_the_preferred_variable():
    hull = build_region(3, [Linear([[1, 2, 1]], 1, 1)]).hull(np.array([0.1, 0.1, 5.0]))
    assert hull.independent.tolist() == [0, 1]
    assert hull.basis.toarray() == pytest.approx(np.array([[1, 0, -1], [0, 1, -2]]))


def test_a_long_recurrence_gets_a_sparse_basis_that_keeps_its_equalities():
    steps = 1000
    states = sparse.diags_array([-0.9, 1], offsets=[0, 1], shape=(steps, steps + 1))
    rows = sparse.hstack((states, -sparse.eye_array(steps)), format="csr")
    region = build_region(2 * steps + 1, [Box(-1, 1), Linear(rows, 0, 0)])
    assert abs(rows @ region.hull().basis.T).max() < 1e-12
    assert region.hull().basis.nnz < 10 * steps
    assert np.abs(rows @ region.tangent(np.ones(2 * steps + 1), np.linspace(1, 100, 2 * steps + 1))).max() < 1e-12


@pytest.mark.parametrize(
    ("constraints", "named", "words"),
    [
        ([Box(None, 0), Ball(0, 9), Box(1)], [0, 2], "variable 0 must be at least 1.0 and at most 0.0"),
        ([Halfspace([1, 0], 0), Box(1)], [0, 1], "constraint 0 and constraint 1"),
        ([Box(-9, 9), Ball(0, 1), Ball([3, 0], 1)], [1, 2], "constraint 1 and constraint 2"),
        ([Ball(0, 1), Ball([2 + 1e-7, 0], 1)], [0, 1], "empty"),
        ([Box(0, 1), Linear([[0, 0]], 1)], [1], "no point meets constraint 1"),
        ([Linear([[1, 1], [1, 0], [1, -1], [2, 1]], [1, -5, 0, 9], [1, 5, 0, 9])], [0], "rows "),
        ([Box(0), Linear([[1, -1], [1, 1], [1, 2]], None, [5, -1e-3, 9])], [0, 1], "constraint 1 (row 1)"),
    ],
)
def test_an_empty_set_is_refused_naming_only_the_constraints_that_conflict(constraints, named, words):
    with pytest.raises(InvalidInput) as caught:
        build_region(2, constraints)
    assert [issue.path for issue in caught.value.issues] == [("constraints", position) for position in named]
    assert words in str(caught.value)


def test_an_analysis_that_runs_out_of_time_is_refused():
    with pytest.raises(InvalidInput, match="within the limit of 1e-06 s"):
        build_region(1000, [Box(0, 1), Linear(differences(1000), 0)], seconds=1e-6)
