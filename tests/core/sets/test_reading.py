import numpy as np
import pytest
from scipy import sparse

from clarsta_core import Ball, Box, Halfspace, InvalidInput, Linear, Projection
from clarsta_core.sets import build_region

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("constraint", "path", "words"),
    [
        (Halfspace([1, 2], 0), ("normal",), "has 2 numbers, but the dimension is 3"),
        (Halfspace([1, np.inf, 0], 0), ("normal", 1), "finite"),
        (Halfspace(1, np.nan), ("offset",), "must be a number"),
        (Halfspace(1, -np.inf), ("offset",), "finite"),
        (Box([0, 2, 0], 1), ("lower", 1), "above upper"),
        (Box(2, 1), ("lower",), "above upper"),
        (Box([0, np.nan, 0]), ("lower", 1), "finite"),
        (Box(np.inf), ("lower",), "finite"),
        (Box(None, "high"), ("upper",), "a number or a list of numbers"),
        (Box([[0, 0, 0]]), ("lower",), "flat list"),
        (Ball(0, -1), ("radius",), "negative"),
        (Ball(0, [1, 2]), ("radius",), "must be a number"),
        (Ball([0, None, 0], 1), ("center", 1), "finite"),
        (Ball(1j, 1), ("center",), "a number or a list of numbers"),
        (Linear([[1, 2, 3], [1, 2]], 0), ("matrix", 1), "has 2 numbers"),
        (Linear([[1, 2, np.nan]], 0), ("matrix", 0, 2), "finite"),
        (Linear(sparse.eye_array(4), 0), ("matrix",), "needs 3 columns"),
        (Linear(np.eye(3), [0, 0]), ("lower",), "the matrix has 3 rows"),
        (Projection("nearest"), ("project",), "must be a function"),
        ({"type": "box"}, (), "but is a dict"),
    ],
)
def test_a_faulty_constraint_is_refused_by_field_and_cause(constraint, path, words):
    with pytest.raises(InvalidInput) as caught:
        build_region(3, [Box(-5, 5), constraint])
    (issue,) = caught.value.issues
    assert issue.path == ("constraints", 1, *path)
    assert words in issue.detail


def test_every_faulty_constraint_is_reported_at_once():
    with pytest.raises(InvalidInput) as caught:
        build_region(2, [Ball(0, -1), Box(0, 1), Box(1, 0)])
    assert [issue.path[1] for issue in caught.value.issues] == [0, 2]


def test_none_an_infinity_and_1e20_all_mean_no_limit():
    region = build_region(4, [Box([None, -np.inf, -1e20, 0]), Halfspace(1, 1e30), Linear(np.eye(4)), Linear([])])
    assert region.is_box
    assert region.lower.tolist() == [-np.inf, -np.inf, -np.inf, 0]


@pytest.mark.parametrize("factor", [1e-200, 1, 1e19])
def test_a_row_means_the_same_at_any_size(factor):
    region = build_region(2, [Halfspace([factor, factor], factor)])
    assert region.project(np.array([1.0, 1.0])) == pytest.approx([0.5, 0.5])


def test_repeated_sparse_entries_add_up_and_the_users_arrays_stay_as_they_were():
    matrix = sparse.csr_array(([1.0, 1.0, 2.0], [0, 0, 1], [0, 3]), shape=(1, 2))
    assert build_region(2, [Linear(matrix, None, 2)]).project(np.ones(2)) == pytest.approx([0.5, 0.5])
    assert matrix.data.tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    "constraints", [[Ball(0, 1)] * 1000, [Box(0, 1)] * 1000, [Linear(sparse.coo_array((10**12, 100_000)), 0)]]
)
def test_a_short_statement_of_a_huge_set_is_refused_before_it_takes_the_memory(constraints):
    with pytest.raises(InvalidInput, match="past 10,000,000 numbers"):
        build_region(100_000, constraints)
