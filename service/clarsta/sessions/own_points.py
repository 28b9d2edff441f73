"""The user's own points on their way to the optimizer: each once, in order of arrival, and a part at a time."""

from clarsta.sessions.jobs import OwnPoints
from clarsta.storage import history, outputs, predictions, rounds
from clarsta.storage.database import Transaction
from clarsta.storage.records import Evaluation, Session, Window

POINTS_IN_A_PART = 10_000
NUMBERS_IN_A_PART = 1_000_000  # of coordinates, predictions and outputs


def heard_until(session: Session, *, restart: bool) -> int | None:
    """The number of the evaluation after which the optimizer lacks some; None if it lacks none."""
    if restart and session.own_evaluations:
        return 0
    return session.first_unheard and session.first_unheard - 1


def was_heard(session: Session, evaluation: Evaluation) -> bool:
    return session.first_unheard is None or evaluation.number < session.first_unheard


def part(transaction: Transaction, session: Session, after: int) -> tuple[OwnPoints, int | None]:
    """The next of those that `session` has counted, and the `after` of the following part, if there is one."""
    numbers_each = session.dimension + (session.fit_size or 0) + (session.output_count or 0)
    limit = max(min(POINTS_IN_A_PART, NUMBERS_IN_A_PART // numbers_each), 1)
    page = history.own(transaction, session, Window(after, limit + 1))
    page = [each for each in page if each.number <= session.evaluations]
    values = {each.point_id: each.value for each in page[:limit] if each.value is not None and not each.withdrawn}
    ids = list(values)
    xs = rounds.own_vectors(transaction, session, ids)
    results = predictions.of_points(transaction, session, ids) if session.fit_size else values
    given = outputs.of_points(transaction, session, ids) if session.output_count else None
    points = OwnPoints(
        [xs[id_] for id_ in ids], [results[id_] for id_ in ids], None if given is None else [given[id_] for id_ in ids]
    )
    return points, page[limit - 1].number if page[limit:] else None
