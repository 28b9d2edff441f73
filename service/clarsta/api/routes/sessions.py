from typing import Annotated, cast

from fastapi import APIRouter, Query, Response

from clarsta.api import bodies, rendering
from clarsta.api.models import answers
from clarsta.api.models.queries import IdempotencyKey, SessionId, SessionQuery, SessionsQuery
from clarsta.api.models.spec import Changes, Spec
from clarsta.api.openapi import refusals, takes
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions import lifecycle, monitoring
from clarsta.sessions.loop import Idempotency

router = APIRouter(route_class=Route, prefix="/v1/sessions", tags=["Sessions"], responses=refusals(401, 403, 422, 503))


@router.post(
    "", status_code=201, response_model=answers.Session, responses=refusals(400, 413), openapi_extra=takes(Spec)
)
async def create_session(visit: Visit, key: IdempotencyKey = None) -> Response:
    """Make a session. Constraints that no point satisfies are refused, naming those that conflict."""
    spec = await visit.read(Spec)
    idempotency = Idempotency(key, await visit.service.in_thread(bodies.fingerprint, spec)) if key else None
    made = await visit.run(lifecycle.create, spec.model_dump(exclude_none=True), idempotency)
    location = f"{visit.scope.get('root_path', '')}/v1/sessions/{made.session.id}"
    return answer(rendering.session(made), 201, {"Location": location})


@router.get("", response_model=answers.SessionPage)
async def list_sessions(visit: Visit, query: Annotated[SessionsQuery, Query()]) -> Response:
    """Summaries of your sessions, newest first."""
    after = None if query.after is None else int(query.after)
    found = await visit.run(monitoring.summaries, query.status, query.name, after, query.limit)
    return answer(rendering.page(found, rendering.summary))


@router.get("/{session_id}", response_model=answers.Session, responses=refusals(404))
async def get_session(visit: Visit, session_id: SessionId, query: Annotated[SessionQuery, Query()]) -> Response:
    """How the session stands, with its best point."""
    return answer(rendering.session(await visit.run(monitoring.details, session_id, query.include_predictions)))


@router.get("/{session_id}/spec", response_model=Spec, responses=refusals(404))
async def get_spec(visit: Visit, session_id: SessionId) -> Response:
    """A body that makes the same session again: the seed and all other parameters are filled in."""
    return answer(await visit.run(monitoring.spec, session_id))


@router.patch(
    "/{session_id}",
    response_model=answers.Session,
    responses=refusals(400, 404, 409, 413),
    openapi_extra=takes(Changes),
)
async def update_session(visit: Visit, session_id: SessionId, query: Annotated[SessionQuery, Query()]) -> Response:
    """Rename, pause, resume or stop the session, or change its budget or its search."""
    changes = cast(lifecycle.Changes, (await visit.read(Changes)).model_dump(exclude_unset=True))
    return answer(rendering.session(await visit.run(lifecycle.update, session_id, changes, query.include_predictions)))


@router.delete("/{session_id}", status_code=204, responses=refusals(404))
async def delete_session(visit: Visit, session_id: SessionId) -> None:
    """Remove the session and its history for good."""
    await visit.run(lifecycle.delete, session_id)
