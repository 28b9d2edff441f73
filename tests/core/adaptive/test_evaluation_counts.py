"""A quick part of the benchmarks, so that the default method cannot come to need more evaluations unseen.

One run's count swings with the last bits of the arithmetic, so each limit is on a geometric mean, a quarter or more
above what was measured. `python -m benchmarks.compare` gives the full picture.
"""

from statistics import geometric_mean

import pytest

from benchmarks.compare.runs import run
from benchmarks.compare.solvers import clarsta
from benchmarks.problems import held_out_problems, standard_problems
from benchmarks.problems.disguised import disguised_pair
from clarsta_core import minimize
from tests.core.support import ellipsoid

SMOOTH = (
    *("trigonometric-ball", "ellipsoid-box", "portfolio-simplex", "allocation-polytope", "mixed-units-box"),
    *("powell-chain-box", "deconvolution-orthant", "banded-quartic-free", "poisson-box-ball"),
)
ZERO_AT_BEST = ("trigonometric-box", "arrowhead-halfspace", "mixed-units-box")  # relative noise hides no accuracy


def counts(names, dimension, noise="exact", **parameters):
    problems = {problem.name: problem for problem in standard_problems(dimension) + held_out_problems(dimension)}
    runs = [run(clarsta(seed=1, **parameters), problems[name], noise) for name in names]
    assert sum(found.infeasible for found in runs) == 0
    return [hit or 2 * 100 * (dimension + 1) for found in runs for hit in found.hits]


@pytest.mark.parametrize(
    ("names", "dimension", "noise", "parallelism", "limit"),
    [
        pytest.param(SMOOTH, 10, "exact", 1, 43, id="few variables"),
        pytest.param(SMOOTH, 10, "exact", 4, 54, id="few variables, four workers"),
        pytest.param(SMOOTH, 100, "exact", 1, 560, id="exact values"),
        pytest.param(SMOOTH, 100, "six-digits", 1, 620, id="six digits"),
        pytest.param(ZERO_AT_BEST, 100, "noisy", 1, 480, id="noise"),
        pytest.param(SMOOTH, 100, "exact", 32, 1070, id="32 workers"),
        pytest.param(("few-variables-box", "low-rank-box"), 100, "exact", 1, 1300, id="little matters"),
    ],
)
def test_the_accuracies_are_reached_within_the_usual_evaluations(names, dimension, noise, parallelism, limit):
    assert geometric_mean(counts(names, dimension, noise, parallelism=parallelism)) <= limit


def test_disguised_problems_are_all_solved_for_little_more_than_plain_ones():
    pairs = [[run(clarsta(seed=1), problem) for problem in disguised_pair(seed)] for seed in range(48)]
    assert [seed for seed, (_, found) in enumerate(pairs) if not found.hits[-1] or found.infeasible] == []
    assert geometric_mean(found.hits[-1] / plain.hits[-1] for plain, found in pairs) < 2


def test_a_dense_quadratic_takes_under_two_evaluations_for_each_of_its_coefficients():
    n, (objective, _) = 40, ellipsoid(40, condition=1e4)
    result = minimize(objective, [0] * n, seed=1, target_value=1e-6 * objective(0))
    assert result.stop_reason == "target"
    assert result.nfev < (n + 1) * (n + 2)


@pytest.mark.parametrize("seed", [2, 3, 4])
@pytest.mark.parametrize(("name", "usual"), [("few-variables-box", 850), ("trigonometric-halfspace", 4400)])
def test_a_large_problem_in_ordinary_units_pays_for_no_survey_of_all_its_variables(name, usual, seed):
    [problem] = [problem for problem in standard_problems(1000) if problem.name == name]
    assert run(clarsta(seed=seed), problem, budget=usual + 2000).hits[-1]
