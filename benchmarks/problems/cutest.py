"""CUTEst's small problems with bounds or linear constraints, in the S2MPJ translation that `optiprofiler` ships."""

from typing import Any

import numpy as np
import piqp
from optiprofiler.problem_libs.s2mpj import s2mpj_load, s2mpj_select

from benchmarks.problems.problem import Problem

LARGEST_DIMENSION = 20
MOST_ROWS = 1000  # with more, COBYQA takes up to seconds a step, and would lose by the cap on its time
TOO_SLOW = ("FBRAIN2LS", "SPECAN")  # these take over 50 ms an evaluation, and no other does


def cutest_names() -> list[str]:
    """Every such problem at its default size, but for those with no objective and those that take too long."""
    names = s2mpj_select({"ptype": "bl", "maxdim": LARGEST_DIMENSION, "maxlcon": MOST_ROWS})
    return sorted(set(names) - set(TOO_SLOW))


def cutest_problem(name: str) -> Problem:
    """Starts at the feasible point nearest to CUTEst's own start.

    No optimum is given (it is -inf): a comparison takes the least value that any of its solvers found.
    """
    source = s2mpj_load(name)

    def objective(x: np.ndarray) -> float:
        with np.errstate(all="ignore"):
            return float(source.fun(x))

    x0 = np.clip(source.x0, source.xl, source.xu)
    problem = Problem(name, objective, x0, bounds=(source.xl, source.xu), rows=rows_of(source), optimum=-np.inf)
    if problem.violation(x0) > 1e-12:
        problem.x0 = _nearest(problem, source.x0)
    return problem


def rows_of(source: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    matrix = np.vstack((source.aeq.reshape(-1, source.n), source.aub.reshape(-1, source.n)))
    return matrix, np.append(source.beq, np.full(len(source.bub), -np.inf)), np.append(source.beq, source.bub)


def _nearest(problem: Problem, x: np.ndarray) -> np.ndarray:
    """By a solver of its own, so that recorded runs keep their start whatever becomes of the core's projections."""
    matrix, equal = problem.matrix.toarray(), problem.row_lower == problem.row_upper
    solver = piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-12
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 1e-14
    solver.setup(
        *(np.eye(len(x), order="F"), -x),
        *(np.asfortranarray(matrix[equal]), problem.row_upper[equal]),
        *(np.asfortranarray(matrix[~equal]), problem.row_lower[~equal], problem.row_upper[~equal]),
        *(problem.lower, problem.upper),
    )
    solver.solve()
    nearest = solver.result.x
    # An interior-point solver stops just short of the bounds that bind.
    for bound in (problem.lower, problem.upper):
        nearest = np.where(np.abs(nearest - bound) < 1e-10, bound, nearest)
    return np.clip(nearest, problem.lower, problem.upper)
