"""Calls the function of `least_squares`, whose number of residuals is known only once it has worked."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from clarsta_core.errors import InvalidInput
from clarsta_core.fits import MOST_PREDICTIONS
from clarsta_core.optimizer import Optimizer
from clarsta_core.rounds import Round, Vector
from clarsta_core.scipy_interface.loop import Mapper, evaluated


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


@dataclass
class Residuals:
    """Evaluates rounds, and holds the function to its first number of residuals."""

    function: ResidualFunction
    mapper: Mapper | None
    size: int = 0

    def __call__(self, points: Round) -> list[Vector | None]:
        results = evaluated(self.function, self.mapper, points)
        for size in (len(residuals) for residuals in results if residuals is not None):
            self.size = self.size or size
            if size > MOST_PREDICTIONS:
                raise InvalidInput.at(("fun",), f"returned {size:,} residuals, but the limit is {MOST_PREDICTIONS:,}")
            if size != self.size:
                raise InvalidInput.at(("fun",), f"returned {size:,} residuals, but {self.size:,} before")
        return results

    def start(self, scout: Optimizer, of_size: Callable[[int], Optimizer]) -> Optimizer:
        """Evaluates the scout's points until one has residuals, and tells them all to an optimizer of that size.

        That one asks for the same points, as the search for a start does not depend on the size.
        """
        rounds = []
        while not self.size:
            if (points := scout.ask()) is None:
                return scout
            rounds.append(self(points))
            scout.tell([None] * len(points))
        optimizer = of_size(self.size)
        for results in rounds:
            optimizer.ask()
            optimizer.tell(results)
        return optimizer
