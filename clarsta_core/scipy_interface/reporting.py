"""What a call tells its caller: through the callback, in warnings, and at the end."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from scipy.optimize import OptimizeResult, OptimizeWarning

from clarsta_core.errors import InvalidInput
from clarsta_core.optimizer import Optimizer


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


def news(optimizer: Optimizer, warned: list[str]) -> list[str]:
    return [text for text in optimizer.warnings if text not in warned]


def is_searched(optimizer: Optimizer, reason: str) -> bool:
    """Whether a global search has done what it was asked to: spent its budget, and found a point."""
    return reason == "budget" and optimizer.parameters.search == "global" and optimizer.best is not None


def search_message(optimizer: Optimizer) -> str:
    optima = optimizer.optima
    rough = " No local search has converged at the best yet." * (not (optima and optima[0].converged))
    return f"The global search spent its budget. Distinct optima found: {len(optima)}. A better one may exist.{rough}"


def ending(optimizer: Optimizer, reason: str, status: int, message: str) -> dict[str, Any]:
    """The fields of a result that say how the run ended."""
    return {
        "status": status,
        "message": message,
        "stop_reason": reason,
        "optima": optimizer.optima,
        "recommended": optimizer.recommended,
        "parameters": optimizer.parameters.as_dict(),
        "warnings": optimizer.warnings,
    }
