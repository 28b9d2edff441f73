"""Completes the OpenAPI schema with what FastAPI cannot see: the bodies, their examples, the errors and the keys."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, TypeAdapter

from clarsta.api.bodies import CSV, XLSX
from clarsta.api.errors import MEDIA_TYPE
from clarsta.api.models.answers import Problem
from clarsta.api.models.report import REPORT_EXAMPLE
from clarsta.api.models.spec import CHANGES_EXAMPLES, SPEC_EXAMPLES, Changes, Spec
from clarsta.api.models.values import TABLE_EXAMPLES, VALUES_EXAMPLES, Values

Json = dict[str, Any]

_REFERENCE = "#/components/schemas/{model}"
_TABLE = (
    "A header that names `id`, each variable, `value` and any outputs or predictions, and a row for each result."
    " A row with the id and the settings of a point of the session is its result; any other is a point of your own."
)
_TABLES: Json = {
    CSV: {"schema": {"type": "string", "description": _TABLE}, "examples": TABLE_EXAMPLES},
    XLSX: {"schema": {"type": "string", "format": "binary", "description": "A workbook with such a table."}},
}
# By operation. They are added last, since FastAPI would drop their nulls.
_EXAMPLES = {"create_session": SPEC_EXAMPLES, "update_session": CHANGES_EXAMPLES, "report_values": VALUES_EXAMPLES}
_MEANINGS = {
    400: "The body is not JSON (or a table, where one is taken), or does not say what it is.",
    401: "There is no valid key.",
    403: "The key is read-only; or there are no keys, and the request came under a foreign name or from another site.",
    404: "There is no such session or point, or it is another's.",
    409: "The request is at odds with the session's state.",
    413: "The body is too large.",
    422: "The input is wrong or past a limit. `errors` says where.",
    429: "Too many requests are waiting. Try again after `Retry-After` seconds.",
    503: "The database is out of reach, busy or full, or the server is. Try again after `Retry-After` seconds.",
}


def takes(model: type[BaseModel], *, or_table: bool = False) -> Json:
    """For a route's `openapi_extra`. Routes read their bodies themselves, for the sake of limits and of bare NaN."""
    content = {"application/json": {"schema": _to(model.__name__)}}
    return {"requestBody": {"required": True, "content": content | (_TABLES if or_table else {})}}


def refusals(*statuses: int) -> dict[int | str, Json]:
    """For a route's `responses`."""
    content = {MEDIA_TYPE: {"schema": _to("Problem")}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def complete(app: FastAPI) -> None:
    generate = app.openapi

    def completed() -> Json:
        if app.openapi_schema is None:
            app.openapi_schema = _completed(generate())
        return app.openapi_schema

    app.openapi = completed  # type: ignore[method-assign]


def _completed(schema: Json) -> Json:
    components = schema["components"]
    others = TypeAdapter(tuple[Spec, Changes, Values, Problem]).json_schema(ref_template=_REFERENCE)
    components["schemas"] = dict(sorted((components["schemas"] | others["$defs"]).items()))
    components["securitySchemes"] = {
        "key": {"type": "http", "scheme": "bearer", "description": "Needed once one exists."}
    }
    for path, operations in schema["paths"].items():
        for operation in operations.values():
            if path.startswith(("/v1", "/metrics")):
                operation["security"] = [{"key": []}, {}]
            if examples := _EXAMPLES.get(operation["operationId"]):
                operation["requestBody"]["content"]["application/json"]["examples"] = examples
            if operation["operationId"] == "get_report":
                operation["responses"]["200"]["content"]["application/json"]["example"] = REPORT_EXAMPLE
            for parameter in operation.get("parameters", ()):
                _drop_null(parameter["schema"])
    return schema


def _drop_null(schema: Json) -> None:
    """A parameter is left out; it cannot be null."""
    if choices := schema.pop("anyOf", None):
        schema.update(next(choice for choice in choices if choice.get("type") != "null"))


def _to(name: str) -> Json:
    return {"$ref": _REFERENCE.format(model=name)}
