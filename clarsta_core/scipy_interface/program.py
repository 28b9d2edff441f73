"""The caller's functions as one program. How many numbers each gives is known only once they have all worked."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from clarsta_core.errors import InvalidInput
from clarsta_core.fits import MOST_PREDICTIONS
from clarsta_core.outputs import MOST_OUTPUTS, Output
from clarsta_core.rounds import Vector
from clarsta_core.scipy_interface.nonlinear import Nonlinear

Results = tuple[list[Any], list[Any] | None]  # of some points: the arguments of `tell`


@dataclass(frozen=True)
class Evaluation:
    """All the calls for one point, so that they are one task for an executor."""

    function: Callable[[Vector], Any]
    constraints: Sequence[Nonlinear]

    def __call__(self, x: Vector) -> tuple[Any, list[Vector | None]]:
        return self.function(x.copy()), [constraint(x.copy()) for constraint in self.constraints]


class Program:
    """Reads the results, and holds each function to its first size. `function` gives a float, residuals or None."""

    def __init__(self, function: Callable[[Vector], Any], constraints: Sequence[Nonlinear]) -> None:
        self.constraints = constraints
        self.task = Evaluation(function, constraints) if constraints else function
        self.size = 0  # of the function's result
        self.sizes: list[int] = []  # of the constraints'
        self.outputs: list[Output] = []
        self.least = self.most = np.empty(0)  # that each output has been

    def read(self, results: list[Any]) -> Results:
        """From what `task` returned for each point."""
        if not self.constraints:
            for residuals in (value for value in results if isinstance(value, np.ndarray)):
                self._hold_size(len(residuals))
            return results, None
        rows = [self._row(value, parts) for value, parts in results]
        values = [None if row is None else value for (value, _), row in zip(results, rows, strict=True)]
        return values, rows if self.outputs else None

    def _row(self, value: Any, parts: list[Any]) -> Vector | None:
        """The outputs of one point; None if a function failed."""
        if any(each is None for each in (value, *parts)) or (isinstance(value, float) and not math.isfinite(value)):
            return None
        row, sizes = np.concatenate(parts), [len(part) for part in parts]
        if not self.size:
            self._take_sizes(sizes)
        self._hold_size(np.size(value))
        for constraint, size, first in zip(self.constraints, sizes, self.sizes, strict=True):
            if size != first:
                raise InvalidInput.at(constraint.path, f"returned {size:,} values, but {first:,} before")
        finite = np.where(np.isfinite(row), row, np.nan)
        self.least, self.most = np.fmin(self.least, finite), np.fmax(self.most, finite)
        return row

    def _take_sizes(self, sizes: list[int]) -> None:
        self.sizes, self.outputs = sizes, outputs_of(self.constraints, sizes)
        self.least = self.most = np.full(len(self.outputs), np.nan)

    def _hold_size(self, size: int) -> None:
        self.size = self.size or size
        if size > MOST_PREDICTIONS:
            raise InvalidInput.at(("fun",), f"returned {size:,} residuals, but the limit is {MOST_PREDICTIONS:,}")
        if size != self.size:
            raise InvalidInput.at(("fun",), f"returned {size:,} residuals, but {self.size:,} before")


def outputs_of(constraints: Sequence[Nonlinear], sizes: Sequence[int] | None = None) -> list[Output]:
    """With no sizes, as many as the limits show. That is enough for a scout to refuse what cannot be honoured."""
    sizes = [len(each.lower) for each in constraints] if sizes is None else sizes
    if sum(sizes) > MOST_OUTPUTS:
        detail = f"the nonlinear ones have {sum(sizes):,} values in all, but the limit is {MOST_OUTPUTS:,}"
        raise InvalidInput.at(("constraints",), detail)
    return [output for each, size in zip(constraints, sizes, strict=True) for output in each.outputs(size)]
