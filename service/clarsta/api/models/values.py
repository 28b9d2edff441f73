"""The body that reports values."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import InitErrorDetails

from clarsta.api.models.fields import Body, Count, ErrorText, NamedReadings, Numbers, Reading, Readings, refusal
from clarsta.sessions import metadata
from clarsta.sessions.problems import past_limit
from clarsta.sessions.reports import Report
from clarsta.sessions.tabular.records import LARGEST_ENTRY


def _small(given: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
    if info.context and (fault := metadata.fault(given, info.context)):
        raise refusal(fault)
    return given


def _moderate(x: list[float]) -> list[float]:
    if max(map(abs, x), default=0) > LARGEST_ENTRY:
        raise refusal("must hold numbers of size at most 1e100")
    return x


def _few_enough(entries: Any, info: ValidationInfo) -> Any:
    if isinstance(entries, list) and info.context and len(entries) > info.context.max_evaluations_per_request:
        limit = past_limit(info.context, "max_evaluations_per_request")
        raise refusal(f"are {len(entries):,}, {limit}. Send them in several requests")
    return entries


class Entry(Body):
    """The `value`, or for a fit the `predictions`, of a point that was handed out (`id`) or of your own (`x`)."""

    model_config = ConfigDict(json_schema_extra={"anyOf": [{"required": ["value"]}, {"required": ["predictions"]}]})

    id: Count | None = None
    """As `next-points` gave it."""
    x: Annotated[Numbers, AfterValidator(_moderate)] | None = None
    """In place of `id`: a point of your own, such as an earlier result, in the order of the variables."""
    value: Reading = None
    """Null, NaN or an infinity (bare or in quotes) if the evaluation failed."""
    predictions: Readings | None = None
    """One for each measurement of the fit. If one is null or not finite where there is a measurement, it failed."""
    outputs: NamedReadings | None = None
    """All that the spec lists, unless the evaluation failed. If one with a limit is null or not finite, it failed."""
    error: ErrorText | None = None
    """Why it failed."""
    metadata: Annotated[dict[str, Any], AfterValidator(_small)] | None = None
    """Anything that you want back from the history, such as a job's number."""

    @model_validator(mode="after")
    def _has_one_point_and_one_result(self) -> Self:
        if self.predictions is not None and "value" in self.model_fields_set:
            raise refusal(
                "has both 'value' and 'predictions'. A fit takes its predictions, or a null value if it failed"
            )
        if self.value is None and self.model_fields_set.isdisjoint(("value", "predictions")):
            missing = InitErrorDetails(
                type=refusal("is required, or for a fit 'predictions'"), loc=("value",), input=None
            )
            raise ValidationError.from_exception_data("Entry", [missing])
        if (self.id is None) == (self.x is None):
            raise refusal("needs either 'id', for a point that was handed out, or 'x', for one of your own; not both")
        return self

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        advice = super().advice_on(unknown)
        return advice if "did you mean" in advice else f"{advice}. An output belongs inside 'outputs'"

    def report(self) -> Report:
        kept = None if self.metadata is None else metadata.encoded(self.metadata).decode()
        x = None if self.x is None else np.array(self.x, float)
        return Report(self.id, self.value, self.error, kept, x, self.predictions, self.outputs)


# Each suits the session that the spec's example of the same name makes.
VALUES_EXAMPLES: dict[str, Any] = {
    "value": {"summary": "A value", "value": {"evaluations": [{"id": 1, "value": 4.25}]}},
    "variables": {
        "summary": "A failure, and an earlier result at a point of your own",
        "value": {
            "evaluations": [
                {"id": 1, "value": None, "error": "the solver diverged"},
                {"x": [2200, 12, 18], "value": 0.82, "metadata": {"board": "B"}},
            ]
        },
    },
    "fit": {
        "summary": "A fit's predictions",
        "value": {"evaluations": [{"id": 1, "predictions": [2.0, 4.0, 6.0, 8.0]}]},
    },
    "outputs": {
        "summary": "A value with its outputs",
        "value": {"evaluations": [{"id": 1, "value": 0.31, "outputs": {"current": 1.2e-4, "gain": 27.9}}]},
    },
}
TABLE_EXAMPLES: dict[str, Any] = {
    "table": {
        "summary": "A point's result, and two experiments of your own",
        "value": "id,temperature,minutes,value,notes\n1,70,60,63.9,\n,80,45,58.2,new solvent\n,95,20,failed,\n",
    },
}


class Values(Body):
    """Any of the open points, in any order."""

    model_config = ConfigDict(json_schema_extra={"examples": [VALUES_EXAMPLES["value"]["value"]]})

    evaluations: Annotated[list[Entry], Field(fail_fast=True), BeforeValidator(_few_enough)]

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Entry.known:
            return "is not a known field here; it belongs in an entry of the list 'evaluations'"
        return super().advice_on(unknown)
