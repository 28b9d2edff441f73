"""Each solver of the comparison, as a function that minimizes `objective` on a problem's feasible set.

Stopping tests are switched off or set very tight, so that only the budget and a solver's own failure end a run.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

import clarsta_core
from benchmarks.problems.fit import Residuals
from benchmarks.problems.limits import Evaluate, LimitedProblem
from benchmarks.problems.problem import Objective, Problem
from clarsta_core.sets import build_region

Solver = Callable[[Any, Any], None]  # takes a problem, and the function that evaluates a point of it


def clarsta(on_round: Callable[[int], None] = lambda size: None, **parameters: Any) -> Solver:
    """Our own methods. `on_round` is told the size of each round before its points are evaluated."""

    def solve(problem: Problem, objective: Objective) -> None:
        optimizer = clarsta_core.Optimizer(problem.for_core(), clarsta_core.Parameters(**parameters))
        while points := optimizer.ask():
            on_round(len(points))
            optimizer.tell([objective(x) for x in points])

    return solve


def clarsta_fit(**parameters: Any) -> Solver:
    def solve(problem: Problem, residuals: Residuals) -> None:
        clarsta_core.least_squares(residuals, problem.x0, constraints=problem.constraints(), **parameters)

    return solve


def clarsta_limited(**parameters: Any) -> Solver:
    def solve(problem: LimitedProblem, evaluate: Evaluate) -> None:
        optimizer = clarsta_core.Optimizer(problem.for_core(), clarsta_core.Parameters(**parameters))
        while points := optimizer.ask():
            optimizer.tell(*zip(*map(evaluate, points), strict=True))

    return solve


def scipy_differences(problem: Problem, objective: Objective) -> None:
    """L-BFGS-B on boxes and else SLSQP, with SciPy's default finite differences."""
    method, options = "SLSQP", {"ftol": 1e-16, "maxiter": problem.budget}
    if problem.is_box:
        method, options = "L-BFGS-B", {"ftol": 0, "gtol": 0, "maxiter": problem.budget, "maxfun": problem.budget}
    optimize.minimize(objective, problem.x0, method=method, options=options, **problem.for_scipy())


def cobyqa(problem: Problem, objective: Objective) -> None:
    options = {"maxfev": problem.budget, "maxiter": 10 * problem.budget, "final_tr_radius": 1e-9}
    optimize.minimize(objective, problem.x0, method="COBYQA", options=options, **problem.for_scipy())


def bobyqa(problem: Problem, objective: Objective) -> None:
    """NLopt's, for boxes only, with a first step of 5% of each range."""
    import nlopt

    solver = nlopt.opt(nlopt.LN_BOBYQA, problem.dimension)
    solver.set_min_objective(lambda x, _: objective(x))
    solver.set_lower_bounds(problem.lower)
    solver.set_upper_bounds(problem.upper)
    solver.set_initial_step(0.05 * _ranges(problem))
    try:
        solver.optimize(problem.x0)
    except nlopt.RoundoffLimited:
        return


def sep_cma(problem: Problem, objective: Objective) -> None:
    """Diagonal CMA-ES. Its points are projected before they are evaluated, and pay for the distance."""
    import cma

    ranges, project = _ranges(problem), _projection(problem)
    options = {"CMA_diagonal": True, "seed": 1, "verbose": -9, "tolfun": 0, "tolfunhist": 0, "tolx": 1e-14}
    strategy = cma.CMAEvolutionStrategy(problem.x0 / ranges, 0.1, options)
    while not strategy.stop():
        drawn = strategy.ask()
        points = np.array([project(y * ranges, ranges) for y in drawn])
        values = np.array([objective(x) for x in points])
        # A point that lies one step size outside in every variable loses as much as the values spread.
        outside = np.mean((points / ranges - drawn) ** 2, axis=1) / strategy.sigma**2
        strategy.tell(drawn, (values + values.std() * outside).tolist())


def projected_subspaces(problem: Problem, objective: Objective) -> None:
    """The paper's iteration on three fresh directions, but projecting the step that ignores the constraints."""
    rng, project = np.random.default_rng(1), _projection(problem)
    x, value, radius = problem.x0, objective(problem.x0), 0.1 * max(np.abs(problem.x0).max(), 1)
    while radius > 1e-20:
        directions = np.linalg.qr(rng.normal(size=(problem.dimension, 3)))[0].T
        samples = [(objective(point), point) for point in x + radius * directions]
        gradient = (np.array([sampled for sampled, _ in samples]) - value) @ directions / radius
        trial = project(x - radius * gradient / (np.linalg.norm(gradient) or 1), None)
        promised, ratio = gradient @ (x - trial), 0.0
        candidates = [(value, x), *(sample for sample in samples if not problem.violation(sample[1]))]
        if promised > 0:
            candidates.append((objective(trial), trial))
            ratio = (value - candidates[-1][0]) / promised
        radius *= 0.5 if ratio < 0.1 else 2 if ratio > 0.7 else 1
        value, x = min(candidates, key=lambda candidate: candidate[0])


def classic(problem: Problem, objective: Objective) -> None:
    clarsta(method="classic", seed=1)(problem, objective)


PEERS: dict[str, Solver] = {
    "scipy-differences": scipy_differences,
    "cobyqa": cobyqa,
    "bobyqa": bobyqa,
    "sep-cma": sep_cma,
    "classic": classic,
    "projected-subspaces": projected_subspaces,
}


def _ranges(problem: Problem) -> np.ndarray:
    width = problem.upper - problem.lower
    return np.where(np.isfinite(width), width, 2 * (np.abs(problem.x0).max() or 1))


def _projection(problem: Problem) -> Callable[[np.ndarray, np.ndarray | None], np.ndarray]:
    return build_region(problem.dimension, problem.constraints(), near=problem.x0).project
