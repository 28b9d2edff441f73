"""What follows from a session's record."""

from collections.abc import Container

from clarsta.sessions import untold
from clarsta.storage.records import Session
from clarsta_core.outcomes import Ranking


def budget_left(session: Session) -> int:
    return max(session.max_evaluations - (session.evaluations - session.own_evaluations), 0)


def open_ids(session: Session, under_way: Container[int] = ()) -> list[int]:
    """The points that await a value, as far as the budget goes. If it has been cut, those `under_way` have it first."""
    ids, left = untold.open_ids(session).tolist(), budget_left(session)
    return ids if len(ids) <= left else sorted(sorted(ids, key=lambda point_id: point_id not in under_way)[:left])


def step_is_due(session: Session) -> bool:
    if session.stalled and session.verdict != "stopped":
        has_acts = session.must_restart or session.must_offer_best or session.must_resume
        if has_acts or not untold.are_open(session).all():
            return True
    return session.verdict is None and (bool(session.queue) or not session.open_flags.any())


def replan_is_due(session: Session) -> bool:
    """Whether earlier results can still shape the first round. That waits for an ask, as more of them may come."""
    has_news = session.first_unheard is not None or session.must_restart
    is_free = session.unseen and session.status == "running" and untold.are_open(session).all()
    return bool(is_free and has_news and session.round_size)


def ranking(session: Session) -> Ranking:
    return Ranking.of(session.direction)


def at_target(session: Session) -> bool:
    return ranking(session).reaches(session.best_value, session.target_value)


def note_outside_act(session: Session) -> None:
    """The optimizer must think again, even if it had stopped or is in the middle of a step."""
    session.verdict = None
    session.version += 1


def conclude(session: Session) -> None:
    """Works out `status` and `stop_reason` anew."""
    reason = _stop_reason(session)
    status = "finished" if reason else session.hold or "running"
    if status != session.status:
        session.version += 1
    session.status, session.stop_reason = status, reason
    if status != "running":
        session.queue = ()


def _stop_reason(session: Session) -> str | None:
    if session.hold == "stopped":
        return "stopped"
    if at_target(session) and not session.past_target:
        return "target"  # at once: the rest of the round would be spent for nothing
    if session.verdict is None and not budget_left(session):
        return "budget"
    return session.verdict
