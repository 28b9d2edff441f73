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
