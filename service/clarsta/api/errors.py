"""Every error becomes a status and a problem document (RFC 9457) here."""

import logging
import re
from collections.abc import Iterable, Mapping
from http import HTTPStatus
from typing import Any

import orjson
from fastapi import Response
from starlette.exceptions import HTTPException

from clarsta.sessions.errors import (
    CannotCompute,
    Conflict,
    Forbidden,
    InvalidInput,
    Issue,
    NotFound,
    Overloaded,
    SavedByNewerRelease,
    Unauthorized,
    Unavailable,
)
from clarsta.tables.sheet import TableTooLarge

logger = logging.getLogger("clarsta.api")

MEDIA_TYPE = "application/problem+json"
MOST_ISSUES = 20
ISSUES_IN_DETAIL = 3
LONGEST_ECHO = 100
RETRY = {"Retry-After": "1"}


class Unreadable(Exception):
    """The body is not JSON."""


class TooLarge(Exception):
    """The body is past a limit."""


_STATUSES: dict[type[Exception], tuple[int, dict[str, str]]] = {
    Unreadable: (400, {}),
    Unauthorized: (401, {"WWW-Authenticate": "Bearer"}),
    Forbidden: (403, {}),
    NotFound: (404, {}),
    Conflict: (409, {}),
    TooLarge: (413, {}),
    TableTooLarge: (413, {}),
    Overloaded: (429, RETRY),
    CannotCompute: (503, RETRY),
    SavedByNewerRelease: (503, RETRY),
}
_ROUTING = {
    404: "There is no such route. /docs lists them all.",
    405: "This route does not take this method. The Allow header names those that it does.",
}
_WORDING = {
    "missing": "is required",
    "finite_number": "must be a finite number (where there is no bound, write null)",
    "float_type": "must be a number",
    "float_parsing": "must be a number",
    "int_type": "must be a whole number",
    "int_parsing": "must be a whole number",
    "string_type": "must be text",
    "too_short": "must not be empty",
    "string_too_short": "must not be empty",
    "string_pattern_mismatch": "must be the `next` of an earlier page",
    "bool_type": "must be true or false",
    "bool_parsing": "must be true or false",
    "list_type": "must be a list",
    "dict_type": "must be an object",
    "model_type": "must be an object",
}


def response_for(error: Exception) -> Response:
    if known := _STATUSES.get(type(error)):
        return _problem(known[0], str(error), known[1])
    match error:
        case InvalidInput():
            return _invalid(error.issues)
        case HTTPException():
            return _problem(error.status_code, _ROUTING.get(error.status_code, error.detail), error.headers)
        case Unavailable():
            logger.warning("Unavailable: %s", error)
            return _problem(503, "The database is out of reach, busy or full. Try again; the log has the cause.", RETRY)
    logger.error("Unexpected error", exc_info=error)
    return _problem(500, "The server met an error of its own. Its log has the details, under this X-Request-Id.")


def issues_of(errors: Iterable[Mapping[str, Any]]) -> list[Issue]:
    """Pydantic's errors, in the words of ours."""
    return [
        Issue(
            tuple(error["loc"]), _WORDING.get(error["type"]) or re.sub(r"^(Input|String) should", "must", error["msg"])
        )
        for error in errors
    ]


def _invalid(issues: list[Issue]) -> Response:
    faults = [{"pointer": _pointer(issue), "detail": issue.detail} for issue in issues[:MOST_ISSUES]]
    sentences = [f"{fault['pointer'][1:]}: {fault['detail']}".removeprefix(": ") for fault in faults[:ISSUES_IN_DETAIL]]
    more = f" (and {len(issues) - ISSUES_IN_DETAIL} more)" if len(issues) > ISSUES_IN_DETAIL else ""
    return _problem(422, "; ".join(sentences) + more, errors=faults)


def _pointer(issue: Issue) -> str:
    return "".join("/" + str(step)[:LONGEST_ECHO].replace("~", "~0").replace("/", "~1") for step in issue.path)


def _problem(status: int, detail: str, headers: Mapping[str, str] | None = None, **more: object) -> Response:
    document = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail, **more}
    return Response(orjson.dumps(document), status, headers, MEDIA_TYPE)
