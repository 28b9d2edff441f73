"""Moving the optimizer on when a round is complete, or when an asynchronous session lacks points.

The values are committed first. The step then runs under no lock, and a second transaction stores it if the session has
not changed meanwhile. If the server dies in between, the step is still due, and the next request takes it.
"""

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from clarsta.sessions import demand, own_points, status, untold
from clarsta.sessions.jobs import Advance, Job, MethodError, Result, Step
from clarsta.sessions.keys import Caller
from clarsta.sessions.service import Service
from clarsta.storage import history, leases, outputs, predictions, rounds, sessions, states
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session
from clarsta.storage.rounds import StoredRound
from clarsta.storage.states import PackedState
from clarsta_core import Point

logger = logging.getLogger("clarsta.sessions")

HEAVY_SECONDS = 0.015  # a session whose steps take longer than this on average has them run in another process
NEWEST_WEIGHT = 0.2  # in that average
RECOVERY_WARNING = "The method met an internal error, and started again from the best point. The log has the details."
FAILURE_WARNING = (
    "The session was stopped by an internal error in the method, which a restart did not cure. Every value is kept."
    " Set its status to running to try again, or start a new session from the best point. The log has the details."
)


class Outdated(Exception):
    """Another request moved the optimizer on first."""


class Taken(NamedTuple):
    advance: Advance | None  # None if the method cannot go on
    warning: str | None = None
    step: Step | None = None  # None for a set-up
    before: Session | None = None  # as the step found it


def plan(transaction: Transaction, session: Session, *, asked: bool, lacking: int) -> Step | None:
    """The step that is due, if one is, with all that it needs from the database but predictions and outputs."""
    replan = asked and status.replan_is_due(session)
    if not (replan or lacking or status.step_is_due(session)):
        return None
    if session.is_asynchronous and not demand.claim(session):
        return None
    positions, count = None, None
    if replan:
        values = list[float | None]()
    elif session.is_asynchronous:
        positions, values = _arrivals(transaction, session)
        count = demand.points_to_make(session, lacking)
    else:
        values = history.round_values(transaction, session)
    offer_best = session.must_offer_best and _may_have_come_late(transaction, session)
    return Step(
        token=session.state_token,
        values=values,
        max_evaluations=session.max_evaluations,
        best=leading_point(transaction, session) if session.must_restart or offer_best else None,
        restart=session.must_restart,
        offer_best=offer_best,
        resume=session.must_resume,
        search=session.search,
        replan=replan,
        positions=positions,
        count=count,
    )


def _arrivals(transaction: Transaction, session: Session) -> tuple[list[int], list[float | None]]:
    """The positions and values of the untold points that are open no more, in order of arrival."""
    positions = np.flatnonzero(~untold.are_open(session))
    ids = untold.ids(session)[positions].tolist()
    found = history.of_points(transaction, session, ids)  # a point that a table's row stood in for is not among them
    order = sorted(range(len(ids)), key=lambda at: found[ids[at]].number if ids[at] in found else 0)
    standing = {point_id: each.value for point_id, each in found.items() if not each.withdrawn}
    return positions[order].tolist(), [standing.get(ids[at]) for at in order]


def _may_have_come_late(transaction: Transaction, session: Session) -> bool:
    """Of the leading point. One in the round, or of the user's own, reaches the optimizer anyway."""
    if (id_ := session.best_id or session.closest_id) is None or untold.includes(session, id_):
        return False
    return history.of_points(transaction, session, [id_])[id_].iteration is not None


def take(service: Service, session: Session, step: Step) -> Taken:
    """An error in the method would come back at every try, and stall the run for good. So it costs a restart."""
    if session.fit_size or session.output_count:
        step = _with_vectors(service, session, step)
    try:
        return Taken(_run_with_own_points(service, session, step), None, step, session)
    except MethodError:
        logger.exception("The method failed in session %s; starting again from the best point", session.id)
    with service.reading(Caller(), session.id) as (transaction, _):
        best = leading_point(transaction, session, with_predictions=True)
    afresh = replace(step, values=[None] * len(step.values), outputs=None, best=best, restart=True)
    if session.own_evaluations:
        try:
            return Taken(_run_with_own_points(service, session, afresh), RECOVERY_WARNING, step, session)
        except MethodError:
            logger.exception("The method failed again in session %s; leaving out the user's own points", session.id)
    try:
        return Taken(run(service, session, replace(afresh, replan=False)), RECOVERY_WARNING, step, session)
    except MethodError:
        logger.exception("The method failed again in session %s; stopping it", session.id)
        return Taken(None, FAILURE_WARNING)


def _with_vectors(service: Service, session: Session, step: Step) -> Step:
    """Predictions and outputs may be many megabytes, so only the request that takes the step reads them, unlocked."""
    ids = untold.ids(session)[list(step.positions or range(len(step.values)))].tolist()
    succeeded = [point_id for point_id, value in zip(ids, step.values, strict=True) if value is not None]
    with service.reading(Caller(), session.id) as (transaction, _):
        if session.fit_size:
            found = predictions.of_points(transaction, session, succeeded)
            best = step.best and leading_point(transaction, session, with_predictions=True)
            step = replace(step, values=[found.get(point_id) for point_id in ids], best=best)
        if session.output_count:
            found = outputs.of_points(transaction, session, succeeded)
            step = replace(step, outputs=[found.get(point_id) for point_id in ids])
    return step


def _run_with_own_points(service: Service, session: Session, step: Step) -> Advance:
    """There may be millions, so they go in parts. Nothing is stored in between."""
    if (after := own_points.heard_until(session, restart=step.restart)) is None:
        return run(service, session, step)
    so_far: Advance | None = None
    while True:
        with service.reading(Caller(), session.id) as (transaction, current):
            if current.version != session.version:
                raise Outdated
            part, after = own_points.part(transaction, session, after)
        advance = run(service, session, replace(step, own=part, is_last=after is None), so_far)
        so_far = so_far.then(advance) if so_far else advance
        if after is None:
            return so_far
        step = step.sequel(so_far.token)


def run(service: Service, session: Session, job: Job[Result], so_far: Advance | None = None) -> Result:
    """Runs a job on the session's optimizer, as earlier parts of a step have left it.

    Raises Outdated if that state is neither cached nor stored any more.
    """

    def load() -> PackedState:
        with service.reading(Caller(), session.id) as (transaction, current):
            if current.state_token != session.state_token:
                raise Outdated
            state = states.load(transaction, current)
        return so_far.applied_to(state) if so_far else state

    seconds = max(session.step_seconds, so_far.seconds if so_far else 0)
    if seconds > HEAVY_SECONDS and service.solvers.has_process():
        return service.solvers.run_apart(job, load, session_id=session.id)
    return service.solvers.run_here(job, load)


def store(service: Service, transaction: Transaction, session: Session, taken: Taken) -> None:
    if taken.warning:
        sessions.add_warning(transaction, session, taken.warning)
    session.version += 1
    session.claimed_at = None
    if (advance := taken.advance) is None:
        session.verdict = "stopped"  # all else stays, so the same step is due once the session is carried on
        return
    step, before = taken.step, taken.before or session
    is_replan = bool(step and step.replan)
    earlier = service.newest_round(transaction, session) if session.round_id and not is_replan else None
    service.rounds.take(session.state_token)
    states.save(transaction, session, advance.changed, advance.removed)
    history.add_iterations(transaction, session, advance.iterations)
    if advance.findings != advance.earlier_findings:
        _replace_findings(service, transaction, session, advance)

    session.state_token, session.verdict = advance.token, advance.verdict
    session.iterations += len(advance.iterations)
    session.must_restart = session.must_offer_best = session.must_resume = False
    session.first_unheard = before.evaluations + 1 if session.own_evaluations > before.own_evaluations else None
    first = session.last_point_id + 1
    if is_replan and advance.points and len(advance.points) <= session.round_size:  # else the budget has been raised
        first = session.round_id
        rounds.remove(transaction, session, first)
    if earlier and step and step.count:
        untold.end_round(session, earlier, step.positions or [])
    else:
        session.round_size, session.open_flags = 0, np.zeros(0, np.bool_)
    session.has_leases &= bool(session.open_flags.any())
    if earlier:
        session.step_seconds += NEWEST_WEIGHT * (advance.seconds - session.step_seconds)
    if points := advance.points:
        new = StoredRound(first, first, points.base, points.indptr, points.indices, points.values, points.feasible)
        new = new.sharing_base(earlier) if earlier else new
        rounds.add(transaction, session, [new])
        service.rounds.put(advance.token, new, new.nbytes)
        session.round_id, session.round_size = first, len(points)
        session.open_flags = np.append(session.open_flags, np.ones(len(points), np.bool_))
        session.last_point_id = max(session.last_point_id, first + len(points) - 1)
    if session.is_asynchronous:
        leases.save(transaction, session, demand.serve(session))


def _replace_findings(service: Service, transaction: Transaction, session: Session, advance: Advance) -> None:
    names = service.variables(transaction, session).names
    withdrawn = {finding.describe(names) for finding in advance.earlier_findings}
    kept = [warning for warning in sessions.spec(transaction, session).warnings if warning not in withdrawn]
    sessions.set_warnings(transaction, session, kept + [finding.describe(names) for finding in advance.findings])


def leading_point(transaction: Transaction, session: Session, *, with_predictions: bool = False) -> Point | None:
    """The best point, or else the nearest miss."""
    if (id_ := session.best_id or session.closest_id) is None:
        return None
    value = session.best_value if session.best_id else history.of_points(transaction, session, [id_])[id_].value
    assert value is not None
    return Point(
        rounds.holding(transaction, session, id_).x(id_),
        value,
        predictions.of_points(transaction, session, [id_])[id_] if with_predictions and session.fit_size else None,
        outputs.of_points(transaction, session, [id_])[id_] if session.output_count else None,
    )
