"""Reading sessions and their histories. Nothing here loads an optimizer or scans a history."""

from collections import defaultdict
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from clarsta.sessions import progress, status, stepping
from clarsta.sessions.errors import InvalidInput, Unavailable
from clarsta.sessions.jobs import RECOMMENDED
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service
from clarsta.sessions.variables import Variables, names_in
from clarsta.storage import fits, history, leases, outputs, predictions, rounds, schema, sessions, states
from clarsta.storage.database import Transaction
from clarsta.storage.records import Evaluation, Iteration, Session, Vector, Window
from clarsta_core import Point
from clarsta_core.outputs import Outputs

Item = TypeVar("Item")

NUMBERS_IN_A_PAGE = 500_000  # of points, predictions and outputs, where a page holds them
ROUND_BYTES_FOR_A_PAGE = 32 * 2**20  # read to pick a few entries of each point
RECENT_EVALUATIONS = 1000


class Page(NamedTuple, Generic[Item]):
    items: list[Item]
    next: int | str | None


class Details(NamedTuple):
    session: Session
    variables: Variables
    outputs: Outputs | None
    best: Point | None
    closest: Point | None
    recommended: Point | None
    parameters: dict[str, Any]
    warnings: list[str]
    open_points: int
    last_error: str | None


class HistoryItem(NamedTuple):
    record: Evaluation
    x: NDArray[Any] | None  # as `Variables.written` gives it
    predictions: Vector | None
    outputs: dict[str, float] | None = None
    limits_met: bool | None = None  # None if it failed


class History(NamedTuple):
    page: Page[HistoryItem]
    has_outputs: bool


class Included(NamedTuple):
    """Which vectors to give with each evaluation."""

    x: bool = False
    predictions: bool = False
    outputs: bool = False
    x_indices: list[int] | None = None  # only these entries of `x`


class Worker(NamedTuple):
    name: str
    points: int
    expires_at: float | None
    recent_evaluations: int
    last_value_at: float | None


def summaries(
    service: Service, caller: Caller, having: str | None, name: str | None, after: int | None, limit: int
) -> Page[Session]:
    with service.database.read() as transaction:
        found = sessions.page(transaction, owner=caller.name, status=having, name=name, after=after, limit=limit + 1)
    return Page(found[:limit], found[limit - 1].key if len(found) > limit else None)


def details(service: Service, caller: Caller, session_id: str, include_predictions: bool) -> Details:
    with service.reading(caller, session_id) as (transaction, session):
        return details_of(service, transaction, session, include_predictions)


def details_of(
    service: Service, transaction: Transaction, session: Session, include_predictions: bool = True
) -> Details:
    spec = sessions.spec(transaction, session)
    leading = stepping.leading_point(transaction, session, with_predictions=include_predictions)
    best, declared = leading if session.best_id else None, service.outputs(transaction, session)
    newest = Window(limit=1, newest_first=True)
    failures = history.failed(transaction, session, newest) if session.failed_evaluations else []
    return Details(
        session=session,
        variables=service.variables(transaction, session),
        outputs=declared,
        best=best,
        closest=None if best else leading,
        recommended=best and _recommended(transaction, session, best, bool(declared and declared.limited.any())),
        parameters=_in_force(spec.parameters, session),
        warnings=spec.warnings,
        open_points=len(status.open_ids(session)),
        last_error=failures[0].error if failures else None,
    )


def spec(service: Service, caller: Caller, session_id: str) -> dict[str, Any]:
    with service.reading(caller, session_id) as (transaction, session):
        parameters = _in_force(sessions.spec(transaction, session).parameters, session)
        fit = {"fit": fits.of_session(transaction, session)} if session.fit_size else {}
        return {"name": session.name, **sessions.spec_body(transaction, session), **fit, "parameters": parameters}


def constraints(service: Service, caller: Caller, session_id: str) -> list[dict[str, Any]]:
    with service.reading(caller, session_id) as (transaction, session):
        return sessions.spec_body(transaction, session).get("constraints", [])


def column_names(service: Service, caller: Caller, session_id: str) -> tuple[Session, list[str] | None, list[str]]:
    """The session, the names of its variables if they have any, and those of its outputs."""
    with service.reading(caller, session_id) as (transaction, session):
        body = sessions.spec_body(transaction, session)
    return session, names_in(body), [output["name"] for output in body.get("outputs", ())]


def evaluations(
    service: Service, caller: Caller, session_id: str, window: Window, only_failed: bool, included: Included
) -> History:
    with service.reading(caller, session_id) as (transaction, session):
        indices = None if included.x_indices is None else _checked_indices(included.x_indices, session)
        x_size = (session.dimension if indices is None else len(indices)) if included.x else 0
        fit_size = (session.fit_size or 0) if included.predictions else 0
        output_count = (session.output_count or 0) if included.outputs else 0
        numbers_each = fit_size + output_count + x_size
        limit = min(window.limit, max(NUMBERS_IN_A_PAGE // numbers_each, 1)) if numbers_each else window.limit
        one_more = window._replace(limit=limit + 1)
        if only_failed:
            found = history.failed(transaction, session, one_more)
        else:
            found = history.numbered(transaction, session, one_more.numbers(session.evaluations))
        shown = found[:limit] if indices is None else _cheap_to_read(transaction, session, found[:limit])
        places = [(each.round_id, each.point_id) for each in shown] if included.x else []
        vectors = rounds.vectors(transaction, session, places, indices)
        if session.has_steps:
            variables = service.variables(transaction, session)
            vectors = {point_id: variables.written(x, indices) for point_id, x in vectors.items()}
        succeeded = (each.point_id for each in shown if each.value is not None)
        predicted = predictions.of_points(transaction, session, succeeded) if fit_size else {}
        items = [HistoryItem(each, vectors.get(each.point_id), predicted.get(each.point_id)) for each in shown]
        if declared := service.outputs(transaction, session):
            items = _with_outputs(transaction, session, items, declared.names if included.outputs else None)
    return History(Page(items, shown[-1].number if len(found) > len(shown) else None), declared is not None)


def iterations(service: Service, caller: Caller, session_id: str, window: Window) -> Page[Iteration]:
    with service.reading(caller, session_id) as (transaction, session):
        numbers = window._replace(limit=window.limit + 1).numbers(session.iterations)
        shown = history.numbered_iterations(transaction, session, numbers[: window.limit])
    return Page(shown, shown[-1].iteration if len(numbers) > window.limit else None)


def best_values(service: Service, caller: Caller, session_id: str, points: int) -> list[tuple[int, float, float]]:
    """Evaluations so far, the best value and the time, at up to `points` places."""
    with service.reading(caller, session_id) as (transaction, session):
        return progress.curve(transaction, session, _thinned(session.evaluations, points))


def workers(service: Service, caller: Caller, session_id: str, after: str | None, limit: int) -> Page[Worker]:
    ends = defaultdict(list)
    with service.reading(caller, session_id) as (transaction, session):
        activity = history.activity(transaction, session, RECENT_EVALUATIONS)
        for lease in leases.of_session(transaction, session):
            if lease.worker is not None and lease.expires_at > session.now:
                ends[lease.worker].append(lease.expires_at)
    names = sorted(name for name in {*ends, *activity} if after is None or name > after)
    shown = [
        Worker(name, len(ends[name]), min(ends[name], default=None), *activity.get(name, (0, None)))
        for name in names[:limit]
    ]
    return Page(shown, names[limit - 1] if len(names) > limit else None)


def totals(service: Service) -> dict[str, tuple[int, int, int]]:
    with service.database.read() as transaction:
        return sessions.totals(transaction)


def check_readiness(service: Service) -> None:
    if not schema.is_current(service.database):
        raise Unavailable("the database's schema is not that of this release")


def _in_force(parameters: dict[str, Any], session: Session) -> dict[str, Any]:
    """With those that may have been changed, or that are newer than the session."""
    ways = {"asynchronous": session.is_asynchronous, "search": session.search}
    return parameters | {"max_evaluations": session.max_evaluations} | ways


def _checked_indices(indices: list[int], session: Session) -> rounds.Indices:
    if max(indices) >= session.dimension:
        detail = f"holds {max(indices)}, but the variables are numbered from 0 to {session.dimension - 1}"
        raise InvalidInput.at(("x_indices",), detail)
    return np.array(indices)


def _cheap_to_read(transaction: Transaction, session: Session, found: list[Evaluation]) -> list[Evaluation]:
    """As many of the first as keep the cost of a page bounded, and at least one. A round can only be read whole."""
    unread = rounds.sizes(transaction, session, list({each.round_id for each in found}))
    read = np.cumsum([unread.pop(each.round_id, 0) for each in found])
    return [each for each, size in zip(found, read, strict=True) if size <= max(ROUND_BYTES_FOR_A_PAGE, read[0])]


def _with_outputs(
    transaction: Transaction, session: Session, items: list[HistoryItem], output_names: list[str] | None
) -> list[HistoryItem]:
    """With no names, only whether each met the limits."""
    ids = [item.record.point_id for item in items]
    met = {id_: not size for id_, size in outputs.violations(transaction, session, ids).items() if size is not None}
    found = outputs.of_points(transaction, session, ids) if output_names else {}
    named = {id_: dict(zip(output_names or (), numbers.tolist(), strict=True)) for id_, numbers in found.items()}
    return [
        item._replace(outputs=named.get(id_), limits_met=met.get(id_)) for id_, item in zip(ids, items, strict=True)
    ]


def _recommended(transaction: Transaction, session: Session, best: Point, has_limits: bool) -> Point | None:
    """The method's own choice, unless something has happened that it has yet to hear of.

    Under limits its choice stands even then, as a newer best point may have met them by luck.
    """
    has_news = session.must_offer_best or session.stop_reason == "target"
    if session.must_restart or (has_news and not has_limits):
        return best
    if (stored := states.load_array(transaction, session, RECOMMENDED)) is None:
        return best
    return Point(stored[:-1], float(stored[-1])) if len(stored) else None


def _thinned(last: int, points: int) -> list[int]:
    """Evenly spaced numbers, and a quarter that crowd towards the start, where the best value falls fastest."""
    if last <= points:
        return list(range(1, last + 1))
    numbers = np.concatenate((np.geomspace(1, last, points // 4), np.linspace(1, last, points - points // 4)))
    return np.unique(numbers.round().astype(np.int64)).tolist()
