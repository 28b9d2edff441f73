"""The loop's use cases: points out, values in."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from clarsta.sessions import demand, recording, status, stepping
from clarsta.sessions.errors import InvalidInput, Issue, NotFound, Unavailable
from clarsta.sessions.handout import Ask, Handout, glance, hand_out
from clarsta.sessions.jobs import FeasibilityCheck, MethodError, Step
from clarsta.sessions.keys import Caller
from clarsta.sessions.reports import Report, Tally
from clarsta.sessions.service import Service, require_writer
from clarsta.storage import leases, sessions
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session

logger = logging.getLogger("clarsta.sessions")

Result = TypeVar("Result")

UNCHECKED_WARNING = (
    "An internal error kept points of your own from being checked against the constraints, so they count as"
    " infeasible. The log has the details."
)


class Idempotency(NamedTuple):
    key: str
    fingerprint: str  # of the request's body

    def require_same(self, first_fingerprint: str) -> None:
        if first_fingerprint != self.fingerprint:
            raise InvalidInput.at((), "This Idempotency-Key was used with another body. Give each request its own.")


class Turn(NamedTuple, Generic[Result]):
    """What an act gave, how the session stands after it, and the points that were asked for along with it."""

    result: Result
    session: Session
    handout: Handout | None


def ask(service: Service, caller: Caller, session_id: str, wanted: Ask) -> Handout:
    if wanted.worker is not None:
        require_writer(caller)
    if wanted.worker is None or wanted.has_queued:
        with service.reading(caller, session_id) as (transaction, session):
            if handout := glance(service, transaction, session, wanted):
                return handout
    turn = take_turn(service, caller, session_id, lambda *_: None, wanted, acts=False)
    assert turn.handout
    return turn.handout


def tell(
    service: Service,
    caller: Caller,
    session_id: str,
    reports: Sequence[Report],
    worker: str | None,
    idempotency: Idempotency | None,
    wanted: Ask | None,
) -> Turn[Tally]:
    warning = None
    if any(report.x is not None for report in reports):
        try:
            reports = with_feasibility(service, caller, session_id, reports)
        except MethodError:
            logger.exception("The method failed to check points in session %s", session_id)
            warning = UNCHECKED_WARNING

    def act(transaction: Transaction, session: Session) -> Tally:
        if idempotency and (first := sessions.receipt(transaction, session, idempotency.key)):
            idempotency.require_same(first[0])
            return Tally(**first[1])
        tally = recording.record(service, transaction, session, reports, worker)
        if warning:
            sessions.add_warning(transaction, session, warning)
        if idempotency:
            sessions.add_receipt(transaction, session, *idempotency, asdict(tally))
        return tally

    return take_turn(service, caller, session_id, act, wanted)


def withdraw(service: Service, caller: Caller, session_id: str, point_id: int) -> None:
    take_turn(
        service, caller, session_id, lambda transaction, session: recording.withdraw(transaction, session, point_id)
    )


def release(service: Service, caller: Caller, session_id: str, worker: str) -> None:
    with service.changing(caller, session_id) as (transaction, session):
        demand.leave_queue(session, worker)
        if session.has_leases and leases.release(transaction, session, worker):
            session.version += 1


def take_turn(
    service: Service,
    caller: Caller,
    session_id: str,
    act: Callable[[Transaction, Session], Result],
    wanted: Ask | None = None,
    *,
    acts: bool = True,
) -> Turn[Result]:
    """Does `act` to the locked session, takes any step that is then due, and hands out points."""
    with service.changing(caller, session_id) as (transaction, session):
        result = act(transaction, session)
        handout, step = _follow_up(service, transaction, session, wanted)
    try:
        while step:
            if session.queue and not (handout and handout.awaits_step):
                service.in_background(partial(_serve_queue, session=session, step=step))
                break
            if not (after := _take_step(service, session, step, wanted)):
                break
            session, handout, step = after
    except Unavailable as error:
        if not acts:
            raise
        # The act is committed, so the request has succeeded. The step stays due for the next one.
        logger.warning("Put off a step of session %s: %s", session_id, error)
    return Turn(result, session, handout)


def _follow_up(
    service: Service, transaction: Transaction, session: Session, wanted: Ask | None
) -> tuple[Handout | None, Step | None]:
    status.conclude(session)
    handout = hand_out(service, transaction, session, wanted) if wanted else None
    return handout, stepping.plan(transaction, session, asked=bool(handout), lacking=handout.lacking if handout else 0)


def _take_step(
    service: Service, before: Session, step: Step, wanted: Ask | None
) -> tuple[Session, Handout | None, Step | None] | None:
    """Gives how things stand after it; None if another thread is at that step."""
    claim, mine = (before.key, before.version), object()
    if service.steps_under_way.setdefault(claim, mine) is not mine:
        return None
    try:
        taken = None
        with suppress(stepping.Outdated):
            taken = stepping.take(service, before, step)
        with service.changing(Caller(), before.id) as (transaction, session):
            if taken and (session.key, session.version) == claim:
                stepping.store(service, transaction, session, taken)
            else:
                demand.abandon(session, before.claimed_at)
            return session, *_follow_up(service, transaction, session, wanted)
    finally:
        del service.steps_under_way[claim]


def _serve_queue(service: Service, session: Session, step: Step | None) -> None:
    """For other workers than the one whose request claimed the step. Should this fail, one of them takes over."""
    with suppress(NotFound, Unavailable):
        while step and not service.closing.is_set() and (after := _take_step(service, session, step, None)):
            session, _, step = after


def with_feasibility(service: Service, caller: Caller, session_id: str, reports: Sequence[Report]) -> list[Report]:
    """Checks the user's own points before any lock is taken. The feasible set never changes, so this stays true."""
    own = {position: report.x for position, report in enumerate(reports) if report.x is not None}
    while True:
        with service.reading(caller, session_id) as (_, session):
            pass
        issues = [
            Issue(("evaluations", position, "x"), f"has {len(x)} numbers, but the dimension is {session.dimension}")
            for position, x in own.items()
            if len(x) != session.dimension
        ]
        if issues:
            raise InvalidInput(issues)
        with suppress(stepping.Outdated):
            flags = stepping.run(service, session, FeasibilityCheck(session.state_token, list(own.values())))
            feasible = dict(zip(own, flags, strict=True))
            return [report._replace(feasible=feasible.get(position, False)) for position, report in enumerate(reports)]
