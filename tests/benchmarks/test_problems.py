import numpy as np
import pytest

from benchmarks.compare.runs import run
from benchmarks.compare.solvers import scipy_differences
from benchmarks.problems import Meter, Problem, best_hits, held_out_problems, ratios, standard_problems

HELD_OUT = held_out_problems(10)


@pytest.mark.parametrize("problem", standard_problems(10) + HELD_OUT, ids=lambda problem: problem.name)
def test_a_problem_starts_feasible_and_above_its_optimum(problem):
    assert problem.violation(problem.x0) < 1e-12
    assert problem.objective(problem.x0) > problem.optimum


@pytest.mark.parametrize("problem", HELD_OUT, ids=lambda problem: problem.name)
def test_another_solver_agrees_with_a_held_out_optimum(problem):
    units = problem.lower if "units" in problem.name else np.ones(10)  # SciPy cannot find them for itself
    scaled = Problem(
        problem.name,
        lambda y: problem.objective(y * units),
        problem.x0 / units,
        bounds=(problem.lower / units, problem.upper / units),
        rows=(problem.matrix * units, problem.row_lower, problem.row_upper),
        ball=problem.ball,
        optimum=-np.inf,  # so that the run goes to its end
    )
    found = run(scipy_differences, scaled, budget=3000)
    assert found.history[-1][1] == pytest.approx(problem.optimum, abs=1e-5)


def test_the_meter_credits_only_feasible_points_by_their_true_value():
    meter = Meter(Problem("line", lambda x: float(x[0]), np.ones(1), bounds=(0, 1), optimum=0.0), "six-digits")
    assert [meter(np.array([x])) for x in (-1, 0.0123456789, 0.5, 0)] == [-1, 0.0123457, 0.5, 0]
    assert (meter.hits, meter.infeasible, meter.gap) == ([2, 4, 4], 1, 0)


def test_a_miss_counts_as_twice_the_budget_unless_everyone_misses():
    best = best_hits([[10, None, None], [20, 50, None]])
    assert best == [10, 50, None]
    assert ratios([5, None, None], best, budget=100) == [0.5, 4]
