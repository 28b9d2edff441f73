"""Queries on evaluations and iterations. None goes through a whole history."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any

from sqlalchemy import BigInteger, Column, Select, bindparam, column, func, insert, select, text, update

from clarsta.storage.database import Transaction, batches
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Evaluation, Iteration, Session, Window
from clarsta.storage.tables import evaluations, iterations, outputs

_NAMES = [field.name for field in fields(Evaluation)]
_OF_SESSION = evaluations.c.session_key == bindparam("key")
_SELECT = select(*(evaluations.c[name] for name in _NAMES)).where(_OF_SESSION)
# By way of their numbers, which the index holds. Asked for whole rows, SQLite would go through the history instead.
_NUMBERS = select(evaluations.c.number).where(_OF_SESSION, evaluations.c.point_id.in_(bindparam("ids", expanding=True)))
_OF_POINTS = _SELECT.where(evaluations.c.number.in_(_NUMBERS.correlate(None)))
_OF_ROUND = Frequent(
    select(evaluations.c.point_id, evaluations.c.value, evaluations.c.withdrawn).where(
        _OF_SESSION, evaluations.c.point_id.between(bindparam("first"), bindparam("last"))
    )
)
_BLOCK_BESTS = select(evaluations.c.number, evaluations.c.block_best, evaluations.c.time).where(_OF_SESSION)
_ITERATIONS = select(*(iterations.c[name] for name in Iteration._fields)).where(
    iterations.c.session_key == bindparam("key")
)
_NUMBERS_BETWEEN = evaluations.c.number.between(bindparam("first"), bindparam("last"))
_INSERT_EVALUATIONS = Frequent(insert(evaluations))
_INSERT_ITERATIONS = Frequent(insert(iterations))
_STANDS = (evaluations.c.value.is_not(None), evaluations.c.feasible, ~evaluations.c.withdrawn)
# A look-up for each row. Given a join, PostgreSQL might go through all of the session's outputs.
_VIOLATION = (
    select(outputs.c.violation)
    .where(outputs.c.session_key == evaluations.c.session_key, outputs.c.point_id == evaluations.c.point_id)
    .scalar_subquery()
)


def add_evaluations(transaction: Transaction, session: Session, new: Sequence[Evaluation]) -> None:
    _INSERT_EVALUATIONS.run(transaction, *(_row(each) | {"session_key": session.key} for each in new))


def save_evaluation(transaction: Transaction, session: Session, evaluation: Evaluation) -> None:
    this = evaluations.c.session_key == session.key, evaluations.c.number == evaluation.number
    transaction.execute(update(evaluations).where(*this).values(_row(evaluation)))


def of_points(transaction: Transaction, session: Session, point_ids: Sequence[int]) -> dict[int, Evaluation]:
    return {
        row.point_id: Evaluation(*row)
        for batch in batches(point_ids)
        for row in transaction.execute(_OF_POINTS, {"key": session.key, "ids": batch})
    }


def round_values(transaction: Transaction, session: Session) -> list[float | None]:
    """The newest round's values, in the order of its points. A withdrawn one reads as failed."""
    values: list[float | None] = [None] * session.round_size
    span = {"key": session.key, "first": session.round_id, "last": session.round_id + session.round_size - 1}
    for point_id, value, withdrawn in _OF_ROUND.run(transaction, span):
        if not withdrawn:
            values[point_id - session.round_id] = value
    return values


def numbered(transaction: Transaction, session: Session, numbers: Sequence[int]) -> list[Evaluation]:
    return [Evaluation(*row) for row in _by_number(transaction, session, _SELECT, evaluations.c.number, numbers)]


def failed(transaction: Transaction, session: Session, window: Window) -> list[Evaluation]:
    return _lacking(transaction, session, "value", "failed_evaluations", window)


def own(transaction: Transaction, session: Session, window: Window) -> list[Evaluation]:
    """Those of the user's own points."""
    return _lacking(transaction, session, "iteration", "own_evaluations", window)


def block_bests(
    transaction: Transaction, session: Session, numbers: Sequence[int]
) -> list[tuple[int, float | None, float]]:
    """The number, `block_best` and time of each of these evaluations."""
    return _by_number(transaction, session, _BLOCK_BESTS, evaluations.c.number, numbers)


def activity(transaction: Transaction, session: Session, recent: int) -> dict[str, tuple[int, float]]:
    """For each worker among the newest evaluations: how many it reported, and when it last did."""
    worker = evaluations.c.worker
    query = select(worker, func.count(), func.max(evaluations.c.time)).group_by(worker)
    query = query.where(_OF_SESSION, _NUMBERS_BETWEEN, ~evaluations.c.given_up)
    span = {"key": session.key, "first": session.evaluations - recent + 1, "last": session.evaluations}
    return {name: (count, time) for name, count, time in transaction.execute(query, span) if name is not None}


def standing_values(transaction: Transaction, session: Session, numbers: range) -> Sequence[Any]:
    """The number, point id and value of each of these that could be the best point."""
    query = select(evaluations.c.number, evaluations.c.point_id, evaluations.c.value).order_by(evaluations.c.number)
    query = query.where(_OF_SESSION, _NUMBERS_BETWEEN, *_STANDS)
    if session.output_count:
        query = query.where(_VIOLATION == 0)
    return transaction.execute(query, {"key": session.key, "first": numbers[0], "last": numbers[-1]}).all()


def rewrite_block_bests(
    transaction: Transaction, session: Session, steps: Mapping[int, float | None], last: int
) -> None:
    """Each step's value holds from the evaluation with its number up to the next step, or to number `last`."""
    ends = [number - 1 for number in [*steps, last + 1][1:]]
    spans = [
        {"key": session.key, "first": first, "last": end, "best": best}
        for (first, best), end in zip(steps.items(), ends, strict=True)
    ]
    best = bindparam("best", type_=evaluations.c.block_best.type)
    stale = evaluations.c.block_best.is_distinct_from(best)
    transaction.execute(update(evaluations).where(_OF_SESSION, _NUMBERS_BETWEEN, stale).values(block_best=best), spans)


def add_iterations(transaction: Transaction, session: Session, new: Sequence[Iteration]) -> None:
    _INSERT_ITERATIONS.run(transaction, *(each._asdict() | {"session_key": session.key} for each in new))


def numbered_iterations(transaction: Transaction, session: Session, numbers: range) -> list[Iteration]:
    return [Iteration(*row) for row in _by_number(transaction, session, _ITERATIONS, iterations.c.iteration, numbers)]


def _lacking(transaction: Transaction, session: Session, field: str, index: str, window: Window) -> list[Evaluation]:
    # Left to itself, SQLite would go through the whole history rather than use the index of those with no such field.
    source = f"evaluations INDEXED BY {index}" if transaction.dialect.name == "sqlite" else "evaluations"
    number, key = column("number", BigInteger), column("session_key", BigInteger)
    query = select(number).select_from(text(source)).where(key == session.key, column(field).is_(None))
    if window.after is not None:
        query = query.where(number < window.after if window.newest_first else number > window.after)
    query = query.order_by(number.desc() if window.newest_first else number).limit(window.limit)
    return numbered(transaction, session, transaction.execute(query).scalars().all())


def _by_number(
    transaction: Transaction, session: Session, query: Select, number: Column[int], numbers: Sequence[int]
) -> list[Any]:
    """The rows with these numbers, in their order. The number is the query's first column."""
    if not numbers:
        return []
    if abs(numbers[-1] - numbers[0]) + 1 == len(numbers):
        queries = [query.where(number.between(min(numbers), max(numbers)))]
    else:
        queries = [query.where(number.in_(list(batch))) for batch in batches(numbers)]
    rows = [row for each in queries for row in transaction.execute(each, {"key": session.key}).all()]
    return sorted(rows, key=lambda row: row[0], reverse=numbers[0] > numbers[-1])


def _row(evaluation: Evaluation) -> dict[str, Any]:
    return {name: getattr(evaluation, name) for name in _NAMES}
