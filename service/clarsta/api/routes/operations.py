from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse

from clarsta.api.models import answers
from clarsta.api.openapi import refusals
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions import monitoring

router = APIRouter(route_class=Route, tags=["Operations"])


@router.get("/v1/key", response_model=answers.Key, responses=refusals(401, 403, 422, 503))
async def get_key(visit: Visit) -> Response:
    """What the server knows of the key that you sent."""
    return answer({"name": visit.caller.name, "read_only": visit.caller.read_only})


@router.head("/healthz", include_in_schema=False)
@router.get("/healthz", response_model=answers.Health, responses=refusals(422))
async def check_health(visit: Visit) -> Response:
    """The process is up."""
    return answer({"status": "ok"})


@router.head("/readyz", include_in_schema=False)
@router.get("/readyz", response_model=answers.Health, responses=refusals(422, 503))
async def check_readiness(visit: Visit) -> Response:
    """The database answers, and its schema is that of this release."""
    await visit.service.in_thread(monitoring.check_readiness, visit.service)
    return answer({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse, responses=refusals(401, 403, 422, 503))
async def get_metrics(visit: Visit) -> Response:
    """Metrics for Prometheus, summed over this server's processes."""
    text = await visit.service.in_thread(visit.app.state.metrics.text)
    return Response(text, media_type="text/plain; version=0.0.4")
