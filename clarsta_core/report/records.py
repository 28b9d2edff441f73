"""The report, in the user's own units. What the run cannot tell is None, and a note says why."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

LimitKind = Literal["bound", "row", "ball", "output"]
Side = Literal["lower", "upper", "both"]
Figure = Literal["importance", "standard_error", "price"]
Subject = Literal["best", "recommended", "closest"]


class ReportedVariable(NamedTuple):
    name: str
    value: float | None
    at_bound: bool
    importance: float | None  # its share of the changes in value, as each variable goes alone by its `move`
    move: float | None
    standard_error: float | None


class BindingLimit(NamedTuple):
    name: str  # a variable's or an output's, or else the constraint's place, such as "constraints/1/0"
    kind: LimitKind
    side: Side
    limit: float
    price: float | None  # the gain in value for each unit by which it is loosened


class Note(NamedTuple):
    """Why a figure is missing, or what it assumes."""

    about: Figure
    text: str


@dataclass(frozen=True)
class Report:
    point: Subject | None  # which one it is about
    value: float | None
    variables: list[ReportedVariable]
    binding: list[BindingLimit] = field(default_factory=list)
    undetermined: list[list[str]] = field(default_factory=list)  # groups that a fit's data cannot tell apart
    warnings: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
