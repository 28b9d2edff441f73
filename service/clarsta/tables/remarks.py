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
_SUMMARY = re.compile(
    r"(?:(?:grand |sub)?totals?|sum|mean|average|avg|median|min(?:imum)?|max(?:imum)?|std?\.? ?dev):?"
)
# A spreadsheet saves truth values in its own language.
_TRUE = {"true", "1", "yes", "wahr", "vrai", "verdadero", "vero", "waar", "verdadeiro", "sant", "prawda", "истина"}
_FALSE = {"false", "0", "no", "falsch", "faux", "falso", "onwaar", "falskt", "fałsz", "ложь", ""}


class Remarks(NamedTuple):
    label: str
    error: str | None
    notes: dict[str, Any]


def of(line: Line, header: Header, succeeded: bool, settings: Settings) -> Remarks:
    number, cells = line
    if _SUMMARY.fullmatch(first := text_of(cells[0]).lower()):
        detail = f"{quoted(first)} may sum up other rows. Delete the row, or if it is a run, give it another label"
        raise InvalidInput([issue_at(number, header.title(0), detail)])
    label, error = header.cell(line, "id"), header.cell(line, "error")
    notes: dict[str, Any] = {title: note for at, title in header.notes.items() if (note := text_of(cells[at]))}
    for at in range(len(header.titles), len(cells)):
        if note := text_of(cells[at]):
            notes[f"(column {letters(at)})"] = note
    if header.is_export:
        error = error[1:] if inert(error[1:]) == error else error
        notes = _exported_metadata(header.cell(line, "metadata")) | notes
    elif succeeded and error:  # beside a result, it is more likely an error bar
        notes["error"], error = error, ""
    elif not succeeded:
        error = error or f"Marked {quoted(header.cell(line, 'value'))} in row {number} of a table."
    if len(error) > settings.max_error_length:
        raise InvalidInput([issue_at(number, "error", f"has a length {past_limit(settings, 'max_error_length')}")])
    kept = notes if header.is_export or not label else notes | {"id": label}
    if kept and (fault := metadata.fault(kept, settings)):
        longest = max(kept, key=lambda title: len(str(kept[title])))
        raise InvalidInput([issue_at(number, longest, f"with the row's other notes, it {fault}")])
    return Remarks(label, error or None, notes)


def id_in(label: str) -> int | None:
    whole = _ID.fullmatch(label)
    return int(whole[1]) if whole else None


def is_withdrawn(line: Line, header: Header) -> bool:
    word = header.cell(line, "withdrawn").lower()
    if word not in _TRUE and word not in _FALSE:
        raise InvalidInput([issue_at(line[0], "withdrawn", f"{quoted(word)} is neither true nor false")])
    return word in _TRUE


def _exported_metadata(text: str) -> dict[str, Any]:
    with suppress(orjson.JSONDecodeError):
        if isinstance(given := orjson.loads(text or "{}"), dict):
            return given
    return {"metadata": text}
