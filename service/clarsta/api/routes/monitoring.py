from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Query, Response

from clarsta.api import export, rendering
from clarsta.api.models import answers
from clarsta.api.models.queries import (
    EvaluationsQuery,
    ExportQuery,
    HistoryQuery,
    OptimaQuery,
    ProgressQuery,
    ResidualsQuery,
    SessionId,
    WorkersQuery,
)
from clarsta.api.openapi import refusals
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions import monitoring, optima, residuals
from clarsta.sessions.errors import InvalidInput

router = APIRouter(
    route_class=Route,
    prefix="/v1/sessions/{session_id}",
    tags=["Monitoring"],
    responses=refusals(401, 403, 404, 422, 503),
)


@router.get("/evaluations", response_model=answers.EvaluationPage)
async def list_evaluations(
    visit: Visit, session_id: SessionId, query: Annotated[EvaluationsQuery, Query()]
) -> Response:
    """The evaluations, in order of arrival. With vectors, a page may hold fewer than `limit`: follow `next`."""
    if query.failed and query.every > 1:
        raise InvalidInput.at(("every",), "cannot be used together with failed=true")
    found = await visit.run(monitoring.evaluations, session_id, query.window(), query.failed, query.included())
    return answer(rendering.history(found, query.included()))


@router.get("/evaluations.csv", response_class=export.CsvResponse)
async def export_evaluations(visit: Visit, session_id: SessionId, query: Annotated[ExportQuery, Query()]) -> Response:
    """All evaluations as CSV. Text that a spreadsheet would take for a formula gets an apostrophe in front."""
    pieces = export.pieces(visit.service, visit.caller, session_id, query.included())
    header = await visit.service.in_thread(lambda: next(pieces))

    async def stream() -> AsyncIterator[bytes]:
        yield header
        while piece := await visit.service.in_thread(lambda: next(pieces, b"")):
            yield piece

    return export.CsvResponse(stream(), headers=export.saved_as(f"clarsta-{session_id}.csv"))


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
