"""The history as CSV, read a page at a time, so that a long export holds neither memory nor a transaction."""

import csv
import io
import math
from collections.abc import Iterable, Iterator

from clarsta.api.rendering import timestamp
from clarsta.sessions import monitoring
from clarsta.sessions.keys import Caller
from clarsta.sessions.monitoring import HistoryItem, Included
from clarsta.sessions.service import Service
from clarsta.storage.records import Window

COLUMNS = ["number", "id", "value", "error", "feasible", "worker", "iteration", "withdrawn", "metadata", "time"]
ROWS_IN_A_PIECE = 1000


def pieces(service: Service, caller: Caller, session_id: str, included: Included) -> Iterator[bytes]:
    """The first piece is the header: taking it checks that the session is there."""
    session, names = monitoring.variable_names(service, caller, session_id)
    fit_size = (session.fit_size or 0) if included.predictions else 0
    yield _lines([_header(names or [f"x[{index}]" for index in range(session.dimension)], included.x, fit_size)])
    window = Window(limit=ROWS_IN_A_PIECE)
    while True:
        page = monitoring.evaluations(service, caller, session_id, window, only_failed=False, included=included)
        yield _lines(_row(item, fit_size) for item in page.items)
        if page.next is None:
            return
        window = window._replace(after=int(page.next))


def _header(names: list[str], include_x: bool, fit_size: int) -> list[str]:
    predictions = [f"prediction[{index}]" for index in range(fit_size)]
    taken = set(names).intersection(COLUMNS + predictions)
    variables = [_inert(f"x[{name}]" if name in taken else name) for name in names] if include_x else []
    return COLUMNS + variables + predictions


def _row(item: HistoryItem, fit_size: int) -> list[object]:
    record, x, predictions = item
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
        *([None] * fit_size if predictions is None else (None if math.isnan(p) else p for p in predictions.tolist())),
    ]


def _inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
