"""How the requests of an asynchronous session share its steps, on one replica or on many.

A worker that lacks points joins the queue in the session's row. One request claims the step, which makes points for the
whole queue and leases them. A claim only saves work: of two steps, just the first is stored in any case.
"""

from clarsta.storage.records import Lease, Session, Want

MOST_NEW_POINTS = 1000  # that are made for one request or in one step, unless `parallelism` is more
# A claim lapses after this long and so many usual steps, since the server that made it may have died.
CLAIM_SECONDS = 1.0
CLAIM_STEPS = 5
QUEUE_CLAIMS = 3  # after so many, a place in the queue lapses too: its request may have died with that server


def most_points(session: Session) -> int:
    return max(MOST_NEW_POINTS, session.parallelism or 0)


def note_want(session: Session, want: Want) -> None:
    """In place of the worker's last."""
    leave_queue(session, want.worker)
    if want.points and _queued_points(session) < most_points(session):  # else it tries again after the step
        session.queue += (want,)


def leave_queue(session: Session, worker: str) -> None:
    session.queue = tuple(want for want in session.queue if want.worker != worker)


def is_in_hand(session: Session, worker: str) -> bool:
    """Whether this worker's points will be made without its doing."""
    return _is_claimed(session) and any(want.worker == worker for want in session.queue)


def claim(session: Session) -> bool:
    """Says whether the step is the caller's to take."""
    if _is_claimed(session):
        return False
    session.claimed_at, since = session.now, session.now - QUEUE_CLAIMS * _patience(session)
    session.queue = tuple(want for want in session.queue if want.time >= since)
    return True


def abandon(session: Session, claimed_at: float | None) -> None:
    """After a step that came to nothing."""
    if claimed_at is not None and session.claimed_at == claimed_at:
        session.claimed_at = None
        session.version += 1  # those who waited for it must look again


def points_to_make(session: Session, lacking: int) -> int:
    """Always one, as only the lack of it shows that the optimizer has stalled."""
    return min(max(_queued_points(session), lacking, 1), most_points(session))


def serve(session: Session) -> list[Lease]:
    """Shares out the round that a step has just made."""
    session.stalled = not session.round_size or session.verdict is not None
    free, leases, unserved = range(session.round_id, session.round_id + session.round_size), [], []
    for want in () if session.verdict else session.queue:
        given, free = free[: want.points], free[want.points :]
        leases += [Lease(point_id, want.worker, session.now + want.lease, 0) for point_id in given]
        if len(given) < want.points and not session.stalled:
            unserved.append(want._replace(points=want.points - len(given)))
    session.queue = tuple(unserved)
    session.has_leases |= bool(leases)
    return leases


def _queued_points(session: Session) -> int:
    return sum(want.points for want in session.queue)


def _is_claimed(session: Session) -> bool:
    return session.claimed_at is not None and 0 <= session.now - session.claimed_at < _patience(session)


def _patience(session: Session) -> float:
    return CLAIM_SECONDS + CLAIM_STEPS * session.step_seconds
