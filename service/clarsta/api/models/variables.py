"""A spec's `variables`: an entry for each, in place of several vectors."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator

from clarsta.api.errors import LONGEST_ECHO, issues_of
from clarsta.api.models.fields import Body, Name, Number, refusal, refusal_at
from clarsta.sessions.named_form import of_variable

# What other tools call these fields.
_ADVICE = {
    ("min", "low", "lb", "max", "high", "ub", "bound", "range"): "the bounds are 'lower' and 'upper'",
    ("x0", "init", "default", "value", "guess"): "the first value is 'start'",
    ("int", "type", "kind", "discrete", "whole"): "for whole numbers, give a 'step' of 1",
}


def _positive(number: float) -> float:
    if number <= 0:
        raise refusal("must be positive, or left out")
    return number


Positive = Annotated[Number, AfterValidator(_positive), Field(json_schema_extra={"exclusiveMinimum": 0})]


class Variable(Body):
    """One variable. Points, bounds and all else are in its own units."""

    name: Annotated[Name, Field(min_length=1)]
    lower: Number | None = None
    """Its least value. By default there is none."""
    upper: Number | None = None
    """Its greatest value. By default there is none."""
    start: Number | None = None
    """Its value in the first point. By default one well inside the bounds."""
    scale: Positive | None = None
    """The size of a change that matters. By default it is learned from the values."""
    log: bool | None = None
    """It is positive and acts by ratios, as where its range spans decades. It cannot stand in a row or a ball."""
    step: Positive | None = None
    """It takes only the values `lower` + k `step`, or k `step` if it has no `lower`. For whole numbers, give 1."""

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in ("dimension", "direction", "variables", "constraints", "fit", "outputs", "parameters"):
            return "is not a known field here; it belongs outside 'variables'"
        for beginnings, advice in _ADVICE.items():
            if unknown.lower().startswith(beginnings):
                return f"is not a known field; {advice}"
        return super().advice_on(unknown)


def _naming_the_faulty(given: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """Nobody wants to count entries to find number 37."""
    try:
        return validate(given)
    except ValidationError as error:
        faults = {}
        for path, detail in issues_of(error.errors(include_url=False, include_input=False)):
            name = given[path[0]].get("name") if path[1:] else None
            faults[path] = of_variable(detail, name[:LONGEST_ECHO]) if name and isinstance(name, str) else detail
        raise refusal_at(faults) from None


Variables = Annotated[list[Variable], Field(min_length=1, fail_fast=True), WrapValidator(_naming_the_faulty)]
