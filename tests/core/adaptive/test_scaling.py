import numpy as np
import pytest

from clarsta_core import Ball, Box, Optimizer, Problem, Projection


@pytest.mark.parametrize(
    ("constraints", "x0", "scale"),
    [
        pytest.param([Box(0, [1e-3, 1e3])], [0, 0], [1e-3, 1e3], id="ranges"),
        pytest.param([], [0, 0], [1, 1], id="nothing to go by"),
        pytest.param([], [3, -3, 0], [6, 6, 6], id="a zero takes the size of the others"),
        pytest.param([], [1.5e-8, 1.6, 0.2], [3e-8, 3.2, 0.4], id="a start in mixed units"),
        pytest.param([Box(-1e20, 1e20)], [3, 3], [6, 6], id="bounds that stand for none"),
        pytest.param([Box(-1e9, 1e9)], [3, 3], [6, 6], id="bounds far beyond the start"),
        pytest.param([Box(-1, 1)], [1e-9, 0.5], [2, 2], id="an earlier result that is nearly zero"),
        pytest.param([Box(1e-12)], [1e-12, 3], [6, 6], id="a start on a bound that guards a logarithm"),
        pytest.param([Box(1e-12, 1)], [1e-12, 1e-12], [1, 1], id="every entry on such a bound"),
        pytest.param([Ball(0, 10)], [0, 0, 0, 0], [10] * 4, id="a ball is shared"),
    ],
)
def test_the_scale_follows_the_bounds_and_the_start(constraints, x0, scale):
    assert Optimizer(Problem(len(x0), constraints, x0)).scale == pytest.approx(scale)


def test_a_projection_gets_one_scale_for_all_variables():
    problem = Problem(3, [Projection(lambda x: np.maximum(x, 0))], [1e-8, 1, 1e4])
    assert len(set(Optimizer(problem).scale)) == 1
