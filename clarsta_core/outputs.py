"""Outputs: further numbers that the program gives, and the limits on them that only an evaluation can check."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from numbers import Real
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from clarsta_core.errors import InvalidInput, Issue, Path
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.reading import LARGEST_ENTRY
from clarsta_core.state import stored

MOST_OUTPUTS = 1000
MOST_IN_AN_ERROR = 10  # names

GivenOutputs = Mapping[str, float | None] | Sequence[float | None] | Vector  # by name, or in order


@dataclass(frozen=True)
class Output:
    """With `lower` or `upper` it has a limit, which the best point passes by at most `tolerance`."""

    name: str
    lower: float | None = None
    upper: float | None = None
    tolerance: float | None = None


class Miss(NamedTuple):
    """A limit that a point breaks. `excess` is how far `value` lies beyond the limit and its tolerance."""

    name: str
    value: float
    side: Literal["lower", "upper"]
    limit: float
    excess: float

    def __str__(self) -> str:
        beyond = "above its upper" if self.side == "upper" else "under its lower"
        distance = abs(self.value - self.limit)
        return f"{self.name} is {self.value:.6g}, which is {distance:.3g} {beyond} limit of {self.limit:.6g}"


class Sides(NamedTuple):
    """One entry for each finite side of a limit: it is met where sign · (output − limit) ≤ tolerance."""

    outputs: Indices
    signs: Vector
    limits: Vector
    tolerances: Vector
    widths: Vector  # of the range that the output may take


@stored("outputs", "names lower upper tolerance")
@dataclass
class Outputs:
    """A problem's checked outputs. It judges an evaluation's, for the optimizer and the service alike."""

    names: list[str]
    lower: Vector
    upper: Vector
    tolerance: Vector

    @classmethod
    def of(cls, outputs: Sequence[Output]) -> Self:
        if len(outputs) > MOST_OUTPUTS:
            detail = f"has {len(outputs):,} entries, but a problem has at most {MOST_OUTPUTS:,} outputs"
            raise InvalidInput.at(("outputs",), detail)
        numbers = [_checked(output, ("outputs", position)) for position, output in enumerate(outputs)]
        names = [output.name for output in outputs]
        for position, name in enumerate(names):
            if (first := names.index(name)) < position:
                raise InvalidInput.at(("outputs", position, "name"), f"is {name!r}, as is that of output {first}")
        return cls(names, *np.array(numbers).T.copy())

    @cached_property
    def limited(self) -> Mask:
        return np.isfinite(self.lower) | np.isfinite(self.upper)

    @cached_property
    def sides(self) -> Sides:
        limits = np.append(self.upper, self.lower)
        is_lower, outputs = np.divmod(finite := np.flatnonzero(np.isfinite(limits)), len(self.names))
        widths = self.upper - self.lower + 2 * self.tolerance
        return Sides(outputs, 1.0 - 2 * is_lower, limits[finite], self.tolerance[outputs], widths[outputs])

    def read(self, given: GivenOutputs | None, path: Path) -> Vector:
        """A copy of a caller's outputs, in order. None stands for NaN."""
        if isinstance(given, Mapping):
            self._require_names(given, path)
            return np.array([_reading(given[name], (*path, name)) for name in self.names])
        if given is None or isinstance(given, str | bytes) or not (isinstance(given, Sequence) or np.ndim(given)):
            found = "is missing" if given is None else "must be a mapping or a list"
            raise InvalidInput.at(path, f"{found}; give {_listed(self.names)}, by name or in that order")
        if len(given) != len(self.names):
            lacking = f"; it lacks {_listed(self.names[len(given) :])}" if len(given) < len(self.names) else ""
            raise InvalidInput.at(path, f"has {len(given):,} entries, but takes {len(self.names):,}{lacking}")
        return np.array([_reading(entry, (*path, position)) for position, entry in enumerate(given)])

    def unusable(self, outputs: Vector) -> list[str]:
        """The names of those that have a limit and are not finite. Any makes the evaluation a failure."""
        return [self.names[position] for position in np.flatnonzero(self.limited & ~np.isfinite(outputs))]

    @np.errstate(all="ignore")
    def excesses(self, outputs: Vector) -> Vector:
        """Beyond each side, for one evaluation or a row for each. A side is met where this is at most 0."""
        sides = self.sides
        return sides.signs * (outputs[..., sides.outputs] - sides.limits) - sides.tolerances

    @np.errstate(all="ignore")
    def violation(self, outputs: Vector) -> float:
        """0 if every limit is met. Else the sum of the excesses, each as a share of its limit (of 1 if that is 0)."""
        excesses = self.excesses(outputs)
        if (excesses <= 0).all():
            return 0.0
        return min(max(float(self.shares(excesses).sum()), sys.float_info.min), sys.float_info.max)

    @np.errstate(all="ignore")
    def misses(self, outputs: Vector) -> list[Miss]:
        """The limits that are broken, the worst first."""
        sides, excesses = self.sides, self.excesses(outputs)
        order = np.argsort(-self.shares(excesses), kind="stable")
        return [
            Miss(
                self.names[sides.outputs[side]],
                float(outputs[sides.outputs[side]]),
                "upper" if sides.signs[side] > 0 else "lower",
                float(sides.limits[side]),
                float(excesses[side]),
            )
            for side in order[excesses[order] > 0]
        ]

    def shares(self, excesses: Vector) -> Vector:
        """What each side adds to the violation."""
        return np.maximum(excesses, 0.0) / np.where(self.sides.limits, abs(self.sides.limits), 1.0)

    def _require_names(self, given: Mapping[str, Any], path: Path) -> None:
        issues, known = [], set(self.names)
        missing = [name for name in self.names if name not in given]
        for name in [str(name) for name in given if name not in known][:MOST_IN_AN_ERROR]:
            nearest = get_close_matches(name, missing, n=1)
            advice = f"did you mean {nearest[0]!r}?" if nearest else f"the outputs are {_listed(self.names)}"
            issues.append(Issue((*path, name), f"is not an output; {advice}"))
        if missing:
            issues.append(Issue(path, f"lacks {_listed(missing)}"))
        if issues:
            raise InvalidInput(issues)


def _checked(output: Output, path: Path) -> tuple[float, float, float]:
    """Its sides and its tolerance."""
    if not isinstance(output, Output):
        raise InvalidInput.at(path, "must be an Output")
    if not (isinstance(output.name, str) and output.name.strip()):
        raise InvalidInput.at((*path, "name"), "must be a text that is not empty")
    lower, upper = _side(output.lower, -math.inf, (*path, "lower")), _side(output.upper, math.inf, (*path, "upper"))
    tolerance, name = output.tolerance, repr(output.name)
    if lower > upper:
        raise InvalidInput.at((*path, "lower"), f"is {lower:g}, which is above the upper limit of {name} ({upper:g})")
    if tolerance is not None and not (_is_number(tolerance) and 0 <= tolerance <= LARGEST_ENTRY):
        raise InvalidInput.at((*path, "tolerance"), "must be a number from 0 to 1e100")
    if tolerance is not None and math.isinf(lower) and math.isinf(upper):
        raise InvalidInput.at((*path, "tolerance"), f"has no use, as {name} has no limit; give it lower or upper")
    if lower == upper and not tolerance:
        raise InvalidInput.at((*path, "tolerance"), f"must be positive, as {name} will never be exactly {upper:g}")
    return lower, upper, float(tolerance or 0.0)


def _side(given: Any, absent: float, path: Path) -> float:
    if given is None or (_is_number(given) and given == absent):
        return absent
    if not (_is_number(given) and abs(given) <= LARGEST_ENTRY):
        raise InvalidInput.at(path, "must be a finite number, of size at most 1e100, or be left out")
    return float(given)


def _reading(given: Any, path: Path) -> float:
    if given is None or given is np.ma.masked:
        return math.nan
    if isinstance(given, np.ndarray) and given.size == 1:
        given = given.item()
    if not _is_number(given):
        raise InvalidInput.at(path, "must be one real number")
    try:
        return float(given)
    except OverflowError:
        return math.inf if given > 0 else -math.inf


def _is_number(given: Any) -> bool:
    return isinstance(given, Real) and not isinstance(given, bool)


def _listed(names: Sequence[str]) -> str:
    listed, more = ", ".join(map(repr, names[:MOST_IN_AN_ERROR])), len(names) - MOST_IN_AN_ERROR
    return f"{listed} and {more:,} more" if more > 0 else listed
