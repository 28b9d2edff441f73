"""The shape of the report."""

from typing import Any

from typing_extensions import TypedDict

from clarsta.api.models.answers import described
from clarsta_core.report.records import Figure, LimitKind, Side, Subject


@described
class ReportedVariable(TypedDict):
    name: str
    value: float | None
    at_bound: bool
    importance: float | None
    """A share of 1, by how much the value changes as this variable goes alone by its `move`."""
    move: float | None
    """A tenth of its `scale` or its range, or else of its size; at least one step."""
    standard_error: float | None
    """In a fit. It is scaled by the residuals, unless `sigma` was given."""


@described
class BindingLimit(TypedDict):
    name: str
    """A variable's or an output's; else a place in the spec, such as `constraints/1/0` for a first row."""
    kind: LimitKind
    side: Side
    """`both` for an equality or a fixed variable."""
    limit: float
    price: float | None
    """The gain in value for each unit by which it is loosened, whether minimizing or maximizing."""


class Note(TypedDict):
    """Why a figure is null, or what it assumes."""

    about: Figure
    text: str


@described
class Report(TypedDict):
    """What the answer means, in your own units. A figure that the run cannot support is null."""

    point: Subject | None
    """Which of the session's points it is about: `recommended` under noise. Null until a point has a value."""
    value: float | None
    variables: list[ReportedVariable]
    binding: list[BindingLimit]
    undetermined: list[list[str]]
    """Groups of variables that a fit's data cannot tell apart. One that stands alone shows no effect."""
    warnings: list[str]
    notes: list[Note]


REPORT_EXAMPLE: dict[str, Any] = {
    "point": "best",
    "value": 0.31,
    "variables": [
        {"name": "dose", "value": 80.2, "at_bound": False, "importance": 0.4, "move": 20.0, "standard_error": 0.5},
        {"name": "rate", "value": 0.4, "at_bound": True, "importance": 0.6, "move": 0.04, "standard_error": None},
    ],
    "binding": [{"name": "rate", "kind": "bound", "side": "upper", "limit": 0.4, "price": 310.0}],
    "undetermined": [],
    "warnings": [],
    "notes": [{"about": "standard_error", "text": "no standard error for rate, which the constraints hold in place"}],
}
