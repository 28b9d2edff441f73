"""Calls the function of `least_squares`, and checks what it returns."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Vector


@dataclass(frozen=True)
class ResidualFunction:
    """A class, not a closure, so that a process pool can pickle it."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    kwargs: dict[str, Any]

    @classmethod
    def of(cls, fun: Any, args: Any, kwargs: Any) -> Self:
        if not callable(fun):
            raise InvalidInput.at(("fun",), "must be a function")
        if not isinstance(args, Iterable):
            raise InvalidInput.at(("args",), "must be a tuple; for one argument, write (argument,)")
        if not isinstance(kwargs, Mapping | None):
            raise InvalidInput.at(("kwargs",), "must be a dict")
        return cls(fun, tuple(args), dict(kwargs or {}))

    def __call__(self, x: Vector) -> Vector | None:
        """A copy, as the function may fill the same array again. None is a failure."""
        returned = self.function(x, *self.args, **self.kwargs)
        if np.ma.is_masked(returned):  # the numbers under a mask mean nothing, and a plain array would show them
            advice = "use compressed() to leave them out, or filled(np.nan) if the evaluation failed"
            raise InvalidInput.at(("fun",), f"returned masked residuals; {advice}")
        try:
            if np.iscomplexobj(returned):
                raise TypeError
            residuals = np.array(returned, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            raise InvalidInput.at(("fun",), f"must return real numbers, but gave {reprlib.repr(returned)}") from None
        if residuals.ndim > 1 or not residuals.size:
            raise InvalidInput.at(("fun",), f"must return a flat list of residuals, not the shape {residuals.shape}")
        return residuals if np.isfinite(residuals).all() else None
