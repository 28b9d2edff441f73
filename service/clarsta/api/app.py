"""Puts the application together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException

from clarsta import __version__, dashboard
from clarsta.api import openapi
from clarsta.api.access import Access
from clarsta.api.errors import response_for
from clarsta.api.gateway import Gateway
from clarsta.api.metrics import Metrics
from clarsta.api.routes import loop, monitoring, operations, report, sessions
from clarsta.api.tally_exchange import Link
from clarsta.sessions.lifecycle import finish_deletions
from clarsta.sessions.service import Service
from clarsta.sessions.waiting import WaitingRoom

DESCRIPTION = """\
Finds the best inputs for a costly function, or fits a model to data, without derivatives and inside your limits.

1. Make a session: `POST /v1/sessions`.
2. Ask for its `next-points`, and evaluate them yourself.
3. Report their `evaluations`: values or a fit's predictions, with any outputs, as JSON or as a table.
4. Repeat until `status` is `finished`. The session then has the `best` point, and its `report` says what that means.

Each example of a report answers the first point of the session that the example of the same name makes.
"""


def create_app(service: Service, operator_key: str | None = None, link: Link | None = None) -> FastAPI:
    """The database's schema must be current. The application closes the service when it shuts down."""
    root_path = service.settings.root_path
    app = FastAPI(
        title="CLARSTA",
        version=__version__,
        description=DESCRIPTION,
        servers=[{"url": root_path}] if root_path else None,
        docs_url=None,
        redoc_url=None,
        lifespan=_lifespan,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
        exception_handlers={HTTPException: _refuse},
    )
    app.state.service = service
    app.state.access = access = Access(service, operator_key)
    app.state.metrics = metrics = Metrics(service, link)
    app.state.waiting_room = WaitingRoom(service, metrics.note_waiting)
    app.add_middleware(Gateway, access=access, metrics=metrics, root_path=root_path)
    for routes in (loop, sessions, report, monitoring, operations):  # routes are tried in this order
        app.include_router(routes.router)
    openapi.complete(app)
    dashboard.install(app)
    return app


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    app.state.service.in_background(finish_deletions)
    try:
        async with app.state.waiting_room.open():
            yield
    finally:
        app.state.service.close()


async def _refuse(request: Request, error: Exception) -> Response:
    response = response_for(error)
    if response.status_code == 405:  # the router names only the methods of the first route with this path
        described = request.app.openapi()["paths"].get(getattr(request.scope.get("route"), "path", None))
        response.headers["Allow"] = ", ".join(sorted(described or ["get"])).upper()
    return response
