from collections.abc import AsyncIterator
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import StreamingResponse

from clarsta.api import export, rendering
from clarsta.api.models import answers
from clarsta.api.models.queries import (
    EvaluationsQuery,
    ExportQuery,
    HistoryQuery,
    OptimaQuery,
    PointsTableQuery,
    ProgressQuery,
    ResidualsQuery,
    SessionId,
    WorkersQuery,
)
from clarsta.api.openapi import refusals
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions import loop, monitoring, optima, residuals
from clarsta.sessions.errors import InvalidInput
from clarsta.sessions.handout import Ask

router = APIRouter(
    route_class=Route,
    prefix="/v1/sessions/{session_id}",
    tags=["Monitoring"],
    responses=refusals(401, 403, 404, 422, 503),
)


class CsvResponse(StreamingResponse):
    media_type = "text/csv"


@router.get("/evaluations", response_model=answers.EvaluationPage)
async def list_evaluations(
    visit: Visit, session_id: SessionId, query: Annotated[EvaluationsQuery, Query()]
) -> Response:
    """The evaluations, in order of arrival. With vectors, a page may hold fewer than `limit`: follow `next`."""
    if query.failed and query.every > 1:
        raise InvalidInput.at(("every",), "cannot be used together with failed=true")
    found = await visit.run(monitoring.evaluations, session_id, query.window(), query.failed, query.included())
    return answer(rendering.history(found, query.included()))


@router.get("/evaluations.csv", response_class=CsvResponse)
async def export_evaluations(visit: Visit, session_id: SessionId, query: Annotated[ExportQuery, Query()]) -> Response:
    """All evaluations as CSV. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    pieces = export.pieces(visit.service, visit.caller, session_id, query.included())
    header = await visit.service.in_thread(lambda: next(pieces))

    async def stream() -> AsyncIterator[bytes]:
        yield header
        while piece := await visit.service.in_thread(lambda: next(pieces, b"")):
            yield piece

    return CsvResponse(stream(), headers=_saved_as(f"clarsta-{session_id}.csv"))


@router.get("/next-points.csv", response_class=CsvResponse, responses=refusals(429))
async def export_next_points(
    visit: Visit, session_id: SessionId, query: Annotated[PointsTableQuery, Query()]
) -> Response:
    """The points that need a value, as a table to fill in and report. A paused or finished session has no rows."""
    ask = partial(visit.run, loop.ask, session_id, Ask(query.count))
    # Another request may be making the round.
    handout = await visit.app.state.waiting_room.wait(
        session_id, await ask(), lambda _: ask(), seconds=0, leasing=False
    )
    table = await visit.run(export.table_to_fill_in, session_id, handout)
    return Response(table, headers=_saved_as(f"clarsta-{session_id}-batch.csv"), media_type=CsvResponse.media_type)


@router.get("/constraints", response_model=answers.Constraints)
async def get_constraints(visit: Visit, session_id: SessionId) -> Response:
    """The spec's `constraints` alone: the whole spec of a fit may hold millions of measurements."""
    return answer({"constraints": await visit.run(monitoring.constraints, session_id)})


@router.get("/iterations", response_model=answers.IterationPage)
async def list_iterations(visit: Visit, session_id: SessionId, query: Annotated[HistoryQuery, Query()]) -> Response:
    """The method's own log."""
    found = await visit.run(monitoring.iterations, session_id, query.window())
    return answer(rendering.page(found, lambda iteration: iteration._asdict()))


@router.get("/optima", response_model=answers.OptimumPage)
async def list_optima(visit: Visit, session_id: SessionId, query: Annotated[OptimaQuery, Query()]) -> Response:
    """The distinct optima that were found, best first. A local search has one, once it has converged."""
    return answer(rendering.optima(await visit.run(optima.listed, session_id, int(query.after or 0), query.limit)))


@router.get("/progress", response_model=answers.Progress)
async def get_progress(visit: Visit, session_id: SessionId, query: Annotated[ProgressQuery, Query()]) -> Response:
    """The best value over the whole run, thinned for a plot."""
    return answer(rendering.progress(await visit.run(monitoring.best_values, session_id, query.points)))


@router.get("/residuals", response_model=answers.Residuals, responses=refusals(409))
async def get_residuals(visit: Visit, session_id: SessionId, query: Annotated[ResidualsQuery, Query()]) -> Response:
    """A fit's best predictions beside its measurements, thinned for a plot."""
    return answer((await visit.run(residuals.of_best, session_id, query.points))._asdict())


@router.get("/workers", response_model=answers.WorkerPage)
async def list_workers(visit: Visit, session_id: SessionId, query: Annotated[WorkersQuery, Query()]) -> Response:
    """The workers that hold points or have reported lately, by name."""
    found = await visit.run(monitoring.workers, session_id, query.after, query.limit)
    return answer(rendering.page(found, rendering.worker))


def _saved_as(filename: str) -> dict[str, str]:
    return {"Content-Disposition": f'attachment; filename="{filename}"'}
