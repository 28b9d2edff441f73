"""Reads the arguments that `minimize` and `least_squares` share. Errors name them as the caller wrote them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from difflib import get_close_matches
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from clarsta_core.errors import InvalidInput, Issue, Path
from clarsta_core.fits import Fit
from clarsta_core.optimizer import Optimizer
from clarsta_core.outputs import Output
from clarsta_core.parameters import LARGEST_WHOLE, SMALLEST_RADIUS, Parameters
from clarsta_core.problem import Problem
from clarsta_core.scipy_interface.nonlinear import is_nonlinear
from clarsta_core.sets import Ball, Box, Constraint, Linear

SHARED_OPTIONS = ("executor", "scale", "log", "step", "constraint_tolerance")


@dataclass(frozen=True)
class Dialect:
    """The names by which one of SciPy's functions knows its options."""

    synonyms: Mapping[str, str]  # for `scale` and fields of `Parameters`
    nearest: Mapping[str, str]  # options of SciPy's other functions, which mean nearly the same as one of these
    others: Collection[str] = ()

    def merged(self, *sources: Mapping[str, Any]) -> dict[str, Any]:
        """The options that were given. SciPy passes None for each argument left out, and a later one may have more."""
        given: dict[str, Any] = {}
        known = {*SHARED_OPTIONS, *self.others, *self.synonyms, *(each.name for each in fields(Parameters))}
        for name, value in (pair for source in sources for pair in source.items()):
            if value is None:
                continue
            if name not in known:
                nearest = [self.nearest[name]] if name in self.nearest else get_close_matches(name, known, n=1)
                advice = f"did you mean {nearest[0]}?" if nearest else f"the options are {', '.join(sorted(known))}"
                raise InvalidInput.at((name,), f"is not an option; {advice}")
            if twin := next((other for other in given if self._ours(other) == self._ours(name)), None):
                raise InvalidInput.at((name,), "is given twice" + ("" if twin == name else f", once as {twin}"))
            given[name] = _as_scipy_reads(name, value)
        return given

    def optimizer(
        self,
        x0: Any,
        box: Box | None,
        listed: Sequence[Any],
        given: Mapping[str, Any],
        outputs: Sequence[Output],
        fit: Fit | None = None,
    ) -> Optimizer:
        """`given` holds the options. `outputs` stand for the nonlinear constraints in `listed`."""
        sets = [_as_set(constraint) for constraint in listed]
        dimension = len(x0) if hasattr(x0, "__len__") and getattr(x0, "ndim", None) != 0 else 1
        if dimension == 0:
            raise InvalidInput.at(("x0",), "must hold at least one number")
        ours = {self._ours(name): value for name, value in given.items()}
        scale, log, step = (ours.pop(name, None) for name in ("scale", "log", "step"))
        written: dict[Path, Path] = {("constraints", len(listed)): ("bounds",), ("fit",): ()}
        for name in given:
            written[("scale",) if self._ours(name) == "scale" else ("parameters", self._ours(name))] = (name,)
        try:
            problem = Problem(
                dimension, [*sets, box] if box else sets, x0, scale, fit=fit, outputs=outputs, log=log, step=step
            )
            return Optimizer(problem, Parameters(**ours))
        except InvalidInput as error:
            raise InvalidInput(
                Issue(_renamed(path, written), re.sub(rf"\bconstraint {len(listed)}\b", "the bounds", detail))
                for path, detail in error.issues
            ) from None

    def _ours(self, name: str) -> str:
        return self.synonyms.get(name, name)


def require_an_end(optimizer: Optimizer, given: Mapping[str, Any], can_be_stopped: bool) -> None:
    """A global search never converges, and Ctrl-C would lose what it had found."""
    parameters = optimizer.parameters
    is_endless = parameters.max_evaluations == LARGEST_WHOLE and parameters.target_value is None and not can_be_stopped
    if parameters.search == "global" and is_endless:
        name = next(name for name in ("maxfev", "max_nfev", "max_evaluations") if name in given)
        raise InvalidInput.at((name,), "must be finite, as a global search goes on until it is spent")


def as_list(constraints: Any) -> Sequence[Any]:
    return [] if constraints is None else constraints if isinstance(constraints, list | tuple) else [constraints]


def as_box(bounds: Any) -> Box:
    if isinstance(bounds, Box):
        return bounds
    if isinstance(bounds, Bounds):
        lower, upper = bounds.lb, bounds.ub
    else:
        try:
            lower, upper = zip(*bounds, strict=True)
        except (TypeError, ValueError):
            raise InvalidInput.at(("bounds",), "must be a Bounds, or a (lower, upper) pair for each variable") from None
    return Box(lower[0], upper[0]) if len(lower) == 1 else Box(lower, upper)  # as in SciPy, one pair stands for all


def _renamed(path: Path, written: Mapping[Path, Path]) -> Path:
    return next(((*new, *path[len(old) :]) for old, new in written.items() if path[: len(old)] == old), path)


def _as_scipy_reads(name: str, value: Any) -> Any:
    """Its users write 1e4 for a count, infinity for no limit, and a `tol` of 0 to go on while anything is gained."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.integer | np.floating):
        return value
    number = float(LARGEST_WHOLE if value > LARGEST_WHOLE else value)
    if name in ("maxfev", "max_nfev", "maxiter") and number.is_integer():
        return int(number)
    return SMALLEST_RADIUS if name == "tol" and 0 <= number < SMALLEST_RADIUS else value


def _as_set(constraint: Any) -> Constraint:
    if isinstance(constraint, LinearConstraint):
        return Linear(constraint.A, constraint.lb, constraint.ub)
    if isinstance(constraint, Bounds):
        return as_box(constraint)
    # The whole space keeps a nonlinear constraint's place, so that errors give the others their own numbers.
    return Ball(0, np.inf) if is_nonlinear(constraint) else constraint
