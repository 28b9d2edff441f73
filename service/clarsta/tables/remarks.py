"""What a row holds beside its numbers: an id, the cause of a failure, and notes."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import orjson

from clarsta.sessions import metadata
from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.problems import past_limit
from clarsta.sessions.tabular.records import issue_at, quoted
from clarsta.settings import Settings
from clarsta.tables.header import Header
from clarsta.tables.sheet import Line, letters, text_of
from clarsta.tables.writing import inert

_ID = re.compile(r"'?(\d{1,15})(?:[.,]0*)?")
# A spreadsheet saves truth values in its own language.
_TRUE = {"true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro", "sant", "prawda", "истина"}
_FALSE = {"false", "0", "no", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь", ""}


class Remarks(NamedTuple):
    label: str
    error: str | None
    notes: dict[str, Any]


def of(line: Line, header: Header, succeeded: bool, settings: Settings) -> Remarks:
    number, cells = line
    label, error = _cell(line, header, "id"), _cell(line, header, "error")
    notes: dict[str, Any] = {title: note for at, title in header.notes.items() if (note := text_of(cells[at]))}
    for at in range(len(header.titles), len(cells)):
        if note := text_of(cells[at]):
            notes[f"(column {letters(at)})"] = note
    if header.is_export:
        error = error[1:] if inert(error[1:]) == error else error
        notes = _exported_metadata(_cell(line, header, "metadata")) | notes
    elif succeeded and error:  # beside a result, it is more likely an error bar
        notes["error"], error = error, ""
    elif not succeeded:
        error = error or f"Marked {quoted(_cell(line, header, 'value'))} in row {number} of a table."
    if len(error) > settings.max_error_length:
        raise InvalidInput([issue_at(number, "error", f"has a length {past_limit(settings, 'max_error_length')}")])
    if (notes or len(label) > settings.max_name_length) and (fault := metadata.fault(notes | {"id": label}, settings)):
        longest = max(notes, key=lambda title: len(str(notes[title])), default="id")
        raise InvalidInput([issue_at(number, longest, f"with the row's other notes, it {fault}")])
    return Remarks(label, error or None, notes)


def id_of(line: Line, header: Header) -> int | None:
    whole = _ID.fullmatch(_cell(line, header, "id"))
    return int(whole[1]) if whole else None


def is_withdrawn(line: Line, header: Header) -> bool:
    word = _cell(line, header, "withdrawn").lower()
    if word not in _TRUE and word not in _FALSE:
        raise InvalidInput([issue_at(line[0], "withdrawn", f"{quoted(word)} is neither true nor false")])
    return word in _TRUE


def _cell(line: Line, header: Header, name: str) -> str:
    return text_of(line[1][header.fixed[name]]) if name in header.fixed else ""


def _exported_metadata(text: str) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(given := orjson.loads(text or "{}"), dict):
            return given
    return {"metadata": text}
