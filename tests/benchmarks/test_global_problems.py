import numpy as np
import pytest

from benchmarks.compare.runs import Records
from benchmarks.problems.rugged import DEVELOPED_WITH, UNSEEN, bbob_names, bbob_problem, own_rugged_problems


@pytest.mark.parametrize("make", DEVELOPED_WITH + UNSEEN)
def test_each_of_our_shapes_is_lowest_where_it_says(make):
    rng = np.random.default_rng(0)
    shape = make(3, rng)
    assert shape(np.zeros(3)) == pytest.approx(0, abs=1e-12)
    assert min(map(shape, rng.uniform(-0.5, 0.5, (50, 3)))) > 0


def test_every_problem_has_recorded_peers():
    assert {len(Records("rugged").of(name)) for name in bbob_names()} == {4}
    assert {len(Records("rugged-own").of(problem.name)) for problem in own_rugged_problems()} == {2}


def test_a_problem_of_bbob_starts_above_its_last_level():
    pytest.importorskip("cocoex", reason="needs the extra `benchmark`: `make peers`")
    problem = bbob_problem("f15-n2")
    assert problem.levels == pytest.approx([1010, 1001, 1000.001])
    assert problem.objective(problem.x0) > problem.levels[-1]
