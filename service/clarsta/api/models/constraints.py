"""The entries of a spec's `constraints`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, TypeAdapter, model_validator

from clarsta.api.models.fields import (
    Body,
    Name,
    Number,
    Numbers,
    Side,
    Vector,
    Whole,
    by_form,
    refusal,
    refusal_at,
    spelt_as_ours,
)


class Box(Body):
    """lower ≤ x ≤ upper. Equal sides fix a variable. A side, or an entry of one, that is null sets no limit."""

    type: Literal["box"]
    lower: Side | None = None
    upper: Side | None = None


class Ball(Body):
    """‖x − center‖₂ ≤ radius."""

    type: Literal["ball"]
    center: Vector
    radius: Number


class Halfspace(Body):
    """normal · x ≤ offset."""

    type: Literal["halfspace"]
    normal: Vector
    offset: Number


class SparseMatrix(Body):
    """Entry k has `values[k]` at `rows[k]` and `columns[k]`, counted from 0. Entries at one place add up."""

    rows: Annotated[list[Whole], Field(fail_fast=True)]
    columns: Annotated[list[Whole], Field(fail_fast=True)]
    values: Numbers


Rows = Annotated[list[Numbers], Field(fail_fast=True)]
_ROWS, _SPARSE = TypeAdapter(Rows), TypeAdapter(SparseMatrix)
Matrix = Annotated[Rows | SparseMatrix, by_form(lambda given: _SPARSE if isinstance(given, dict) else _ROWS)]


class Linear(Body):
    """lower ≤ matrix · x ≤ upper. Equal sides make an equality."""

    type: Literal["linear"]
    matrix: Matrix | None = None
    terms: Annotated[dict[Name, Number], Field(min_length=1, fail_fast=True)] | None = None
    """In place of `matrix`, one row: each coefficient by the name of its variable. `{"a": 1, "b": 2}` is a + 2 b."""
    lower: Side | None = None
    upper: Side | None = None

    @model_validator(mode="after")
    def _require_one_form(self) -> Self:
        if self.matrix is None and self.terms is None:
            raise refusal_at({("matrix",): "is required, or else 'terms'"})
        if self.matrix is not None and self.terms is not None:
            raise refusal_at({("terms",): "cannot stand beside 'matrix'; give each a constraint of its own"})
        for name, side in (("lower", self.lower), ("upper", self.upper)):
            if self.terms and isinstance(side, list) and len(side) != 1:
                raise refusal_at({(name,): "must be one number, as 'terms' make one row"})
        return self


_KINDS: dict[str, TypeAdapter[Any]] = {
    kind.__name__.lower(): TypeAdapter(kind) for kind in (Box, Ball, Halfspace, Linear)
}


def _with_our_type(given: Any) -> Any:
    if isinstance(given, dict) and "type" in given:
        return given | {"type": spelt_as_ours(given["type"], _KINDS)}
    return given


def _kind_of(given: Any) -> TypeAdapter[Any]:
    kind = given.get("type") if isinstance(given, dict) else None
    if not isinstance(kind, str) or kind not in _KINDS:
        raise refusal(f"must be an object whose 'type' is one of {', '.join(_KINDS)}")
    return _KINDS[kind]


Constraint = Annotated[
    Box | Ball | Halfspace | Linear, Field(discriminator="type"), by_form(_kind_of), BeforeValidator(_with_our_type)
]
