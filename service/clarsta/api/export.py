"""CSV for a spreadsheet: the history, and the points that await a result."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

from fastapi.responses import StreamingResponse

from clarsta.api.rendering import timestamp
from clarsta.sessions import columns, monitoring
from clarsta.sessions.handout import Handout
from clarsta.sessions.keys import Caller
from clarsta.sessions.monitoring import HistoryItem, Included
from clarsta.sessions.service import Service
from clarsta.storage.records import Window
from clarsta.tables.writing import for_excel, inert, lines, points_table

ROWS_IN_A_PIECE = 1000


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


def saved_as(filename: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{filename}"'}


def table_to_fill_in(service: Service, caller: Caller, session_id: str, handout: Handout) -> bytes:
    """With no more rows than the server would take back, but at least one."""
    session, names, outputs = monitoring.column_names(service, caller, session_id)
    variables, fit_size = columns.of_variables(names, session.dimension, ()), session.fit_size or 0
    width = len(["id", *variables, "value", *outputs]) + fit_size
    most = max(service.settings.max_table_cells // width - 1, 1)
    points = ((id_, stored.x(id_).tolist()) for stored, ids in handout.groups for id_ in ids)
    return for_excel(points_table(variables, outputs, fit_size, islice(points, most)))


def pieces(service: Service, caller: Caller, session_id: str, included: Included) -> Iterator[bytes]:
    """The history, read a page at a time, so that a long export holds neither memory nor a transaction.

    The first piece is the header: taking it checks that the session is there.
    """
    session, names, all_outputs = monitoring.column_names(service, caller, session_id)
    fit_size = (session.fit_size or 0) if included.predictions else 0
    outputs = all_outputs if included.outputs else []
    fixed = columns.COLUMNS + [columns.LIMITS_MET] * bool(all_outputs)
    predictions = columns.of_predictions(fit_size)
    variables = columns.of_variables(names, session.dimension, fixed + predictions) if included.x else []
    yield lines([[*fixed, *map(inert, variables + outputs), *predictions]])
    window = Window(limit=ROWS_IN_A_PIECE)
    while True:
        page, has_outputs = monitoring.evaluations(service, caller, session_id, window, False, included)
        yield lines(_row(item, has_outputs, len(outputs), fit_size) for item in page.items)
        if page.next is None:
            return
        window = window._replace(after=int(page.next))


def _row(item: HistoryItem, has_outputs: bool, output_count: int, fit_size: int) -> list[object]:
    record, x, predictions, outputs, limits_met = item
    return [
        record.number,
        record.point_id,
        record.value,
        inert(record.error or ""),
        str(record.feasible).lower(),
        inert(record.worker or ""),
        record.iteration,
        str(record.withdrawn).lower(),
        record.metadata,
        timestamp(record.time),
        *([None if limits_met is None else str(limits_met).lower()] if has_outputs else []),
        *([] if x is None else x.tolist()),
        *([None] * output_count if outputs is None else _cells(outputs.values())),
        *([None] * fit_size if predictions is None else _cells(predictions.tolist())),
    ]


def _cells(numbers: Iterable[float]) -> Iterator[float | None]:
    return (None if math.isnan(number) else number for number in numbers)
