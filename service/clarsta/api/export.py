"""The history as CSV, read a page at a time, so that a long export holds neither memory nor a transaction."""

import csv
import io
from collections.abc import Iterable, Iterator

from clarsta.api.rendering import timestamp
from clarsta.sessions import monitoring
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service
from clarsta.storage.records import Evaluation, Vector, Window

COLUMNS = ["number", "id", "value", "error", "feasible", "worker", "iteration", "withdrawn", "metadata", "time"]
ROWS_IN_A_PIECE = 1000


def pieces(service: Service, caller: Caller, session_id: str, include_x: bool) -> Iterator[bytes]:
    """The first piece is the header: taking it checks that the session is there."""
    spec = monitoring.spec(service, caller, session_id)
    names = spec.get("variable_names") or [f"x[{index}]" for index in range(spec["dimension"])]
    headings = [_inert(f"x[{name}]" if name in COLUMNS else name) for name in names] if include_x else []
    yield _lines([COLUMNS + headings])
    window = Window(limit=ROWS_IN_A_PIECE)
    while True:
        page = monitoring.evaluations(service, caller, session_id, window, only_failed=False, include_x=include_x)
        yield _lines(_row(*item) for item in page.items)
        if page.next is None:
            return
        window = window._replace(after=int(page.next))


def _row(record: Evaluation, x: Vector | None) -> list[object]:
    return [
        record.number,
        record.point_id,
        record.value,
        _inert(record.error or ""),
        str(record.feasible).lower(),
        _inert(record.worker or ""),
        record.iteration,
        str(record.withdrawn).lower(),
        record.metadata,
        timestamp(record.time),
        *([] if x is None else x.tolist()),
    ]


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
