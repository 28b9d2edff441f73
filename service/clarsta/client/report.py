"""The report on a session's answer. A figure that the run cannot support is None, and a note says why."""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self

from clarsta.client.records import Json


@dataclass(frozen=True)
class ReportedVariable:
    name: str
    value: float | None
    at_bound: bool
    importance: float | None  # a share of 1, by how much the value changes as it goes alone by its `move`
    move: float | None
    standard_error: float | None  # in a fit


@dataclass(frozen=True)
class BindingLimit:
    name: str  # a variable's or an output's, or else a place in the spec, such as "constraints/1/0"
    kind: Literal["bound", "row", "ball", "output"]
    side: Literal["lower", "upper", "both"]
    limit: float
    price: float | None  # the gain in value for each unit by which it is loosened


@dataclass(frozen=True)
class Note:
    about: Literal["importance", "standard_error", "price"]
    text: str


@dataclass(frozen=True, eq=False)
class Report:
    """`json` is the service's whole answer, whose fields can also be read as `report["binding"]`."""

    point: Literal["best", "recommended", "closest"] | None  # which one it is about
    value: float | None
    variables: list[ReportedVariable]
    binding: list[BindingLimit]
    undetermined: list[list[str]]  # groups of variables that a fit's data cannot tell apart
    warnings: list[str]
    notes: list[Note]
    json: Json = field(repr=False)

    @classmethod
    def from_json(cls, answer: Json) -> Self:
        lists = {"variables": ReportedVariable, "binding": BindingLimit, "notes": Note}
        converted = {name: [_record(kind, entry) for entry in answer[name]] for name, kind in lists.items()}
        return _record(cls, {**answer, **converted, "json": answer})

    def __getitem__(self, name: str) -> Any:
        return self.json[name]


def _record(kind: Any, entry: Json) -> Any:
    """A newer server may send more fields."""
    return kind(*(entry[each.name] for each in fields(kind)))
