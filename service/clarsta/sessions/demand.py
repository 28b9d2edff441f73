"""How the requests of an asynchronous session share its steps, on one replica or on many.

One request claims the step, in the session's row. Those that lack points meanwhile add to `points_wanted` and wait, and
the next step makes points for them all. A claim only saves work: of two steps, just the first is stored in any case.
"""

from clarsta.storage.records import Session

MOST_NEW_POINTS = 1000  # that are made for one request or in one step, unless `parallelism` is more
# A claim lapses after this long and so many usual steps, since the server that made it may have died.
CLAIM_SECONDS = 1.0
CLAIM_STEPS = 5


def most_points(session: Session) -> int:
    return max(MOST_NEW_POINTS, session.parallelism or 0)


def claim(session: Session) -> bool:
    """Says whether the step is the caller's to take."""
    patience = CLAIM_SECONDS + CLAIM_STEPS * session.step_seconds
    if session.claimed_at is not None and 0 <= session.now - session.claimed_at < patience:
        return False
    session.claimed_at = session.now
    return True


def abandon(session: Session, claimed_at: float | None) -> None:
    """After a step that came to nothing."""
    if claimed_at is not None and session.claimed_at == claimed_at:
        session.claimed_at = None
        session.version += 1  # one of those who waited for it must take the next


def points_to_make(session: Session, lacking: int) -> int:
    """Always one, as only the lack of it shows that the optimizer has stalled."""
    return min(max(session.points_wanted, lacking, 1), most_points(session))


def note_step(session: Session, asked: int, made: int) -> None:
    session.stalled = made < asked or session.verdict is not None
    session.points_wanted = 0 if session.stalled else max(session.points_wanted - made, 0)
