"""Keeping a session's nearest miss right, for as long as no point meets the limits on its outputs.

Misses take no part in `progress`. They wait in an index, in the order of the ranking, so that the next is at hand when
the nearest one, or the last point that met the limits, is withdrawn.
"""

from collections.abc import Sequence

from clarsta.sessions import status, untold
from clarsta.sessions.reports import Report
from clarsta.storage import outputs
from clarsta.storage.database import Transaction
from clarsta.storage.records import Evaluation, Judged, Session, Vector


def store(transaction: Transaction, session: Session, kept: Sequence[tuple[Evaluation, Report]]) -> None:
    """Stores the outputs of these reports, whose values the session has counted already."""
    new = [_judged(session, each, got.outputs, got.violation) for each, got in kept if got.outputs is not None]
    outputs.add(transaction, session, new)
    if session.best_id is not None:
        session.closest_id = None
    elif any(each.cost is not None for each in new):
        earlier = session.closest_id
        find_closest(transaction, session)
        if session.closest_id and session.closest_id != earlier and not untold.includes(session, session.closest_id):
            session.must_offer_best = True
            status.note_outside_act(session)


def find_closest(transaction: Transaction, session: Session) -> None:
    session.closest_id = outputs.nearest_miss(transaction, session) if session.best_id is None else None


def _judged(session: Session, evaluation: Evaluation, numbers: Vector, violation: float) -> Judged:
    if evaluation.value is None:
        return Judged(evaluation.point_id, numbers, None, None)
    violation, cost, point_id = status.ranking(session).place(evaluation.value, evaluation.point_id, violation)
    return Judged(point_id, numbers, violation, cost if violation and evaluation.feasible else None)
