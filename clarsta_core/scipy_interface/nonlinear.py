"""Reads SciPy's two forms of a nonlinear constraint. Each of its values becomes an output with limits."""

import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy.optimize import BFGS, NonlinearConstraint

from clarsta_core.errors import InvalidInput, Path
from clarsta_core.outputs import Output
from clarsta_core.rounds import Vector
from clarsta_core.sets.reading import LARGEST_ENTRY, NO_LIMIT

EQUALITY_TOLERANCE = 1e-6  # times the level, if that is above 1 in size
DICT_KEYS = ("type", "fun", "args", "jac")
DICT_UPPER_SIDES = {"ineq": np.inf, "eq": 0.0}


@dataclass(frozen=True)
class Nonlinear:
    """lower ≤ function(x, *args) ≤ upper. It holds only what a worker needs, as a process pool must pickle it."""

    position: int  # among the caller's constraints
    function: Callable[..., Any]
    args: tuple[Any, ...]
    lower: Vector  # one entry stands for all
    upper: Vector
    tolerance: float | None
    unused: tuple[str, ...]  # what was said of its derivatives

    @property
    def path(self) -> Path:
        return "constraints", self.position

    @property
    def has_limit(self) -> bool:
        return bool(np.isfinite(self.lower).any() or np.isfinite(self.upper).any())

    def __call__(self, x: Vector) -> Vector | None:
        """A copy, as the function may fill the same array again. None is a failure, which tells nothing of the size."""
        if (returned := self.function(x, *self.args)) is None:
            return None
        try:
            if np.asarray(returned).dtype.kind in "bcSU":  # a comparison's True and False would both pass for ≥ 0
                raise TypeError
            values = np.array(returned, dtype=float).ravel()
        except (TypeError, ValueError, OverflowError):
            raise InvalidInput.at(self.path, f"must return real numbers, but gave {reprlib.repr(returned)}") from None
        if np.ma.is_masked(returned):
            values[np.ma.getmaskarray(returned).ravel()] = np.nan
        return None if values.size and not np.isfinite(values).any() and self.has_limit else values

    def outputs(self, size: int) -> list[Output]:
        """For a function that gives so many values. They have the names by which the caller will know them."""
        if len(self.lower) not in (1, size):
            raise InvalidInput.at(self.path, f"returned {size:,} values, but has limits for {len(self.lower):,}")
        name, sides = f"constraints/{self.position}", np.broadcast_to([self.lower, self.upper], (2, size)).T.tolist()
        return [
            Output(name if size == 1 else f"{name}/{index}", lower, upper, self._tolerance(lower, upper))
            for index, (lower, upper) in enumerate(sides)
        ]

    def _tolerance(self, lower: float, upper: float) -> float | None:
        if lower == upper and self.tolerance is None:
            return EQUALITY_TOLERANCE * max(1.0, abs(upper))
        return None if np.isinf(lower) and np.isinf(upper) else self.tolerance


def is_nonlinear(constraint: Any) -> bool:
    return isinstance(constraint, NonlinearConstraint | Mapping)


def nonlinear_among(constraints: Iterable[Any], tolerance: Any) -> list[Nonlinear]:
    path = ("constraint_tolerance",)
    if isinstance(tolerance, bool) or not (tolerance is None or _is_tolerance(tolerance)):
        raise InvalidInput.at(path, "must be a number from 0 to 1e100")
    found = [
        (_from_dict if isinstance(constraint, Mapping) else _from_object)(constraint, position, tolerance)
        for position, constraint in enumerate(constraints)
        if is_nonlinear(constraint)
    ]
    if tolerance is not None and not found:
        raise InvalidInput.at(path, "has no use, as no constraint is nonlinear; the others are never broken")
    for each in found:
        if not callable(each.function):
            raise InvalidInput.at((*each.path, "fun"), "must be a function")
        if tolerance == 0 and (each.lower == each.upper).any():
            raise InvalidInput.at(path, f"must be positive, as constraints/{each.position} holds an equality")
    return found


def unused_derivatives(constraints: Iterable[Nonlinear]) -> list[str]:
    return [f"constraints/{each.position}/{name}" for each in constraints for name in each.unused]


def _is_tolerance(given: Any) -> bool:
    return isinstance(given, Real) and not given < 0 and given <= LARGEST_ENTRY


def _from_object(given: NonlinearConstraint, position: int, tolerance: float | None) -> Nonlinear:
    path = ("constraints", position)
    if np.any(given.keep_feasible):
        raise InvalidInput.at(
            (*path, "keep_feasible"),
            "cannot be honoured: only an evaluation shows whether a point meets this constraint. What must never be "
            "broken goes in bounds, a LinearConstraint, a clarsta_core.Ball or a clarsta_core.Projection; or have fun "
            "return NaN where it cannot be evaluated",
        )
    lower, upper = _side(given.lb, -1, (*path, "lb")), _side(given.ub, 1, (*path, "ub"))
    if len(lower) != len(upper) and 1 not in (len(lower), len(upper)):
        raise InvalidInput.at((*path, "lb"), f"has {len(lower):,} numbers, but ub has {len(upper):,}")
    lower, upper = (side.copy() for side in np.broadcast_arrays(lower, upper))
    if (crossed := lower > upper).any():
        first = int(crossed.argmax())
        where = (*path, "lb", first) if len(lower) > 1 else (*path, "lb")
        raise InvalidInput.at(where, f"is {lower[first]:g}, which is above ub ({upper[first]:g})")
    is_given = {  # SciPy's defaults are no wish of the caller's
        "jac": not (given.jac is None or (isinstance(given.jac, str) and given.jac == "2-point")),
        "hess": not isinstance(given.hess, BFGS | None),
        "finite_diff_rel_step": given.finite_diff_rel_step is not None,
        "finite_diff_jac_sparsity": given.finite_diff_jac_sparsity is not None,
    }
    return Nonlinear(position, given.fun, (), lower, upper, tolerance, tuple(filter(is_given.get, is_given)))


def _from_dict(given: Mapping[str, Any], position: int, tolerance: float | None) -> Nonlinear:
    path, kind, args = ("constraints", position), given.get("type"), given.get("args", ())
    if unknown := [str(key) for key in given if key not in DICT_KEYS]:
        raise InvalidInput.at((*path, unknown[0]), f"is not a key of a constraint; the keys are {', '.join(DICT_KEYS)}")
    if not (isinstance(kind, str) and kind.lower() in DICT_UPPER_SIDES):
        raise InvalidInput.at((*path, "type"), 'must be "ineq", for fun(x) >= 0, or "eq"')
    if not isinstance(args, Iterable):
        raise InvalidInput.at((*path, "args"), "must be a tuple; for one argument, write (argument,)")
    function: Any = given.get("fun")
    upper, unused = np.array([DICT_UPPER_SIDES[kind.lower()]]), () if given.get("jac") is None else ("jac",)
    return Nonlinear(position, function, tuple(args), np.zeros(1), upper, tolerance, unused)


def _side(given: Any, sign: int, path: Path) -> Vector:
    """As in the convex kinds, None and sizes from 1e20 up are no limit."""
    try:
        entries = np.array(given, dtype=object, ndmin=1)
        side = np.array([sign * np.inf if entry is None else float(entry) for entry in entries.flat])
        if entries.ndim > 1:
            raise ValueError
    except (TypeError, ValueError, OverflowError):
        raise InvalidInput.at(path, "must be a number or a flat list of numbers") from None
    absent = sign * side >= NO_LIMIT
    if not (usable := absent | (abs(side) <= LARGEST_ENTRY)).all():
        where = (*path, int(usable.argmin())) if len(side) > 1 else path
        raise InvalidInput.at(where, f"must be a finite number, of size at most 1e100, or {sign * np.inf} for no limit")
    return np.where(absent, sign * np.inf, side)
