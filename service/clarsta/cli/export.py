"""Writing out a session's evaluations, or its spec."""

import sys
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path

import orjson
import typer

from clarsta.cli.terminal import fail
from clarsta.client import Session


class ExportFormat(StrEnum):
    csv = "csv"
    jsonl = "jsonl"
    spec = "spec"


def write_export(session: Session, form: ExportFormat, output: Path | None, *, points: bool, predictions: bool) -> None:
    pieces = _exported(session, form, points, predictions and session.fit_size is not None)
    if output is None:
        sys.stdout.buffer.writelines(pieces)
        sys.stdout.buffer.flush()
        return
    try:
        with output.open("wb") as file:
            file.writelines(pieces)
    except OSError as error:
        fail(f"Cannot write {output}: {error.strerror}.")


def format_of(output: Path | None) -> ExportFormat:
    suffix = output.suffix.lower() if output else ""
    if suffix in (".json", ".toml"):
        raise typer.BadParameter(f"say what {output} should hold: --format spec (which is JSON), jsonl or csv.")
    return ExportFormat.jsonl if suffix in (".jsonl", ".ndjson") else ExportFormat.csv


def _exported(session: Session, form: ExportFormat, points: bool, predictions: bool) -> Iterator[bytes]:
    if form is ExportFormat.csv:
        yield from session.history_csv(include_x=points, include_predictions=predictions)
    elif form is ExportFormat.jsonl:
        rows = session.history(include_x=points, include_predictions=predictions)
        yield from (orjson.dumps(row) + b"\n" for row in rows)
    else:
        yield orjson.dumps(session.spec(), option=orjson.OPT_INDENT_2) + b"\n"
