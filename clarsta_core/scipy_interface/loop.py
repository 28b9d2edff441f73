"""The loop of ask, evaluate and tell, with its executor, its callback and its warnings."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from clarsta_core.errors import InvalidInput
from clarsta_core.optimizer import Optimizer
from clarsta_core.rounds import Round, Vector

SUBMITTED_ENTRIES = 10**7

Mapper = Callable[[Callable[[Vector], Any], Round], Iterable[Any]]  # such as an executor's `map`
Results = tuple[list[Any], list[Any] | None]  # of a round: the arguments of `tell`


def run(optimizer: Optimizer, evaluate: Callable[[Round], Results], after_iteration: Callable[[], str | None]) -> str:
    """Gives the reason for stopping: the optimizer's, or else one that `after_iteration` gave."""
    seen = 0
    while True:
        points, reason = optimizer.ask(), None
        if optimizer.iterations > seen:
            seen = optimizer.iterations
            try:
                reason = after_iteration()
            except StopIteration:
                return "callback"
        if points is None:
            return str(optimizer.stop_reason)
        if reason:
            return reason
        optimizer.tell(*evaluate(points))


def evaluated(function: Callable[[Vector], Any], mapper: Mapper | None, points: Round) -> list[Any]:
    """Submits a part at a time, as all the dense points of a large round could fill the memory."""
    if mapper is None:
        return [function(x) for x in points]
    results: list[Any] = []
    size = max(SUBMITTED_ENTRIES // len(points.base), 1)
    for start in range(0, len(points), size):
        results += mapper(function, points.part(start, min(start + size, len(points))))
    return results


def mapper_of(executor: Any) -> Mapper | None:
    if executor is None:
        return None
    # A Dask client has a `map` too, but it gives futures.
    if not hasattr(executor, "map") or hasattr(executor, "get_executor"):
        raise InvalidInput.at(
            ("executor",), "must be a concurrent.futures executor; for Dask, give client.get_executor(pure=False)"
        )
    return executor.map


def idle_workers(mapper: Mapper | None, given: Mapping[str, Any]) -> list[str]:
    """The warning for workers of unknown number, if it is due."""
    is_due = mapper is not None and "parallelism" not in given
    return ["the executor's workers may stand idle: set parallelism to their number"] if is_due else []


def unused(derivatives: Iterable[str]) -> list[str]:
    """SciPy's own derivative-free methods only warn too, so that a call can change its method and nothing else."""
    return [f"{name} is not used: this method takes only values" for name in derivatives]


def adapted(callback: Callable[..., Any] | None) -> Callable[[OptimizeResult], Any] | None:
    if callback is None:
        return None
    if not callable(callback):
        raise InvalidInput.at(("callback",), "must be a function")
    try:
        wants_result = list(inspect.signature(callback).parameters) == ["intermediate_result"]
    except ValueError:  # some built-in functions have no signature
        wants_result = False
    return lambda result: callback(intermediate_result=result) if wants_result else callback(result.x)


def warn(texts: Iterable[str]) -> None:
    """The warnings point at the line that called this function's caller."""
    for text in texts:
        warnings.warn(text, OptimizeWarning, stacklevel=3)


def ending(optimizer: Optimizer, reason: str, status: int, message: str) -> dict[str, Any]:
    """The fields of a result that say how the run ended."""
    return {
        "status": status,
        "message": message,
        "stop_reason": reason,
        "recommended": optimizer.recommended,
        "parameters": optimizer.parameters.as_dict(),
        "warnings": optimizer.warnings,
    }
