from typing import Any

import numpy as np
from fastapi import APIRouter, Response

from clarsta.api.models.queries import SessionId
from clarsta.api.models.report import Report
from clarsta.api.openapi import refusals
from clarsta.api.rendering import answer
from clarsta.api.visit import Route, Visit
from clarsta.sessions.answer import Answer, explained

router = APIRouter(route_class=Route, tags=["Monitoring"], responses=refusals(401, 403, 404, 422, 503))


@router.get("/v1/sessions/{session_id}/report", response_model=Report)
async def get_report(visit: Visit, session_id: SessionId) -> Response:
    """Which variables matter, what each limit that binds costs, and how sure a fit is. It costs no evaluation."""
    found = await visit.run(explained, session_id)
    return await visit.service.in_thread(lambda: answer(_rendered(found)))


def _rendered(found: Answer) -> dict[str, Any]:
    report, values = found.report, [each.value for each in found.report.variables]
    if report.point:
        values = found.variables.written(np.array(values)).tolist()
    return vars(report) | {
        "variables": [each._asdict() | {"value": value} for each, value in zip(report.variables, values, strict=True)],
        "binding": [each._asdict() for each in report.binding],
        "notes": [each._asdict() for each in report.notes],
    }
