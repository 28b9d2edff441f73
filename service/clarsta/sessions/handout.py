"""Choosing the points of an answer, and leasing them."""

from dataclasses import dataclass, field, replace

from clarsta.sessions import demand, groups, problems, status
from clarsta.sessions.groups import Groups
from clarsta.sessions.recording import record
from clarsta.sessions.reports import Report
from clarsta.sessions.service import Service
from clarsta.sessions.variables import Variables
from clarsta.storage import leases
from clarsta.storage.database import Transaction
from clarsta.storage.records import Lease, Session, Want

NUMBERS_IN_A_REPORT = 1_000_000  # about 20 MB of JSON, which takes five times that while it is parsed
DEFAULT_LEASE_SECONDS = 600.0


@dataclass(frozen=True)
class Ask:
    count: int | None = None
    worker: str | None = None
    lease: float = DEFAULT_LEASE_SECONDS
    delta: bool = False
    brings_values: bool = False  # then the worker is alive and at work, however late it is
    has_queued: bool = False  # this request has, for the points of a step


@dataclass
class Handout:
    status: str
    version: int
    ids: list[int] = field(default_factory=list)
    groups: Groups = field(default_factory=list)  # the same ids, with their rounds
    variables: Variables = field(default_factory=Variables)  # looked up only if they have steps
    step_pending: bool = False  # the next round is being worked out by another request
    awaits_step: bool = False  # and this is no answer to give before then
    lacking: int = 0  # points that an asynchronous session should make for this request
    next_expiry: float | None = None  # seconds until a lease ends that is in the way


def hand_out(service: Service, transaction: Transaction, session: Session, ask: Ask) -> Handout:
    """With a worker, or if its first round is unseen, the session must be locked."""
    handout = Handout(session.status, session.version)
    if status.replan_is_due(session):
        handout.step_pending, handout.awaits_step = True, session.is_asynchronous or ask.worker is None
        return handout
    if ask.worker is None:
        ids = status.open_ids(session)
        shortfall = _shortfall(session, min(ask.count or session.parallelism or 0, session.parallelism or 0), len(ids))
    else:
        ids, shortfall, handout.next_expiry = _lease(service, transaction, session, ask)
        status.conclude(session)
        handout.status, handout.version = session.status, session.version
    running = session.status == "running"
    if running and ids:
        session.unseen = False
        _fill(service, transaction, session, ask, handout, ids)
    if session.is_asynchronous:
        is_due = status.step_is_due(session)  # even if it has finished: a late value may carry it on
        handout.lacking = shortfall if running and (is_due or not session.stalled) else 0
        handout.step_pending = handout.awaits_step = bool(handout.lacking) or (is_due and not handout.ids)
        if ask.worker is not None:
            demand.note_want(session, Want(ask.worker, handout.lacking, ask.lease, session.now))
    else:
        handout.step_pending = running and status.step_is_due(session)
        # To a caller without workers, "running" with no points would make no sense.
        handout.awaits_step = handout.step_pending and ask.worker is None
    return handout


def glance(service: Service, transaction: Transaction, session: Session, ask: Ask) -> Handout | None:
    """The answer, if it takes no lock: it changes nothing, and needs no step but one that is in hand."""
    if ask.worker is None:
        if status.step_is_due(session) or (session.unseen and session.status == "running"):
            return None
        handout = hand_out(service, transaction, session, ask)
        return None if handout.lacking else handout
    handout, count = Handout(session.status, session.version), ask.count or 1
    if demand.is_in_hand(session, ask.worker):
        return replace(handout, step_pending=True, awaits_step=True, lacking=count)
    open_ids = set(status.open_ids(session) if session.status == "running" else ())
    mine = [point_id for point_id in leases.points_of(transaction, session, ask.worker) if point_id in open_ids]
    if len(mine) < count:
        return None
    _fill(service, transaction, session, ask, handout, mine[:count])
    return handout


def _fill(
    service: Service, transaction: Transaction, session: Session, ask: Ask, handout: Handout, ids: list[int]
) -> None:
    ids = ids[: ask.count or _reportable(service, transaction, session)]
    handout.ids = _fitting(service, transaction, session, ids, ask.delta)
    handout.groups = service.by_round(transaction, session, handout.ids)
    if session.has_steps:
        handout.variables = service.variables(transaction, session)


def _shortfall(session: Session, wanted: int, at_hand: int) -> int:
    """No more at a time than are sure to fit an answer."""
    missing = min(wanted, demand.most_points(session)) - at_hand
    return max(min(missing, groups.full_points_in_an_answer(session.dimension)), 0)


def _reportable(service: Service, transaction: Transaction, session: Session) -> int | None:
    """So that the plainest loop, which reports all the points that it got in one request, is never refused."""
    if session.fit_size is None and session.output_count is None:
        return None
    outputs = service.outputs(transaction, session)
    fit_size, names = session.fit_size or 0, outputs.names if outputs else []
    allowed = problems.evaluations_in_a_report(fit_size, names, service.settings).values()
    return max(min(NUMBERS_IN_A_REPORT // (fit_size + len(names)), *allowed), 1)


def _lease(
    service: Service, transaction: Transaction, session: Session, ask: Ask
) -> tuple[list[int], int, float | None]:
    """Renews the worker's leases and adds to them.

    Gives its points (those that it already had first), how many more it would take, and when the next lease ends.
    """
    now, running, count, shortfall = session.now, session.status == "running", ask.count or 1, 0
    if not (session.open_flags.any() and status.budget_left(session)):
        return [], _shortfall(session, count, 0), None
    most_expiries = service.settings.max_expired_leases
    held = {lease.point_id: lease for lease in leases.of_session(transaction, session)} if session.has_leases else {}
    expiries = {
        point_id: lease.expiries + (running and _has_expired(lease, ask, now)) for point_id, lease in held.items()
    }
    doomed = {point_id for point_id, expired in expiries.items() if expired >= most_expiries}
    # When a worker dies, all its points expire. On its last chance a point goes out alone, so that only it can fail.
    suspects = {point_id for point_id, expired in expiries.items() if expired and expired == most_expiries - 1}
    taken = {point_id for point_id, lease in held.items() if lease.worker and lease.expires_at > now}
    open_ids = status.open_ids(session, under_way=taken)

    own = {point_id for point_id, lease in held.items() if lease.worker == ask.worker}
    mine = sorted(own.intersection(open_ids) - doomed) if own else []
    if running and len(mine) < count and suspects.isdisjoint(mine):
        unavailable = taken | doomed | own
        free = [point_id for point_id in open_ids if point_id not in unavailable]
        if free and free[0] in suspects and not mine:
            mine = free[:1]
        else:
            wanted = mine + [point_id for point_id in free if point_id not in suspects][: count - len(mine)]
            mine += _fitting(service, transaction, session, wanted, ask.delta)[len(mine) :]
            shortfall = _shortfall(session, count, len(mine)) if mine == wanted else 0

    renewed = [Lease(point_id, ask.worker, now + ask.lease, expiries.get(point_id, 0)) for point_id in mine]
    leases.save(transaction, session, renewed)
    session.has_leases |= bool(mine)
    if doomed:
        error = f"Given up on: {most_expiries} leases expired with no value. The point may be killing its workers."
        failures = [Report(point_id, None, error, given_up=True) for point_id in sorted(doomed)]
        record(service, transaction, session, failures, None)
    return mine[:count], shortfall, min((held[point_id].expires_at - now for point_id in taken), default=None)


def _has_expired(lease: Lease, ask: Ask, now: float) -> bool:
    excused = ask.brings_values and lease.worker == ask.worker
    return lease.worker is not None and lease.expires_at <= now and not excused


def _fitting(service: Service, transaction: Transaction, session: Session, ids: list[int], delta: bool) -> list[int]:
    """As many of the points as fit an answer, and at least one."""
    most = groups.full_points_in_an_answer(session.dimension)
    if delta and len(ids) > most:
        most = groups.deltas_in_an_answer(service.by_round(transaction, session, ids))
    return ids[:most]
