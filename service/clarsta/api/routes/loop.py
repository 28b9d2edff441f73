from contextlib import suppress
from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Response

from clarsta.api import bodies, export, rendering
from clarsta.api.models import answers
from clarsta.api.models.queries import (
    IdempotencyKey,
    PointId,
    PointsQuery,
    PointsTableQuery,
    ReleaseQuery,
    SessionId,
    ValuesQuery,
)
from clarsta.api.models.tables import Receipt
from clarsta.api.models.values import Values
from clarsta.api.openapi import refusals, takes
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions import loop, status
from clarsta.sessions.errors import InvalidInput, Overloaded, Unauthorized, Unavailable
from clarsta.sessions.handout import Ask, Handout
from clarsta.sessions.problems import past_limit
from clarsta.sessions.tabular import telling
from clarsta.tables import reading

router = APIRouter(
    route_class=Route,
    prefix="/v1/sessions/{session_id}",
    tags=["The loop"],
    responses=refusals(401, 403, 404, 422, 503),
)


@router.post(
    "/evaluations",
    response_model=Receipt,
    responses=refusals(400, 413),
    openapi_extra=takes(Values, or_table=True),
)
async def report_values(
    visit: Visit, session_id: SessionId, query: Annotated[ValuesQuery, Query()], key: IdempotencyKey = None
) -> Response:
    """Report values or a fit's predictions, with any outputs, as JSON or as a table (CSV or .xlsx).

    They are on the disk when the answer comes. A repeat does no harm; JSON with points of your own needs an
    `Idempotency-Key` for that.
    """
    wanted = _ask_of(visit, query)
    if not query.next:
        for name in ("count", "lease", "wait", "encoding"):
            if getattr(query, name) is not None:
                raise InvalidInput.at((name,), "has no use without next=true")
    tell = _tell_table if bodies.is_table(visit) else _tell_values
    receipt, handout = await tell(visit, session_id, query, key, wanted)
    if handout:
        with suppress(Overloaded, Unauthorized, Unavailable):  # the values are stored, so the request has not failed
            handout = await _waited(visit, session_id, handout, wanted, query.wait)
        receipt |= {"status": handout.status, "next": rendering.points(handout, wanted.delta)}
    return answer(receipt)


@router.get("/next-points", response_model=answers.Points, responses=refusals(429))
async def next_points(visit: Visit, session_id: SessionId, query: Annotated[PointsQuery, Query()]) -> Response:
    """The points that need a value. A paused or finished session has none, so let your loop end on `status`.

    The next round is made when every point of this one has a value. An `asynchronous` session makes new points for a
    worker that asks, so ask only for as many as you can start.
    """
    wanted = _ask_of(visit, query)
    handout = await _waited(visit, session_id, await visit.run(loop.ask, session_id, wanted), wanted, query.wait)
    return answer(rendering.points(handout, wanted.delta))


@router.get("/next-points.csv", response_class=export.CsvResponse, responses=refusals(429))
async def export_next_points(
    visit: Visit, session_id: SessionId, query: Annotated[PointsTableQuery, Query()]
) -> Response:
    """The points that need a value, as a table to fill in and report. A paused or finished session has no rows."""
    wanted = Ask(query.count)
    handout = await _waited(visit, session_id, await visit.run(loop.ask, session_id, wanted), wanted, None)
    table = await visit.run(export.table_to_fill_in, session_id, handout)
    headers = export.saved_as(f"clarsta-{session_id}-batch.csv")
    return Response(table, headers=headers, media_type=export.CsvResponse.media_type)


@router.delete("/leases", status_code=204)
async def release_points(visit: Visit, session_id: SessionId, query: Annotated[ReleaseQuery, Query()]) -> None:
    """Give back a worker's points, so that others need not wait for its leases to end."""
    await visit.run(loop.release, session_id, query.worker)


@router.delete("/evaluations/{point_id}", status_code=204, responses=refusals(409))
async def withdraw_value(visit: Visit, session_id: SessionId, point_id: PointId) -> None:
    """Take back a wrong value. It stays in the history, marked, and the method carries on from the best of the rest."""
    await visit.run(loop.withdraw, session_id, point_id)


async def _tell_values(
    visit: Visit, session_id: str, query: ValuesQuery, key: str | None, wanted: Ask
) -> tuple[rendering.Json, Handout | None]:
    if query.earlier:
        raise InvalidInput.at(("earlier",), "has a use only with a table; in JSON, give such a point's 'x'")
    values = await visit.read(Values)
    idempotency = loop.Idempotency(key, await visit.service.in_thread(bodies.fingerprint, values)) if key else None
    reports = [entry.report() for entry in values.evaluations]
    along = replace(wanted, brings_values=bool(reports)) if query.next else None
    tally, session, handout = await visit.run(loop.tell, session_id, reports, query.worker, idempotency, along)
    return rendering.receipt(tally, session), handout


async def _tell_table(
    visit: Visit, session_id: str, query: ValuesQuery, key: str | None, wanted: Ask
) -> tuple[rendering.Json, Handout | None]:
    settings, in_thread = visit.service.settings, visit.service.in_thread
    content = await bodies.receive(visit, settings)
    expected = await visit.run(telling.expected_of, session_id)
    table = await in_thread(reading.read, content, expected, settings, bodies.charset(visit), query.earlier)
    idempotency = (
        loop.Idempotency(key, await in_thread(bodies.table_fingerprint, content, query.earlier)) if key else None
    )
    along = replace(wanted, brings_values=bool(table.rows)) if query.next else None
    tally, session, handout = await visit.run(
        telling.tell, session_id, expected, table, query.worker, idempotency, along
    )
    return rendering.receipt(tally, session) | vars(tally) | {"open_points": len(status.open_ids(session))}, handout


def _ask_of(visit: Visit, query: PointsQuery) -> Ask:
    settings = visit.service.settings
    if query.worker is None and query.lease is not None:
        raise InvalidInput.at(("lease",), "has no use without a worker to lease the points to")
    if query.worker and len(query.worker) > settings.max_name_length:
        raise InvalidInput.at(("worker",), f"has a length {past_limit(settings, 'max_name_length')}")
    return Ask(query.count, query.worker, query.lease_seconds, query.encoding == "delta")


async def _waited(visit: Visit, session_id: str, first: Handout, wanted: Ask, seconds: float | None) -> Handout:
    async def ask_again(last: Handout) -> Handout | None:
        if await visit.is_disconnected():
            return None  # a lease would only keep the points from others
        await visit.app.state.access.admit(visit.method, visit.headers)  # the key may have been revoked since
        return await visit.run(loop.ask, session_id, replace(wanted, has_queued=bool(last.lacking)))

    room = visit.app.state.waiting_room
    return await room.wait(session_id, first, ask_again, seconds=seconds or 0, leasing=wanted.worker is not None)
