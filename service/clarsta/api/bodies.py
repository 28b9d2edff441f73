"""Receiving a body within the limits, and reading JSON as programs really write it."""

import codecs
import hashlib
import json
import re
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from fastapi import Request
from numpy.typing import NDArray
from pydantic import BaseModel, ValidationError
from pydantic_core import from_json, to_json
from starlette.requests import ClientDisconnect

from clarsta.api.errors import LONGEST_ECHO, MOST_ISSUES, TooLarge, Unreadable, issues_of
from clarsta.api.models.fields import NOT_FINITE
from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.problems import past_limit
from clarsta.settings import Settings

Model = TypeVar("Model", bound=BaseModel)

CSV, XLSX = "text/csv", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
# Browsers on Windows give the last for a CSV file.
_TABLE_TYPES = (CSV, XLSX, "text/tab-separated-values", "application/csv", "application/vnd.ms-excel")
_CHARSET = re.compile(r'charset="?([\w-]{1,40})', re.IGNORECASE | re.ASCII)
# Strings are matched too, so that what is inside them is left alone. An unclosed one runs to the end.
_STRING_OR_NOT_FINITE = re.compile(
    rb'("(?:[^"\\]++|\\.)*+"?)|(?<![\w.+-])' + NOT_FINITE.encode() + rb"(?![\w(])", re.IGNORECASE | re.DOTALL
)
_ESCAPE = re.compile(rb"\\(?:ud[89ab]..\\ud[c-f]..|(ud[89a-f]..)|.)", re.IGNORECASE)


def is_table(request: Request) -> bool:
    return _media_type(request) in _TABLE_TYPES


def charset(request: Request) -> str | None:
    named = _CHARSET.search(request.headers.get("content-type", ""))
    return named[1] if named else None


async def receive_json(request: Request, settings: Settings) -> bytes:
    if (media_type := _media_type(request)) != "application/json" and not media_type.endswith("+json"):
        or_table = " (for a table, text/csv)" if request.url.path.endswith("/evaluations") else ""
        advice = f"With curl, add: -H 'Content-Type: application/json'{or_table}"
        raise Unreadable(f"The body must be JSON, and say so. {advice}")
    return await receive(request, settings)


async def receive(request: Request, settings: Settings) -> bytes:
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise Unreadable("The body must not be compressed. Send it without a Content-Encoding.")
    declared = request.headers.get("content-length", "")
    size, chunks = 0, []
    _require_size(int(declared) if declared.isdecimal() else 0, settings)
    try:
        async for chunk in request.stream():
            size += len(chunk)
            _require_size(size, settings)
            chunks.append(chunk)
    except ClientDisconnect:
        raise Unreadable("The body broke off.") from None
    return b"".join(chunks)


def parse(raw: bytes, model: type[Model], settings: Settings) -> Model:
    # A value takes many times its length once it is parsed, so count them first: each follows one of these marks.
    if len(raw) > settings.max_json_values < sum(map(raw.count, (b",", b"[", b"{"))):
        raise TooLarge(f"The number of values in the body is {past_limit(settings, 'max_json_values')}.")
    document = _document(raw, settings)
    if not isinstance(document, dict):
        required = next((name for name, field in model.model_fields.items() if field.is_required()), "name")
        raise InvalidInput.at((), f'The body must be a JSON object, such as {{"{required}": ...}}.')
    try:
        return model.model_validate(document, context=settings)
    except ValidationError as error:
        raise InvalidInput(issues_of(error.errors(include_url=False, include_input=False)[:MOST_ISSUES])) from None


def fingerprint(body: BaseModel) -> str:
    """Of what the body means, however it is spaced and in whatever order its fields come."""
    fields = body.model_dump(exclude_none=True, serialize_as_any=True)
    return hashlib.sha256(to_json(fields, fallback=_digest)).hexdigest()


def table_fingerprint(content: bytes, earlier: bool) -> str:
    return hashlib.sha256(bytes([earlier]) + content).hexdigest()


def _media_type(request: Request) -> str:
    return request.headers.get("content-type", "").partition(";")[0].strip().lower()


def _digest(numbers: NDArray[np.float64]) -> str:
    return hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()


def _require_size(size: int, settings: Settings) -> None:
    if size > settings.max_body_bytes:
        raise TooLarge(f"The body's size in bytes is {past_limit(settings, 'max_body_bytes')}.")


def _document(raw: bytes, settings: Settings) -> Any:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):  # as PowerShell writes files
        with suppress(UnicodeError):
            raw = raw.decode("utf-16").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8)
    if not raw.strip():
        raise Unreadable("The body is empty; it must be a JSON object.")
    try:
        return _loaded(raw)
    except ValueError as error:
        if "recursion limit" in str(error):
            raise InvalidInput.at((), f"The body is nested to a depth {past_limit(settings, 'max_nesting')}.") from None
    try:
        return _loaded(_mended(raw))
    except ValueError as error:
        raise Unreadable(f"The body is not valid JSON: {error}.") from None


def _loaded(raw: bytes) -> Any:
    document = from_json(raw, allow_inf_nan=True)
    # The quick parser keeps only the last field of a name. A colon is then missing, and the slow one can say whose.
    if to_json(document).count(b":") != raw.count(b":"):
        json.loads(raw, object_pairs_hook=_refuse_repeats)
    return document


def _refuse_repeats(fields: list[tuple[str, Any]]) -> None:
    seen = set()
    for name, _ in fields:
        if name in seen:
            raise Unreadable(f"One object in the body has the field {name[:LONGEST_ECHO]!r} twice. Give it once.")
        seen.add(name)


def _mended(raw: bytes) -> bytes:
    """Respells bare words such as -nan, and half a surrogate pair in a text. Neither is worth losing values for."""
    raw = _STRING_OR_NOT_FINITE.sub(lambda match: match[1] or b"NaN".ljust(len(match[0])), raw)
    return _ESCAPE.sub(lambda match: rb"\ufffd" if match[1] else match[0], raw)
