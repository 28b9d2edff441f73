from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from clarsta.api.models import answers
from clarsta.api.openapi import refusals
from clarsta.api.rendering import answer
from clarsta.api.visit import Visiting
from clarsta.sessions import monitoring

router = APIRouter(tags=["Operations"])


@router.get("/v1/key", response_model=answers.Key, responses=refusals(401, 403, 422, 503))
async def get_key(visit: Visiting) -> Response:
    """What the server knows of the key that you sent."""
    return answer({"name": visit.caller.name, "read_only": visit.caller.read_only})


@router.get("/healthz", response_model=answers.Health)
async def check_health() -> Response:
    """The process is up."""
    return answer({"status": "ok"})


@router.get("/readyz", response_model=answers.Health, responses=refusals(503))
async def check_readiness(request: Request) -> Response:
    """The database answers, and its schema is that of this release."""
    service = request.app.state.service
    await service.in_thread(monitoring.check_readiness, service)
    return answer({"status": "ok"})


@router.get("/metrics", response_class=PlainTextResponse, responses=refusals(401, 403, 422, 503))
async def get_metrics(visit: Visiting) -> Response:
    """Metrics for Prometheus, summed over this server's processes."""
    text = await visit.service.in_thread(visit.request.app.state.metrics.text)
    return Response(text, media_type="text/plain; version=0.0.4")
