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
from clarsta_core.rounds import Mask, Vector
from clarsta_core.sets import Ball, Box, Halfspace, Linear, Projection
from clarsta_core.sets.reading import LARGEST_ENTRY
from clarsta_core.variables import Variables

PerVariable = ArrayLike | Sequence[float | None] | None


@dataclass(frozen=True)
class Problem:
    """What is to be optimized, but for the objective itself.

    The feasible set is the intersection of `constraints`. `scale` gives, for each variable, the size of a change
    that matters. With a `fit`, an evaluation gives predictions in place of a value. `outputs` are further numbers that
    it gives, which may have limits. A `log` variable is positive and acts by ratios. One with a `step` takes only its
    lower bound (or else 0) plus whole numbers of steps; a step of 0 is none.

    In `x0`, `scale`, `log` and `step`, one value stands for all variables, and an entry of None for the default.
    """

    dimension: int
    constraints: Sequence[Box | Ball | Halfspace | Linear | Projection] = ()
    x0: PerVariable = None
    scale: PerVariable = None
    direction: Literal["minimize", "maximize"] = "minimize"
    fit: Fit | None = None
    outputs: Sequence[Output] = ()
    log: PerVariable = None
    step: PerVariable = None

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
        return self._with_gaps(self.x0, "x0")

    def checked_scale(self) -> Vector | None:
        scale = self._with_gaps(self.scale, "scale")
        if scale is not None and (least := np.nanmin(scale)) < 1 / LARGEST_ENTRY:
            path = ("scale", int(np.nanargmin(scale))) if np.isnan(scale).any() else ("scale",)
            raise InvalidInput.at(path, f"must be positive (at least 1e-100), but holds {least:g}")
        return scale

    def checked_variables(self) -> Variables | None:
        """None if no variable has `log` or `step`."""
        log, step = self._checked_log(), self._checked_step()
        return Variables.of(self.constraints, log, step, self.checked_x0()) if log.any() or step.any() else None

    def _checked_log(self) -> Mask:
        flags = np.asarray(self.log, object)
        if flags.ndim > 1 or not all(each is None or isinstance(each, bool | np.bool_) for each in flags.flat):
            raise InvalidInput.at(("log",), "must be true or false, or one of those for each variable")
        if flags.ndim and len(flags) != self.dimension:
            raise InvalidInput.at(("log",), f"has {len(flags)} entries, but the dimension is {self.dimension}")
        return np.broadcast_to(flags.astype(bool), self.dimension)

    def _checked_step(self) -> Vector:
        given = self._with_gaps(self.step, "step")
        step = np.zeros(self.dimension) if given is None else np.nan_to_num(given)
        for index in np.flatnonzero((step != 0) & (step < 1 / LARGEST_ENTRY))[:1]:
            detail = f"is {step[index]:g}, but a step is positive (at least 1e-100), or 0 for none"
            raise InvalidInput.at(("step", int(index)), detail)
        return step

    def _with_gaps(self, given: PerVariable, name: str) -> Vector | None:
        """NaN for each entry that is None; None if all are."""
        if not (isinstance(given, list | tuple) and any(each is None for each in given)):
            return None if given is None else finite_vector(given, self.dimension, name)
        vector = finite_vector([0.0 if each is None else each for each in given], self.dimension, name)
        vector[[each is None for each in given]] = np.nan
        return None if np.isnan(vector).all() else vector


def finite_vector(given: PerVariable, dimension: int, name: str) -> Vector:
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
