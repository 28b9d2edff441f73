"""Reads a spec from JSON or TOML, however an editor or a shell saved it, and says what is wrong with one."""

import codecs
import json
import re
import sys
import tomllib
from collections.abc import Sequence
from datetime import date, time
from pathlib import Path
from typing import Any

from clarsta.client import ClarstaError

# UTF-32 first: its little-endian mark begins with UTF-16's.
BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What people write that the formats do not allow, by a pattern in the line at fault.
COMMON_HINTS = (
    (r"[“”‘’]", "Use straight quotes, not curly ones."),
    (r"[\u00a0\u200b\u202f\ufeff]", "The line holds an invisible or non-breaking space: type it again."),
    (r"\u2212", "Use a plain hyphen for the minus sign."),
)
HINTS = {
    "JSON": (
        *COMMON_HINTS,
        (r"^\s*#|//|/\*", "JSON has no comments; TOML does."),
        (r"'", "JSON takes double quotes only."),
        (r"\b(None|True|False)\b", "JSON spells these null, true and false."),
        (r"\binf\b", "Write null for no bound."),
        (r"\b(nan|NA)\b", "Write null for a missing measurement."),
        (r"(?<!\d)\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point."),
    ),
    "TOML": (
        *COMMON_HINTS,
        (r"^[\w-]+:", "A spec is TOML or JSON, not YAML: write name = value."),
        (r"\b(null|None)\b", "TOML has no null: write inf or -inf for no bound, and nan for a missing measurement."),
        (r"\b(NaN|NAN|NA)\b", "TOML spells it nan."),
        (r"(?<!\d)\.\d|\d\.(?!\d)", "A number needs a digit on each side of its point."),
        (r"\{([^}]*,)?$", "A table in braces must stay on one line."),
    ),
}
# Valid TOML that does not say what its writer meant, by a pattern in the field that the server refused.
TOML_TRAPS = (
    (r"variables(\[\d+\])?", 'Give each variable a [[variables]] line, with double brackets, and then name = "...".'),
    (r"constraints", "Give each constraint a [[constraints]] line, with double brackets."),
    (r"outputs(\[\d+\])?", 'Give each output an [[outputs]] line, with double brackets, and then name = "...".'),
    (r"fit", "Give it a [fit] line, with single brackets."),
    (
        r".+\.(name|dimension|direction|variables|variable_names|x0|scale|constraints|fit|outputs)",
        "A line belongs to the [table] above it: move this one above the first.",
    ),
)


class UnreadableSpec(ClarstaError):
    """The file is not a spec. The message says where and why."""


def read_spec(path: Path) -> dict[str, Any]:
    """The spec in the file at `path`, or on standard input if that is "-"."""
    try:
        data = sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
        return _parse(_decode(data), path.suffix.lower())
    except OSError as error:
        raise UnreadableSpec(f"Cannot read the spec {path}: {error.strerror}.") from None
    except RecursionError:
        raise UnreadableSpec(f"{path}: its lists are nested too deeply.") from None
    except ValueError as error:
        raise UnreadableSpec(f"{path}: {error}") from None


def explain_refusal(path: Path, errors: Sequence[tuple[str, str]]) -> str:
    """The server's objections to the spec from `path`, in the terms of the file."""
    traps = TOML_TRAPS if ".toml" in path.name.lower() else ()
    lines = [f"{path} was refused."]
    for pointer, detail in errors:
        field = _field_name(pointer)
        lines.append(f"  {field}: {detail}")
        if detail.startswith(("is not a known field", "must be a list", "must be an object")):
            lines += [f"    {hint}" for pattern, hint in traps if re.fullmatch(pattern, field)]
    return "\n".join(lines)


def _field_name(pointer: str) -> str:
    """/constraints/1/normal as constraints[1].normal"""
    steps = (f"[{step}]" if step.isdecimal() else f".{step}" for step in pointer.split("/")[1:])
    return "".join(steps).removeprefix(".") or "the spec"


def _decode(data: bytes) -> str:
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise ValueError(
            f"line {line} is not {encoding.upper()} text (byte 0x{data[error.start]:02x}). Save the file as UTF-8."
        ) from None
    # Ctrl-Z is the end-of-file mark of old DOS tools.
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\x00"))


def _encoding(data: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Both formats begin with an ASCII character, so its zero byte gives UTF-16 away.
    if data[:1] == b"\0":
        return "utf-16-be"
    return "utf-16-le" if data[1:2] == b"\0" else "utf-8"


def _parse(text: str, suffix: str) -> dict[str, Any]:
    if not text.strip():
        raise ValueError("the file is empty. A spec needs at least a dimension, or its variables.")
    is_json = text.lstrip().startswith("{") or suffix == ".json"
    spec = _parse_json(text) if is_json else _parse_toml(text)
    if not isinstance(spec, dict):
        raise ValueError('line 1: a spec is an object, such as {"dimension": 2}.')
    return spec


def _parse_json(text: str) -> object:
    def without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
        fields: dict[str, object] = {}
        for name, value in pairs:
            if name in fields:
                places = re.finditer(rf'"{re.escape(name)}"\s*:', text)
                lines = ", ".join(dict.fromkeys(str(text.count("\n", 0, place.start()) + 1) for place in places))
                raise ValueError(f'"{name}" is given twice in one object (see line {lines}).')
            fields[name] = value
        return fields

    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        position, cause = error.pos, error.msg.removesuffix(" at")
        before = text[:position].rstrip()
        if before.endswith(",") and text[position : position + 1] in ("]", "}"):
            position, cause = len(before) - 1, "Illegal trailing comma"
        line, column = text.count("\n", 0, position) + 1, position - text.rfind("\n", 0, position)
        raise _syntax_error("JSON", text, line, column, cause) from None


def _parse_toml(text: str) -> object:
    try:
        return _dates_as_text(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        line, column = map(int, re.findall(r"\d+", place) or (text.rstrip().count("\n") + 1, 1))
        raise _syntax_error("TOML", text, line, column, cause) from None


def _dates_as_text(value: object) -> object:
    if isinstance(value, dict):
        return {name: _dates_as_text(entry) for name, entry in value.items()}
    if isinstance(value, list):
        return [_dates_as_text(entry) for entry in value]
    return value.isoformat() if isinstance(value, date | time) else value


def _syntax_error(kind: str, text: str, line: int, column: int, cause: str) -> ValueError:
    excerpt = text.split("\n")[line - 1][max(0, column - 60) : column + 40].strip()
    hint = next((hint for pattern, hint in HINTS[kind] if re.search(pattern, excerpt)), "")
    message = f"line {line}, column {column} is not valid {kind}: {cause}. {hint}".rstrip()
    return ValueError(f"{message}\n  {excerpt}".rstrip())
