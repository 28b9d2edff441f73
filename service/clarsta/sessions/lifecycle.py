"""Making, changing and deleting sessions."""

import logging
import secrets
import time
from contextlib import suppress
from typing import Any, TypedDict

import orjson

from clarsta.sessions import named_form, problems, status, stepping
from clarsta.sessions.errors import Conflict, InvalidInput, Unavailable
from clarsta.sessions.jobs import Beginning, MethodError, Setup
from clarsta.sessions.keys import Caller
from clarsta.sessions.loop import Idempotency, take_turn
from clarsta.sessions.monitoring import Details, details, details_of
from clarsta.sessions.service import Service
from clarsta.sessions.variables import Variables
from clarsta.storage import deletion, fits, sessions
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session, Spec
from clarsta_core import Parameters

logger = logging.getLogger("clarsta.sessions")

# The core keeps to its time limit only between the steps of its solvers. This much later, its process is ended.
SETUP_GRACE_SECONDS = 10.0
KEPT_APART = ("name", "parameters", "fit")  # from the stored body


class Changes(TypedDict, total=False):
    name: str | None
    status: str
    max_evaluations: int
    search: str


def create(service: Service, caller: Caller, body: dict[str, Any], idempotency: Idempotency | None) -> Details:
    if idempotency:
        with service.database.read() as transaction:
            if made := _made_before(service, transaction, caller, idempotency):
                return made
    session_id = secrets.token_hex(10)
    vectors, variables = named_form.in_vectors(body), Variables.of(body)
    with named_form.refusing_as_written(body):
        advance, parameters, warnings = _set_up(service, session_id, vectors)
    warnings = [named_form.in_users_words(warning, body, variables.names) for warning in warnings]
    session = Session(
        id=session_id,
        owner=caller.owner,
        name=body.get("name"),
        dimension=vectors["dimension"],
        direction=body.get("direction", "minimize"),
        method=parameters["method"],
        target_value=parameters.get("target_value"),
        max_evaluations=parameters["max_evaluations"],
        fit_size=problems.fit_size(body),
        output_count=len(body.get("outputs", ())) or None,
        unseen=True,
        has_steps=variables.stepped is not None,
        parallelism=parameters["parallelism"] if parameters["asynchronous"] else None,
        is_global=parameters["search"] == "global",
        step_seconds=advance.seconds if problems.is_heavy(vectors) else 0.0,
    )
    service.keep_variables(session, variables)
    spec = Spec(idempotency.fingerprint if idempotency else "", parameters, warnings)
    stored_body = orjson.dumps({name: value for name, value in body.items() if name not in KEPT_APART})
    with service.database.write() as transaction:
        if idempotency:
            sessions.lock_idempotency_key(transaction, idempotency.key)
            if made := _made_before(service, transaction, caller, idempotency):
                return made
        session.created_at = session.updated_at = sessions.clock(transaction)
        sessions.add(transaction, session, spec, stored_body, idempotency.key if idempotency else None)
        if session.fit_size:
            fits.add(transaction, session, body["fit"])
        stepping.store(service, transaction, session, stepping.Taken(advance))
        status.conclude(session)
        sessions.save(transaction, session)
        return details_of(service, transaction, session)


def update(service: Service, caller: Caller, session_id: str, changes: Changes, include_predictions: bool) -> Details:
    def act(_: Transaction, session: Session) -> None:
        session.name = changes.get("name", session.name)
        if (budget := changes.get("max_evaluations")) and budget != session.max_evaluations:
            session.max_evaluations = budget
            session.version += 1
            if session.verdict in (None, "budget"):
                session.verdict, session.stalled = None, False
            status.conclude(session)
        if changes.get("search", session.search) != session.search:
            _switch_search(session)
        if wanted := changes.get("status"):
            _change_status(session, wanted)

    take_turn(service, caller, session_id, act)
    return details(service, caller, session_id, include_predictions)


def delete(service: Service, caller: Caller, session_id: str) -> None:
    with service.changing(caller, session_id) as (transaction, session):
        deletion.mark(transaction, session)
        session.version += 1  # wakes the requests that wait on it
    with suppress(Unavailable):  # the session is gone for its users, so this request has succeeded
        _erase(service, session.key)


def finish_deletions(service: Service) -> None:
    """Erases what is left of sessions whose deletion was cut short."""
    with suppress(Unavailable):
        with service.database.read() as transaction:
            keys = deletion.marked(transaction)
        for key in keys:
            _erase(service, key)


def _erase(service: Service, key: int) -> None:
    while not service.closing.is_set():
        with service.database.write() as transaction:
            began = time.monotonic()
            if deletion.erase(transaction, key):
                return
        service.closing.wait(time.monotonic() - began)  # leaves the lock to other writers for half of the time


def _made_before(
    service: Service, transaction: Transaction, caller: Caller, idempotency: Idempotency
) -> Details | None:
    session = sessions.find_by_idempotency_key(transaction, caller.owner, idempotency.key)
    if session is None:
        return None
    idempotency.require_same(sessions.spec(transaction, session).fingerprint)
    return details_of(service, transaction, session)


def _set_up(service: Service, session_id: str, body: dict[str, Any]) -> Beginning:
    settings = service.settings
    parameters = Parameters(**body.get("parameters") or {})
    setup = Setup(problems.problem_of(body, settings), parameters, settings.max_setup_seconds)
    try:
        if not problems.is_heavy(body):
            return service.solvers.run_here(setup)
        return service.solvers.run_apart(setup, session_id=session_id, seconds=setup.seconds + SETUP_GRACE_SECONDS)
    except TimeoutError:
        detail = f"take more seconds to analyse than this server allows: {setup.seconds:g} (CLARSTA_MAX_SETUP_SECONDS)"
        raise InvalidInput.at(("constraints",), detail) from None
    except MethodError:
        logger.exception("The method failed to set a problem up")
        detail = "The method met an internal error on this problem; the log has the details. Other units may avoid it."
        raise InvalidInput.at((), detail) from None


def _change_status(session: Session, wanted: str) -> None:
    finished = session.status == "finished"
    if wanted == "paused" and finished:
        raise Conflict(f"The session has finished ({session.stop_reason}), so it cannot be paused.")
    if wanted == "paused":
        session.hold = "paused"
    elif wanted == "finished" and not finished:
        session.hold = "stopped"
    elif wanted == "running":
        _carry_on(session)


def _switch_search(session: Session) -> None:
    if session.method == "classic":
        raise InvalidInput.at(("search",), 'is "global", but this session\'s method, "classic", has no global search')
    session.is_global = not session.is_global
    session.version += 1
    if session.is_global:
        _require_budget(session)
        if session.verdict in ("converged", "limits_unmet"):
            session.verdict, session.stalled = None, False
            status.conclude(session)


def _require_budget(session: Session) -> None:
    if not status.budget_left(session):
        raise Conflict(f"The budget of {session.max_evaluations} is spent. Raise max_evaluations to carry on.")


def _carry_on(session: Session) -> None:
    _require_budget(session)
    session.hold = None
    newly_past_target = status.at_target(session) and not session.past_target
    if newly_past_target or session.verdict:
        session.past_target |= newly_past_target
        session.must_resume = True
        status.note_outside_act(session)
