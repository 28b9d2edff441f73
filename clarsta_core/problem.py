"""A problem as the user states it, and the checks on its vectors."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from clarsta_core.errors import InvalidInput
from clarsta_core.fits import Fit, Misfit
from clarsta_core.outputs import Output, Outputs
from clarsta_core.rounds import Vector
from clarsta_core.sets import Ball, Box, Halfspace, Linear, Projection
from clarsta_core.sets.reading import LARGEST_ENTRY


@dataclass(frozen=True)
class Problem:
    """What is to be optimized, but for the objective itself.

    The feasible set is the intersection of `constraints`. `scale` gives, for each variable, the size of a change
    that matters. In `x0` and `scale`, one number stands for a vector of that number. With a `fit`, an evaluation
    gives predictions in place of a value. `outputs` are further numbers that it gives, which may have limits.
    """

    dimension: int
    constraints: Sequence[Box | Ball | Halfspace | Linear | Projection] = ()
    x0: ArrayLike | None = None
    scale: ArrayLike | None = None
    direction: Literal["minimize", "maximize"] = "minimize"
    fit: Fit | None = None
    outputs: Sequence[Output] = ()

    def __post_init__(self) -> None:
        if isinstance(self.dimension, bool) or not isinstance(self.dimension, Integral) or self.dimension < 1:
            raise InvalidInput.at(("dimension",), "must be a whole number, at least 1")
        if not isinstance(self.direction, str) or self.direction.lower() not in ("minimize", "maximize"):
            raise InvalidInput.at(("direction",), 'must be "minimize" or "maximize"')
        object.__setattr__(self, "direction", self.direction.lower())

    def checked_fit(self) -> Misfit | None:
        if self.fit is None:
            return None
        if not isinstance(self.fit, Fit):
            raise InvalidInput.at(("fit",), "must be a Fit")
        if self.direction == "maximize":
            raise InvalidInput.at(("direction",), 'is "maximize", but a fit makes its errors small; leave it out')
        return self.fit.checked()

    def checked_outputs(self) -> Outputs | None:
        if not isinstance(self.outputs, Sequence) or isinstance(self.outputs, str):
            raise InvalidInput.at(("outputs",), "must be a list of Output")
        return Outputs.of(self.outputs) if self.outputs else None

    def checked_x0(self) -> Vector | None:
        return None if self.x0 is None else finite_vector(self.x0, self.dimension, "x0")

    def checked_scale(self) -> Vector | None:
        if self.scale is None:
            return None
        scale = finite_vector(self.scale, self.dimension, "scale")
        if scale.min() < 1 / LARGEST_ENTRY:
            raise InvalidInput.at(("scale",), f"must be positive (at least 1e-100), but holds {scale.min():g}")
        return scale


def finite_vector(given: ArrayLike, dimension: int, name: str) -> Vector:
    try:
        vector = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput.at((name,), "must be a number or a list of numbers") from None
    if vector.ndim > 1:
        raise InvalidInput.at((name,), "must be a number or a flat list of numbers")
    if vector.ndim == 1 and len(vector) != dimension:
        raise InvalidInput.at((name,), f"has {len(vector)} numbers, but the dimension is {dimension}")
    usable = np.abs(vector) <= LARGEST_ENTRY
    if not usable.all():
        path = (name, int(np.argmin(usable))) if vector.ndim else (name,)
        raise InvalidInput.at(path, "must be a finite number, of size at most 1e100")
    return vector if vector.ndim else np.full(dimension, vector)
