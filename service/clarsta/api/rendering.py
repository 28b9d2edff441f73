"""From records to strict JSON, in the shapes of `models.answers`."""

import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import orjson
from fastapi import Response

from clarsta.sessions.handout import Handout
from clarsta.sessions.monitoring import Details, HistoryItem, Item, Page, Worker
from clarsta.sessions.reports import Tally
from clarsta.storage.records import Session
from clarsta.storage.rounds import StoredRound
from clarsta_core import Point

Json = dict[str, Any]


def answer(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content, default=lambda array: array.tolist()), status, headers, "application/json")


@lru_cache(maxsize=256)  # the values of one request share a time
def timestamp(seconds: float) -> str:
    whole, milliseconds = divmod(round(1000 * seconds), 1000)
    return f"{time.strftime('%Y-%m-%dT%H:%M:%S', time.gmtime(whole))}.{milliseconds:03d}Z"


def page(found: Page[Item], render: Callable[[Item], Json]) -> Json:
    return {"items": [render(item) for item in found.items], "next": None if found.next is None else str(found.next)}


def summary(record: Session) -> Json:
    return {
        "id": record.id,
        "name": record.name,
        "dimension": record.dimension,
        "fit_size": record.fit_size,
        "direction": record.direction,
        "method": record.method,
        "status": record.status,
        "stop_reason": record.stop_reason,
        "evaluations": record.evaluations,
        "failed_evaluations": record.failed_evaluations,
        "own_evaluations": record.own_evaluations,
        "max_evaluations": record.max_evaluations,
        "iterations": record.iterations,
        "best_value": record.best_value,
        "created_at": timestamp(record.created_at),
        "updated_at": timestamp(record.updated_at),
    }


def session(details: Details) -> Json:
    best, recommended = details.best, details.recommended
    return summary(details.session) | {
        "best": best and _best(details.session, best),
        "recommended": recommended and {"value": recommended.value, "x": recommended.x},
        "parameters": details.parameters,
        "warnings": details.warnings,
        "open_points": details.open_points,
        "last_error": details.last_error,
    }


def _best(record: Session, point: Point) -> Json:
    rendered = {"id": record.best_id, "value": point.value, "x": point.x}
    return rendered if point.predictions is None else rendered | {"predictions": point.predictions}


def points(handout: Handout, delta: bool) -> Json:
    stored = handout.round
    if stored is None:
        return {"status": handout.status, **({"base": []} if delta else {}), "points": []}
    if delta:
        return {"status": handout.status, "base": stored.base, "points": _deltas(stored, handout.ids)}
    return {"status": handout.status, "points": [{"id": id_, "x": stored.x(id_)} for id_ in handout.ids]}


def _deltas(stored: StoredRound, ids: list[int]) -> list[Json]:
    first, rendered = min(ids), []
    starts = stored.indptr[first - stored.id : max(ids) - stored.id + 2].tolist()
    for id_ in ids:
        start, end = starts[id_ - first], starts[id_ - first + 1]
        if 2 * (end - start) > len(stored.base):
            rendered.append({"id": id_, "x": stored.x(id_)})
        else:
            rendered.append({"id": id_, "indices": stored.indices[start:end], "values": stored.values[start:end]})
    return rendered


def receipt(tally: Tally, record: Session) -> Json:
    return {
        "accepted": tally.accepted,
        "duplicates": tally.duplicates,
        "conflicts": tally.conflicts,
        **({"own_ids": tally.own_ids} if tally.own_ids else {}),
        "status": record.status,
        "evaluations": record.evaluations,
        "best_value": record.best_value,
    }


def evaluation(item: HistoryItem, include_predictions: bool) -> Json:
    record, x, predictions = item
    rendered: Json = {
        "number": record.number,
        "id": record.point_id,
        "value": record.value,
        "error": record.error,
        "feasible": record.feasible,
        "worker": record.worker,
        "iteration": record.iteration,
        "withdrawn": record.withdrawn,
        "metadata": record.metadata and orjson.Fragment(record.metadata),
        "time": timestamp(record.time),
    }
    if include_predictions:
        rendered["predictions"] = predictions
    return rendered if x is None else rendered | {"x": x}


def progress(rows: list[tuple[int, float, float]]) -> Json:
    return {
        "evaluations": [number for number, _, _ in rows],
        "best_value": [value for _, value, _ in rows],
        "time": [timestamp(seconds) for _, _, seconds in rows],
    }


def worker(record: Worker) -> Json:
    return {
        "worker": record.name,
        "points": record.points,
        "expires_at": record.expires_at and timestamp(record.expires_at),
        "recent_evaluations": record.recent_evaluations,
        "last_value_at": record.last_value_at and timestamp(record.last_value_at),
    }
