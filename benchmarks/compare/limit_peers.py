"""SciPy's solvers for nonlinear constraints, with their defaults but for the stopping tests."""

from functools import partial
from hashlib import blake2b

import numpy as np
from scipy import optimize

from benchmarks.compare.solvers import Solver
from benchmarks.problems.limits import Evaluate, LimitedProblem


def scipy_with_limits(method: str, problem: LimitedProblem, evaluate: Evaluate) -> None:
    """They ask for a point's value and its outputs apart, and some ask twice. It all counts as one evaluation."""
    seen: dict[bytes, tuple[float, np.ndarray]] = {}

    def once(x: np.ndarray) -> tuple[float, np.ndarray]:
        key = blake2b(x.tobytes(), digest_size=16).digest()  # the points themselves would take 800 MB at n = 1000
        if key not in seen:
            seen[key] = evaluate(x)
        return seen[key]

    options = {
        "SLSQP": {"ftol": 1e-16, "maxiter": problem.budget},
        "COBYLA": {"tol": 1e-9, "maxiter": 10 * problem.budget},
        "COBYQA": {"final_tr_radius": 1e-9, "maxfev": 10 * problem.budget, "maxiter": 10 * problem.budget},
    }
    arguments = problem.for_scipy()
    arguments["constraints"].append(optimize.NonlinearConstraint(lambda x: once(x)[1].copy(), -np.inf, problem.limits))
    optimize.minimize(lambda x: once(x)[0], problem.x0, method=method, options=options[method], **arguments)


LIMIT_PEERS: dict[str, Solver] = {
    "scipy-differences": partial(scipy_with_limits, "SLSQP"),
    "cobyla": partial(scipy_with_limits, "COBYLA"),
    "cobyqa": partial(scipy_with_limits, "COBYQA"),
}
