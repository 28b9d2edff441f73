"""What every route starts from: the service, the caller, and its parameters, checked."""

import inspect
from collections import Counter
from collections.abc import Callable, Coroutine
from functools import cache
from typing import Any, Concatenate, ParamSpec, TypeVar

from fastapi import Request, Response
from fastapi.routing import APIRoute
from pydantic import BaseModel, ValidationError, create_model

from clarsta.api import bodies
from clarsta.api.bodies import Model
from clarsta.api.errors import MOST_ISSUES, issues_of
from clarsta.api.models.fields import suggestion
from clarsta.api.models.queries import IDEMPOTENCY_KEY
from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
Handler = Callable[[Request], Coroutine[Any, Any, Response]]

SMALL_BODY_BYTES = 16_384  # parsing this much takes less time than handing it to a thread


class Visit(Request):
    @property
    def service(self) -> Service:
        return self.app.state.service

    @property
    def caller(self) -> Caller:
        return self.state.caller

    async def run(
        self,
        use_case: Callable[Concatenate[Service, Caller, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        return await self.service.in_thread(use_case, self.service, self.caller, *args, **kwargs)

    async def read(self, model: type[Model]) -> Model:
        """The body."""
        settings = self.service.settings
        raw = await bodies.receive_json(self, settings)
        if len(raw) <= SMALL_BODY_BYTES:
            return bodies.parse(raw, model, settings)
        return await self.service.in_thread(bodies.parse, raw, model, settings)


class Route(APIRoute):
    """Calls an endpoint with `visit`, its `query` model if it has one, and its parameters from the path and headers.

    FastAPI still makes the schema from the signature. Its own binding lets unknown query parameters pass, and took a
    quarter of the time of a request in the loop.
    """

    def get_route_handler(self) -> Handler:
        return _handler_for(self.endpoint)


@cache
def _handler_for(endpoint: Callable[..., Any]) -> Handler:
    parameters = inspect.signature(endpoint).parameters
    query_model = parameters["query"].annotation.__origin__ if "query" in parameters else None
    query_names = list(query_model.model_fields) if query_model else []
    fields: dict[str, Any] = {
        name: (parameter.annotation, None) for name, parameter in parameters.items() if name not in ("visit", "query")
    }
    others: type[BaseModel] = create_model("Parameters", **fields)

    async def handle(request: Request) -> Response:
        visit = Visit(request.scope, request.receive)
        query = _query_of(visit, query_names)
        try:
            arguments = vars(others(**visit.path_params, **{IDEMPOTENCY_KEY: visit.headers.get(IDEMPOTENCY_KEY)}))
            if query_model:
                arguments["query"] = query_model.model_validate(query)
        except ValidationError as error:
            raise InvalidInput(issues_of(error.errors())) from None
        return await endpoint(visit, **arguments) or Response(status_code=204)

    return handle


def _query_of(visit: Visit, known: list[str]) -> dict[str, str]:
    pairs = visit.query_params.multi_items()
    query = dict(pairs)
    if unknown := [name for name in query if name not in known][:MOST_ISSUES]:
        raise InvalidInput(
            Issue((name,), f"is not a known query parameter{suggestion(name, known)}") for name in unknown
        )
    if len(query) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise InvalidInput.at((name,), "is given more than once, but takes one value")
    return query
