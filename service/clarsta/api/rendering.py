"""From records to strict JSON, in the shapes of `models.answers`."""

import time
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import orjson
from fastapi import Response

from clarsta.sessions.groups import main_round
from clarsta.sessions.handout import Handout
from clarsta.sessions.monitoring import Details, History, HistoryItem, Included, Item, Page, Worker
from clarsta.sessions.optima import Listing
from clarsta.sessions.reports import Tally
from clarsta.sessions.variables import Variables
from clarsta.storage.records import Session
from clarsta.storage.rounds import StoredRound
from clarsta_core import Optimum, Point
from clarsta_core.outputs import Outputs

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
        "output_count": record.output_count or 0,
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
        "only_misses": record.closest_id is not None,
        "created_at": timestamp(record.created_at),
        "updated_at": timestamp(record.updated_at),
    }


def session(details: Details) -> Json:
    record, variables, outputs = details.session, details.variables, details.outputs
    best, closest, recommended = details.best, details.closest, details.recommended
    return summary(record) | {
        "variable_names": variables.names,
        "variables": orjson.Fragment(variables.entries),
        "outputs": _declared(outputs) if outputs else [],
        "best": best and _point(record.best_id, best, details),
        "closest": closest and _point(record.closest_id, closest, details) | {"misses": _misses(closest, outputs)},
        "recommended": recommended and {"value": recommended.value, "x": variables.written(recommended.x)},
        "parameters": details.parameters,
        "warnings": details.warnings,
        "open_points": details.open_points,
        "last_error": details.last_error,
    }


def _declared(outputs: Outputs) -> list[Json]:
    """An open side is infinite, which is written as null."""
    columns = outputs.names, outputs.lower.tolist(), outputs.upper.tolist(), outputs.tolerance.tolist()
    return [
        {"name": name, "lower": lower, "upper": upper, "tolerance": tolerance or None}
        for name, lower, upper, tolerance in zip(*columns, strict=True)
    ]


def _point(point_id: int | None, point: Point, details: Details) -> Json:
    rendered: Json = {"id": point_id, "value": point.value, "x": details.variables.written(point.x)}
    if point.predictions is not None:
        rendered["predictions"] = point.predictions
    if details.outputs and point.outputs is not None:
        rendered["outputs"] = dict(zip(details.outputs.names, point.outputs.tolist(), strict=True))
    return rendered


def _misses(point: Point, outputs: Outputs | None) -> list[Json]:
    assert outputs and point.outputs is not None
    return [miss._asdict() for miss in outputs.misses(point.outputs)]


def points(handout: Handout, delta: bool) -> Json:
    variables, rendered = handout.variables, list[Json]()
    main = main_round(handout.groups) if delta and handout.groups else None
    for stored, ids in handout.groups:
        if main and stored.base_id == main.base_id:
            rendered += _deltas(stored, ids, variables)
        else:
            rendered += [_full(stored, id_, variables) for id_ in ids]
    base: Json = {"base": variables.written(main.base) if main else []} if delta else {}
    return {"status": handout.status, **base, "points": rendered}


def _full(stored: StoredRound, point_id: int, variables: Variables) -> Json:
    return {"id": point_id, "x": variables.written(stored.x(point_id))}


def _deltas(stored: StoredRound, ids: list[int], variables: Variables) -> list[Json]:
    first, rendered = min(ids), []
    starts = stored.indptr[first - stored.id : max(ids) - stored.id + 2].tolist()
    for id_ in ids:
        start, end = starts[id_ - first], starts[id_ - first + 1]
        if 2 * (end - start) > len(stored.base):
            rendered.append(_full(stored, id_, variables))
        else:
            indices, values = stored.indices[start:end], stored.values[start:end]
            rendered.append({"id": id_, "indices": indices, "values": variables.written(values, indices)})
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


def history(found: History, included: Included) -> Json:
    return page(found.page, lambda item: _evaluation(item, included, found.has_outputs))


def _evaluation(item: HistoryItem, included: Included, has_outputs: bool) -> Json:
    record, x, predictions, outputs, limits_met = item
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
    if has_outputs:
        rendered["limits_met"] = limits_met
    if has_outputs and included.outputs:
        rendered["outputs"] = outputs
    if included.predictions:
        rendered["predictions"] = predictions
    return rendered if x is None else rendered | {"x": x}


def optima(found: Listing) -> Json:
    return page(found.page, lambda optimum: _optimum(optimum, found))


def _optimum(optimum: Optimum, found: Listing) -> Json:
    rendered: Json = {"value": optimum.value, "converged": optimum.converged, "visits": optimum.visits}
    if names := found.output_names:
        numbers = optimum.outputs
        rendered["outputs"] = None if numbers is None else dict(zip(names, numbers.tolist(), strict=True))
    return rendered | {"x": found.variables.written(optimum.x)}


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
