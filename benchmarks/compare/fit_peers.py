"""Other least-squares solvers, with their defaults but for the stopping tests."""

import dfols  # here, so that its import is no part of a run's own time
import numpy as np
from scipy import optimize

from benchmarks.compare.solvers import Solver
from benchmarks.problems.fit import FitProblem, Residuals

FAILED = 1e50  # stands in for a residual that is not finite, at which DFO-LS would give up


def scipy_least_squares(problem: FitProblem, residuals: Residuals, x_scale: float | str = 1.0) -> None:
    stops = {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15, "max_nfev": problem.budget}
    optimize.least_squares(residuals, problem.x0, bounds=(problem.lower, problem.upper), x_scale=x_scale, **stops)


def scipy_least_squares_scaled(problem: FitProblem, residuals: Residuals) -> None:
    scipy_least_squares(problem, residuals, "jac")


def dfo_ls(problem: FitProblem, residuals: Residuals) -> None:
    """It is told of noise. It refuses a range under twice its first radius, so it is fitted to narrower ones."""
    np.random.seed(1)  # noqa: NPY002 (it draws from NumPy's global generator)
    ranges, radius = problem.upper - problem.lower, 0.1 * max(np.abs(problem.x0).max(), 1)
    in_ranges = bool(ranges.min() < 2 * radius and np.isfinite(ranges).all())
    dfols.solve(
        lambda x: np.nan_to_num(residuals(x), nan=FAILED, posinf=FAILED, neginf=-FAILED),
        problem.x0,
        bounds=(problem.lower, problem.upper) if problem.constraints() else None,
        scaling_within_bounds=in_ranges,
        rhobeg=None if in_ranges else min(radius, ranges.min() / 2),
        maxfun=problem.budget,
        rhoend=1e-12,
        objfun_has_noise=problem.noise > 0,
    )


FIT_PEERS: dict[str, Solver] = {
    "scipy-least-squares": scipy_least_squares,
    "scipy-least-squares-scaled": scipy_least_squares_scaled,
    "dfo-ls": dfo_ls,
}
