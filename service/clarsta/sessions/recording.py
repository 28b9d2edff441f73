"""Writing values into a locked session, and keeping its best point right."""

from collections.abc import Sequence

import numpy as np

from clarsta.sessions import misses, own_points, progress, scoring, status, untold
from clarsta.sessions.errors import Conflict, InvalidInput, Issue, NotFound
from clarsta.sessions.reports import Report, Tally
from clarsta.sessions.service import Service
from clarsta.sessions.untold import Origin
from clarsta.storage import history, leases, outputs, predictions, rounds
from clarsta.storage.database import Transaction
from clarsta.storage.records import Evaluation, Session, Vector
from clarsta.storage.rounds import StoredRound


def record(
    service: Service, transaction: Transaction, session: Session, reports: Sequence[Report], worker: str | None
) -> Tally:
    """`worker` names the reporter. Without it, a value is put down to whoever holds its point."""
    _refuse_unknown_ids(session, reports)
    reports = scoring.scored(service, transaction, session, reports)
    ids = {report.id for report in reports if report.id is not None}
    opened = {point_id for point_id in ids if untold.is_open(session, point_id)}
    known = history.of_points(transaction, session, list(ids - opened))
    holders = _end_leases(transaction, session, list(opened), name_holders=worker is None)
    origins = _origins(service, transaction, session, opened)

    if ids and session.unseen:
        session.unseen = False
        session.version += 1  # the round may just be being planned anew

    tally, new, own, late = Tally(), [], [], []
    kept, repeats = [], []
    for report in reports:
        if report.id is None:
            own.append(_own_round(session, report))
            new.append(_arrival(session, report, own[-1].id, (own[-1].id, report.feasible), worker))
        elif report.id not in known and report.id not in opened:  # a table's row with other settings has answered it
            tally.duplicates += 1
            tally.conflicts.append(report.id)
            continue
        elif report.id not in known:
            untold.close(session, report.id)
            known[report.id] = _arrival(
                session, report, report.id, origins[report.id], worker or holders.get(report.id)
            )
            new.append(known[report.id])
        elif (first := known[report.id]).given_up and not first.withdrawn:
            _replace_failure(session, first, report, worker)
            late.append(first)
        else:
            tally.duplicates += 1
            if report.value != first.value:
                tally.conflicts.append(report.id)
            elif report.value is not None:
                repeats.append((report.id, report))
            continue
        if report.predictions is not None or report.outputs is not None:
            kept.append((new[-1] if report.id is None else known[report.id], report))

    if kept:
        _store_vectors(transaction, session, kept)
    if repeats:
        tally.conflicts += _with_other_vectors(transaction, session, repeats)
    if own:
        rounds.add(transaction, session, own)
    history.add_evaluations(transaction, session, new)
    for evaluation in late:
        history.save_evaluation(transaction, session, evaluation)
    progress.redraw(transaction, session, [evaluation.number for evaluation in late])
    return Tally(len(new) + len(late), tally.duplicates, sorted(set(tally.conflicts)), [each.id for each in own])


def withdraw(transaction: Transaction, session: Session, point_id: int) -> None:
    if point_id > session.last_point_id:
        raise NotFound(f"There is no point {point_id}; this session has made {session.last_point_id}.")
    if untold.is_open(session, point_id):
        raise Conflict(f"Point {point_id} has no value yet, so there is nothing to withdraw.")
    if (evaluation := history.of_points(transaction, session, [point_id]).get(point_id)) is None:
        raise Conflict(f"Point {point_id} was run with other settings. Withdraw the point of your own that has them.")
    if evaluation.withdrawn:
        return
    evaluation.withdrawn = True
    history.save_evaluation(transaction, session, evaluation)
    if evaluation.value is None:
        return
    if session.output_count and outputs.leave_queue(transaction, session, point_id):
        was_best = point_id == session.closest_id
    else:
        number = evaluation.number
        was_best = any(best == evaluation.value for _, best, _ in progress.curve(transaction, session, [number]))
        progress.redraw(transaction, session, [number])
    if point_id == session.best_id:
        session.best_id, session.best_value = progress.find_best(transaction, session)
    if session.output_count:
        misses.find_closest(transaction, session)
    if untold.includes(session, point_id):
        session.must_offer_best |= was_best  # it may have hidden a good value that came late
        session.version += 1  # it has taught the optimizer nothing yet, and will be told as a failure
    elif was_best or evaluation.iteration is not None or own_points.was_heard(session, evaluation):
        session.must_restart = True
        status.note_outside_act(session)
    else:
        session.version += 1  # a step under way may have read it


def _refuse_unknown_ids(session: Session, reports: Sequence[Report]) -> None:
    issues = [
        Issue(
            ("evaluations", position, "id"), f"is {report.id}, but the points so far are 1 to {session.last_point_id}"
        )
        for position, report in enumerate(reports)
        if report.id is not None and not 1 <= report.id <= session.last_point_id
    ]
    if issues:
        raise InvalidInput(issues)


def _origins(service: Service, transaction: Transaction, session: Session, open_ids: set[int]) -> dict[int, Origin]:
    origins, feasible = {}, list[bool]()
    for point_id in open_ids:
        if (origin := untold.straggler(session, point_id)) is None:
            feasible = feasible or service.newest_round(transaction, session).feasible.tolist()
            origin = session.round_id, feasible[point_id - session.round_id]
        origins[point_id] = origin
    return origins


def _store_vectors(transaction: Transaction, session: Session, kept: list[tuple[Evaluation, Report]]) -> None:
    if predicted := {each.point_id: report.predictions for each, report in kept if report.predictions is not None}:
        predictions.add(transaction, session, predicted)
    if session.output_count:
        misses.store(transaction, session, kept)


def _with_other_vectors(transaction: Transaction, session: Session, repeats: list[tuple[int, Report]]) -> list[int]:
    """Predictions can differ and still have the same sum, and outputs can differ beside the same value."""
    ids = [point_id for point_id, _ in repeats]
    predicted = predictions.of_points(transaction, session, ids) if session.fit_size else {}
    given = outputs.of_points(transaction, session, ids) if session.output_count else {}
    return [
        point_id
        for point_id, again in repeats
        if _differ(again.predictions, predicted.get(point_id)) or _differ(again.outputs, given.get(point_id))
    ]


def _differ(first: Vector | None, second: Vector | None) -> bool:
    return first is not None and second is not None and not np.array_equal(first, second, equal_nan=True)


def _end_leases(
    transaction: Transaction, session: Session, point_ids: list[int], *, name_holders: bool
) -> dict[int, str | None]:
    if not session.has_leases:
        return {}
    holders = leases.holders(transaction, session, point_ids) if name_holders else {}
    leases.remove(transaction, session, point_ids)
    return holders


def _own_round(session: Session, report: Report) -> StoredRound:
    assert report.x is not None
    session.last_point_id += 1
    session.own_evaluations += 1
    return StoredRound.of_point(session.last_point_id, report.x, report.feasible)


def _arrival(session: Session, report: Report, point_id: int, origin: Origin, worker: str | None) -> Evaluation:
    round_id, feasible = origin
    session.evaluations += 1
    session.failed_evaluations += report.value is None
    contender = report.value if feasible and not report.violation else None
    _note_value(session, point_id, contender)
    progress.note_arrival(session, contender)
    own = report.id is None
    if own and report.value is not None:
        session.first_unheard = session.first_unheard or session.evaluations
    return Evaluation(
        number=session.evaluations,
        point_id=point_id,
        round_id=round_id,
        iteration=None if own else session.iterations + 1,
        value=report.value,
        block_best=session.block_best,
        time=session.now,
        feasible=feasible,
        withdrawn=False,
        given_up=report.given_up,
        worker=worker,
        error=report.error,
        metadata=report.metadata,
    )


def _replace_failure(session: Session, evaluation: Evaluation, report: Report, worker: str | None) -> None:
    evaluation.value, evaluation.error, evaluation.metadata = report.value, report.error, report.metadata
    evaluation.worker, evaluation.given_up = worker, False
    session.failed_evaluations -= report.value is not None
    session.version += 1  # a step under way may have read the failure
    if evaluation.feasible and not report.violation:
        _note_value(session, evaluation.point_id, report.value)


def _note_value(session: Session, point_id: int, value: float | None) -> None:
    if value is None:
        return
    place, best, best_id = status.ranking(session).place, session.best_value, session.best_id
    if best is None or best_id is None or place(value, point_id) < place(best, best_id):
        session.best_id, session.best_value = point_id, value
        if not untold.includes(session, point_id):
            session.must_offer_best = True
            status.note_outside_act(session)
