"""`least_squares`, for a function that gives residuals."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from clarsta_core.errors import InvalidInput, Issue
from clarsta_core.fits import Fit
from clarsta_core.optimizer import Optimizer
from clarsta_core.outputs import Output
from clarsta_core.scipy_interface import reporting
from clarsta_core.scipy_interface.arguments import Dialect, as_box, as_list, require_an_end
from clarsta_core.scipy_interface.loop import Mapper
from clarsta_core.scipy_interface.nonlinear import nonlinear_among, unused_derivatives
from clarsta_core.scipy_interface.program import Program, outputs_of
from clarsta_core.scipy_interface.residuals import ResidualFunction
from clarsta_core.scipy_interface.solution import Solution
from clarsta_core.scipy_interface.standing import UNMET, Standing
from clarsta_core.scipy_interface.tolerances import Tolerances
from clarsta_core.scipy_interface.workers import Workers
from clarsta_core.sets import Box

LEAST_SQUARES = Dialect(
    synonyms={"max_nfev": "max_evaluations", "x_scale": "scale"},
    nearest={"maxfev": "max_nfev", "maxiter": "max_nfev", "tol": "xtol", "disp": "verbose", "rng": "seed"},
)
# For each way to stop: `status` (SciPy's from -2 to 4, and a success if positive), and `message`.
FIT_ENDINGS = {
    "gtol": (1, "The gradient is under gtol."),
    "ftol": (2, "The cost falls, and promises to fall, by less than ftol of itself."),
    "converged": (2, "No further descent was found."),
    "target": (5, "The target value was reached."),
    "budget": (0, "The budget of evaluations (max_nfev) is spent."),
    "callback": (-2, "The callback raised StopIteration."),
    "evaluations_failing": (-3, "The function keeps returning NaN or an infinity."),
    "unbounded": (-4, "The cost keeps falling as the variables grow without limit."),
    "limits_unmet": (-5, UNMET),
}
SEARCHED = 6  # the status of a global search that has spent its budget


def least_squares(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: str = "2-point",
    bounds: tuple[ArrayLike, ArrayLike] | Bounds | Box | None = (-np.inf, np.inf),
    method: str = "trf",
    ftol: float | None = 1e-8,
    xtol: float | None = 1e-8,
    gtol: float | None = 1e-8,
    x_scale: ArrayLike | None = None,
    loss: Any = "linear",
    f_scale: float = 1.0,
    diff_step: None = None,
    tr_solver: None = None,
    tr_options: None = None,
    jac_sparsity: None = None,
    max_nfev: int | None = None,
    verbose: int = 0,
    args: Iterable[Any] = (),
    kwargs: Mapping[str, Any] | None = None,
    callback: Callable[..., Any] | None = None,
    workers: int | Mapper | None = None,
    *,
    constraints: Any = (),
    constraint_tolerance: float | None = None,
    executor: Executor | None = None,
    log: ArrayLike | None = None,
    step: ArrayLike | None = None,
    options: dict[str, Any] | None = None,
    **keywords: Any,
) -> OptimizeResult:
    """Minimizes half the sum of squares of `fun(x, *args, **kwargs)` over a convex set, with SciPy's arguments.

    `jac`, `diff_step`, `tr_solver`, `tr_options` and `jac_sparsity` are refused unless they have SciPy's defaults.

    Args:
        fun: Returns the residuals. None, or any NaN or infinity, is a failed evaluation; an exception ends the run.
        x0: The start. One outside the set is projected on it, with a warning.
        bounds: (lower, upper), each a number or one for each variable, or SciPy's `Bounds`.
        method: "adaptive", for which SciPy's default stands, or "classic".
        ftol, xtol, gtol: One above 1e-8 ends the run sooner. Otherwise it goes on until it finds no descent.
            With nonlinear limits, only `xtol` may be above 1e-8. None of them ends a global search.
        x_scale: For each variable, the size of a change that matters. With None or "jac" it is learned.
        loss, f_scale: One of SciPy's five losses by name, and the size of residual at which it sets in.
        max_nfev: Counts every call of `fun`. The default is 100 (n + 1), and more with many workers.
        verbose: 1 prints a line at the end, and 2 one for each iteration too.
        callback: As in `minimize`. An `intermediate_result` has `x`, `fun`, `cost`, `nfev` and `nit`.
        workers: A function like `map`, or a number of processes (-1: one for each core).
        constraints, constraint_tolerance, executor, log, step: As in `minimize`.
        options: Read like the keywords: any field of `Parameters`.

    Returns:
        SciPy's fields, `standard_errors`, and those that `minimize` adds. `jac` and `grad` are None, and `optimality`
        is NaN, where the run knows no Jacobian. `optimality` and `standard_errors` are NaN where a nonlinear limit
        binds or is unmet.
    """
    _refuse_what_is_unsupported(jac, method, loss, diff_step, tr_solver, tr_options, jac_sparsity)
    if verbose not in (0, 1, 2):
        raise InvalidInput.at(("verbose",), "must be 0, 1 or 2")
    if np.iscomplexobj(x0):
        raise InvalidInput.at(("x0",), "must be real; give the real and imaginary parts as separate variables")
    own = {"method": None if method == "trf" else method, "max_nfev": max_nfev, "x_scale": _scale(x_scale)}
    shared = {"executor": executor, "constraint_tolerance": constraint_tolerance, "log": log, "step": step}
    given, listed = LEAST_SQUARES.merged(options or {}, keywords | own | shared), as_list(constraints)
    nonlinear = nonlinear_among(listed, given.pop("constraint_tolerance", None))
    executor, tolerances = given.pop("executor", None), Tolerances(ftol, xtol, gtol, given.get("search") == "global")
    given |= tolerances.as_parameters(given, has_limits=any(each.has_limit for each in nonlinear))
    crew = Workers(executor, given, workers)
    given |= crew.parameters
    function, report = ResidualFunction.of(fun, args, kwargs), reporting.adapted(callback)
    box, fit = _box(bounds), Fit(size=1, loss=loss, f_scale=f_scale)
    scout = LEAST_SQUARES.optimizer(x0, box, listed, given, outputs_of(nonlinear), fit)
    require_an_end(scout, given, can_be_stopped=bool(report))
    warned = scout.warnings
    reporting.warn(warned + reporting.unused(unused_derivatives(nonlinear)) + crew.warnings + tolerances.warnings)

    def sized(size: int, outputs: list[Output]) -> Optimizer:
        seeded = given | {"seed": scout.parameters.seed}
        return LEAST_SQUARES.optimizer(x0, box, listed, seeded, outputs, replace(fit, size=size))

    def after_iteration() -> str | None:
        solution = Solution(optimizer, standing)
        if verbose == 2:
            print(f"Iteration {optimizer.iterations}: cost {solution.cost:.10g}, {optimizer.evaluations} evaluations.")
        if report:
            report(solution.progress())
        return tolerances.met_by(solution)

    program = Program(function, nonlinear)
    with crew.loop(program) as loop:
        optimizer = loop.start(scout, sized)
        standing = Standing(optimizer, program)
        reason = loop.run(optimizer, after_iteration)

    solution, (status, message) = Solution(optimizer, standing), FIT_ENDINGS[reason]
    if reporting.is_searched(optimizer, reason):
        status, message = SEARCHED, reporting.search_message(optimizer)
    message = standing.explained(message)
    errors = solution.standard_errors()
    reporting.warn(reporting.news(optimizer, warned) + errors.warnings)
    result = solution.result()
    result.update(
        reporting.ending(optimizer, reason, status, message), success=status > 0, standard_errors=errors.values
    )
    result.nfev += loop.unfinished
    result.warnings += errors.warnings + errors.remarks
    if verbose:
        print(f"{message} The cost is {result.cost:.10g}, after {result.nfev} evaluations.")
    return result


def _refuse_what_is_unsupported(
    jac: Any, method: Any, loss: Any, diff_step: Any, tr_solver: Any, tr_options: Any, jac_sparsity: Any
) -> None:
    own_subproblems = "this method solves its subproblems in its own way"
    causes = {
        "jac": (not (isinstance(jac, str) and jac == "2-point"), "this method estimates the Jacobian in its own way"),
        "method": (method in ("lm", "dogbox"), 'the methods here are "adaptive", the default, and "classic"'),
        "loss": (callable(loss), "a loss must be given by one of SciPy's names, not as a function"),
        "diff_step": (diff_step is not None, "this method fits its differences to the noise that it measures"),
        "tr_solver": (tr_solver is not None, own_subproblems),
        "tr_options": (tr_options not in (None, {}), own_subproblems),
        "jac_sparsity": (jac_sparsity is not None, "this method finds the Jacobian's sparsity for itself"),
    }
    if refused := [(name, cause) for name, (is_given, cause) in causes.items() if is_given]:
        raise InvalidInput(Issue((name,), f"cannot be honoured: {cause}; leave it out") for name, cause in refused)


def _scale(x_scale: Any) -> Any:
    if isinstance(x_scale, str) and x_scale != "jac":
        raise InvalidInput.at(("x_scale",), 'must be "jac", a positive number, or one for each variable')
    return None if isinstance(x_scale, str) else x_scale


def _box(bounds: Any) -> Box | None:
    if bounds is None or isinstance(bounds, Bounds | Box):
        return bounds and as_box(bounds)
    try:
        lower, upper = bounds
    except (TypeError, ValueError):
        detail = "must be a Bounds, or (lower, upper), each a number or one for each variable"
        raise InvalidInput.at(("bounds",), detail) from None
    return Box(lower, upper)
