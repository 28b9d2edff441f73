"""What every route starts from: the service, the caller, and a query known to hold no unknown name."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from inspect import isclass
from typing import Annotated, Any, Concatenate, ParamSpec, TypeVar, get_type_hints

from fastapi import Depends, Request

from clarsta.api import bodies
from clarsta.api.bodies import Model
from clarsta.api.models.fields import suggestion
from clarsta.api.models.queries import QueryModel
from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SMALL_BODY_BYTES = 16_384  # parsing this much takes less time than handing it to a thread


@dataclass
class Visit:
    request: Request
    service: Service
    caller: Caller

    async def run(
        self,
        use_case: Callable[Concatenate[Service, Caller, Arguments], Result],
        *args: Arguments.args,
        **kwargs: Arguments.kwargs,
    ) -> Result:
        return await self.service.in_thread(use_case, self.service, self.caller, *args, **kwargs)

    async def body(self, model: type[Model]) -> Model:
        settings = self.service.settings
        raw = await bodies.receive(self.request, settings)
        if len(raw) <= SMALL_BODY_BYTES:
            return bodies.parse(raw, model, settings)
        return await self.service.in_thread(bodies.parse, raw, model, settings)


async def _begin(request: Request) -> Visit:
    known = _query_names(request.scope["endpoint"])
    issues = [
        Issue((name,), f"is not a known query parameter{suggestion(name, known)}")
        for name in request.query_params
        if name not in known
    ]
    if issues:
        raise InvalidInput(issues)
    return Visit(request, request.app.state.service, request.state.caller)


@cache
def _query_names(endpoint: Callable[..., Any]) -> list[str]:
    models = [hint for hint in get_type_hints(endpoint).values() if isclass(hint) and issubclass(hint, QueryModel)]
    return [name for model in models for name in model.model_fields]


Visiting = Annotated[Visit, Depends(_begin)]
