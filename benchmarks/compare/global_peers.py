"""SciPy's global solvers, with no stopping test but the budget."""

from scipy import optimize

from benchmarks.compare.solvers import Solver
from benchmarks.problems.problem import Objective, Problem


def direct(problem: Problem, objective: Objective) -> None:
    """It starts at the centre of the box, whatever the problem's start."""
    limits = {"maxfun": 2 * problem.budget, "maxiter": problem.budget, "vol_tol": 0, "len_tol": 0}
    optimize.direct(objective, optimize.Bounds(problem.lower, problem.upper), **limits)


def dual_annealing(problem: Problem, objective: Objective) -> None:
    bounds = optimize.Bounds(problem.lower, problem.upper)
    optimize.dual_annealing(objective, bounds, x0=problem.x0, maxiter=problem.budget, seed=1)


GLOBAL_PEERS: dict[str, Solver] = {"direct": direct, "dual-annealing": dual_annealing}
