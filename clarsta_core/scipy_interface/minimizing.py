"""`minimize`, for a function that gives one number."""

import reprlib
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, OptimizeResult

from clarsta_core.errors import InvalidInput
from clarsta_core.optimizer import Optimizer
from clarsta_core.outputs import Output
from clarsta_core.rounds import Vector
from clarsta_core.scipy_interface import reporting
from clarsta_core.scipy_interface.arguments import Dialect, as_box, as_list, require_an_end
from clarsta_core.scipy_interface.nonlinear import nonlinear_among, unused_derivatives
from clarsta_core.scipy_interface.program import Program, outputs_of
from clarsta_core.scipy_interface.standing import UNMET, Standing
from clarsta_core.scipy_interface.workers import Workers
from clarsta_core.sets import Box

SCIPY_NAMES = {"maxfev": "max_evaluations", "tol": "min_radius"}
NEAREST_OPTIONS = {
    "maxfun": "maxfev",
    "rhobeg": "initial_radius",
    "rng": "seed",
    "workers": "executor",
    "catol": "constraint_tolerance",
    "feasibility_tol": "constraint_tolerance",
}
MINIMIZE = Dialect(SCIPY_NAMES, NEAREST_OPTIONS, others=("maxiter", "disp"))
DERIVATIVES = ("jac", "hess", "hessp")
# For each way to stop: SciPy's `status`, and its `message`.
ENDINGS = {
    "converged": (0, "No further descent was found."),
    "target": (0, "The target value was reached."),
    "budget": (1, "The budget of evaluations (maxfev) is spent."),
    "iterations": (2, "The limit on iterations (maxiter) was reached."),
    "unbounded": (3, "The objective appears to fall without limit."),
    "evaluations_failing": (4, "The objective keeps returning NaN or an infinity."),
    "limits_unmet": (5, UNMET),
    "callback": (99, "The callback raised StopIteration."),
}


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    args: Any = (),
    *,
    bounds: Bounds | Sequence[tuple[float | None, float | None]] | Box | None = None,
    constraints: Any = (),
    constraint_tolerance: float | None = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    executor: Executor | None = None,
    scale: ArrayLike | None = None,
    log: ArrayLike | None = None,
    step: ArrayLike | None = None,
    options: dict[str, Any] | None = None,
    **keywords: Any,
) -> OptimizeResult:
    """Minimizes `fun(x, *args)` over a convex set. It also serves as the `method` of `scipy.optimize.minimize`.

    Args:
        fun: Returns a number. NaN, an infinity or None is a failed evaluation; an exception ends the run.
        x0: The start. One outside the set is projected on it, with a warning.
        bounds: SciPy's `Bounds`, or a (lower, upper) pair for each variable, with None for no limit.
        constraints: One or a list of `LinearConstraint`, `Box`, `Ball`, `Halfspace`, `Linear` and `Projection`, which
            are never broken, and of `NonlinearConstraint` and its dict form, which may be on the way.
        constraint_tolerance: How far the result may pass each nonlinear limit, in that function's units. By default
            inequalities are exact, and an equality is met within 1e-6 max(1, |level|).
        tol: The trust-region radius at which to stop (`min_radius`), in units of the scale. It may be 0.
        callback: Called after each iteration with the best x or, if its only parameter is named
            `intermediate_result`, with an `OptimizeResult`. It may raise `StopIteration` to end the run.
        executor: Evaluates the points of a round at once. Set `parallelism` to its number of workers. With
            `asynchronous=True`, none of them waits for another.
        scale: For each variable, the size of a change that matters.
        log: True for a variable that is positive and acts by ratios. One flag, or one for each variable.
        step: A variable takes only its lower bound (or else 0) plus whole numbers of this. One number, or one for each
            variable, where 0 is none.
        options: Read like the keywords: `maxfev` and `maxiter` (which may be infinite), `disp`,
            and any field of `Parameters`. `search="global"` spends the whole budget on looking for better optima.

    Returns:
        `x` and `fun` (the best feasible point that was evaluated), `nfev`, `nit`, `success`, `status`, `message`,
        `stop_reason`, `recommended` (a `Point` to prefer under noise), `optima`, `parameters`, which repeat the run,
        and `warnings`, such as that a variable has no effect. Nonlinear constraints add `constr`, the values of each at
        `x`, and `maxcv`, the largest violation. If no point met them, `x` is the closest, and `message` says how near.
    """
    derivatives = {name: keywords.pop(name, None) for name in DERIVATIVES}
    own = {"tol": tol, "executor": executor, "scale": scale, "constraint_tolerance": constraint_tolerance}
    given = MINIMIZE.merged(options or {}, keywords | own | {"log": log, "step": step})
    executor, show = given.pop("executor", None), given.pop("disp", False)
    most_iterations = _most_iterations(given.pop("maxiter", None))
    box, listed = None if bounds is None else as_box(bounds), as_list(constraints)
    nonlinear = nonlinear_among(listed, given.pop("constraint_tolerance", None))
    crew = Workers(executor, given)
    given |= crew.parameters
    scout = MINIMIZE.optimizer(x0, box, listed, given, outputs_of(nonlinear))
    report = reporting.adapted(callback)
    require_an_end(scout, given, can_be_stopped=bool(report) or most_iterations < np.inf)
    unused = reporting.unused([*filter(derivatives.get, DERIVATIVES), *unused_derivatives(nonlinear)])
    warned = scout.warnings
    reporting.warn(warned + unused + crew.warnings)

    def sized(_: int, outputs: list[Output]) -> Optimizer:
        return MINIMIZE.optimizer(x0, box, listed, given | {"seed": scout.parameters.seed}, outputs)

    def after_iteration() -> str | None:
        if report:
            report(_progress(optimizer, standing))
        return "iterations" if optimizer.iterations >= most_iterations else None

    objective = _Objective(fun, args if isinstance(args, tuple) else (args,), derivatives["jac"] is True)
    program = Program(objective, nonlinear)
    with crew.loop(program) as loop:
        optimizer = loop.start(scout, sized) if nonlinear else scout
        standing = Standing(optimizer, program)
        reason = loop.run(optimizer, after_iteration)
    reporting.warn(reporting.news(optimizer, warned))
    result, (status, message) = _progress(optimizer, standing), ENDINGS[reason]
    if reporting.is_searched(optimizer, reason):
        status, message = 0, reporting.search_message(optimizer)
    result.update(reporting.ending(optimizer, reason, status, standing.explained(message)), success=status == 0)
    result.nfev += loop.unfinished
    if show:
        which = "value there" if optimizer.closest else "best value"
        print(f"{result.message} The {which} is {result.fun:.10g}, after {result.nfev} evaluations.")
    return result


@dataclass(frozen=True)
class _Objective:
    """A class, not a closure, so that a process pool can pickle it."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    returns_gradient: bool

    def __call__(self, x: Vector) -> float:
        returned = self.function(x, *self.args)
        if self.returns_gradient:
            returned = returned[0]
        try:
            return np.nan if returned is None else float(np.asarray(returned).item())
        except (TypeError, ValueError):
            raise ValueError(f"fun must return one real number, but returned {reprlib.repr(returned)}") from None


def _progress(optimizer: Optimizer, standing: Standing) -> OptimizeResult:
    best = optimizer.best or optimizer.closest
    x, value = (best.x, best.value) if best else (optimizer.x0, np.nan)
    return OptimizeResult(x=x, fun=value, nfev=optimizer.evaluations, nit=optimizer.iterations, **standing.fields())


def _most_iterations(maxiter: Any) -> float:
    if maxiter is not None and (isinstance(maxiter, bool) or not isinstance(maxiter, Integral) or maxiter < 1):
        raise InvalidInput.at(("maxiter",), "must be a whole number, at least 1")
    return np.inf if maxiter is None else int(maxiter)
