"""The best value so far, at any place in a history, without going through that history.

Evaluations fall into blocks by their numbers, and each holds the best value of its block up to there. So the last of a
block stands for all of it, and a value that is withdrawn or comes late changes its own block alone.
"""

from collections.abc import Iterable, Sequence

from clarsta.sessions import status
from clarsta.storage import history
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session

BLOCK = 4096  # part of the stored format: another size needs a migration


def note_arrival(session: Session, value: float | None) -> None:
    """For the newest evaluation. `value` is None if it cannot be the best."""
    starts_block = (session.evaluations - 1) % BLOCK == 0
    session.block_best = value if starts_block else _better(session, session.block_best, value)


def curve(transaction: Transaction, session: Session, numbers: Sequence[int]) -> list[tuple[int, float, float]]:
    """The number, the best value so far and the time, for those of these evaluations that had a best value."""
    wanted, best, places = set(numbers), None, []
    with_ends = sorted(wanted.union(range(BLOCK, max(wanted, default=0), BLOCK)))
    for number, block_best, time in history.block_bests(transaction, session, with_ends):
        best = _better(session, best, block_best)
        if best is not None and number in wanted:
            places.append((number, best, time))
    return places


def redraw(transaction: Transaction, session: Session, numbers: Iterable[int]) -> None:
    """Puts the blocks right after these evaluations have changed."""
    for block in {_block_of(session, number) for number in numbers}:
        best: float | None = None
        steps = {block[0]: best}
        for number, _, value in history.standing_values(transaction, session, block):
            if _better(session, best, value) != best:
                best = steps[number] = value
        history.rewrite_block_bests(transaction, session, steps, block[-1])
        if block[-1] == session.evaluations:
            session.block_best = best


def find_best(transaction: Transaction, session: Session) -> tuple[int | None, float | None]:
    """The id and the value of the best point that stands."""
    ends = [*range(BLOCK, session.evaluations, BLOCK), session.evaluations]
    if not (places := curve(transaction, session, ends)):
        return None, None
    best = places[-1][1]
    block = _block_of(session, next(number for number, value, _ in places if value == best))
    place = status.ranking(session).place
    _, id_, value = min(history.standing_values(transaction, session, block), key=lambda row: place(row[2], row[1]))
    return id_, value


def _block_of(session: Session, number: int) -> range:
    first = number - (number - 1) % BLOCK
    return range(first, min(first + BLOCK, session.evaluations + 1))


def _better(session: Session, first: float | None, second: float | None) -> float | None:
    return second if status.ranking(session).is_better(second, first) else first
