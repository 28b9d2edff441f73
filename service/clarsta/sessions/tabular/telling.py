"""The use case: a table's rows are recorded together, or none is."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from clarsta.sessions import columns, loop, metadata, monitoring, recording, scoring, untold
from clarsta.sessions.handout import Ask
from clarsta.sessions.keys import Caller
from clarsta.sessions.reports import Report
from clarsta.sessions.service import Service
from clarsta.sessions.tabular.records import Expected, Mask, Row, Table, TableTally
from clarsta.sessions.tabular.sorting import Sorting
from clarsta.storage import leases, sessions
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session


def expected_of(service: Service, caller: Caller, session_id: str) -> Expected:
    session, names, output_names = monitoring.column_names(service, caller, session_id)
    measured = np.zeros(session.fit_size or 0, bool)
    with service.reading(caller, session_id) as (transaction, session):
        if session.fit_size:
            measured[service.misfit(transaction, session).measured] = True
        outputs = service.outputs(transaction, session)
    variables = columns.of_variables(names, session.dimension, ())
    return Expected(variables, output_names, outputs.limited.tolist() if outputs else (), measured.tolist())


def tell(
    service: Service,
    caller: Caller,
    session_id: str,
    expected: Expected,
    table: Table,
    worker: str | None,
    idempotency: loop.Idempotency | None,
    wanted: Ask | None,
) -> loop.Turn[TableTally]:
    lacking = np.isnan(table.x).sum(axis=1)
    reports = [
        row.report if lacks else row.report._replace(x=x)
        for row, x, lacks in zip(table.rows, table.x, lacking, strict=True)
    ]
    if not lacking.all():
        reports = loop.with_feasibility(service, caller, session_id, reports)
    with service.reading(caller, session_id) as (transaction, session):
        scored = scoring.scored(service, transaction, session, reports)
        foreseen = Sorting(transaction, session, expected, table, scored)  # it may take seconds, so under no lock

    def act(transaction: Transaction, session: Session) -> TableTally:
        if idempotency and (first := sessions.receipt(transaction, session, idempotency.key)):
            idempotency.require_same(first[0])
            return TableTally(**first[1])
        sorting = foreseen if foreseen.holds_for(session) else Sorting(transaction, session, expected, table, scored)
        new = [
            _placed(table.rows[at], reports[at], bool(sorting.own[at]), table.is_export)
            for at in np.flatnonzero(sorting.by_id | sorting.own).tolist()
        ]
        recorded = recording.record(service, transaction, session, new, worker)
        _close(transaction, session, [reports[at].id or 0 for at in np.flatnonzero(sorting.changed)])
        tally = TableTally(**vars(recorded), **_findings(table, scored, sorting))
        tally.duplicates += len(reports) - len(new)
        if idempotency:
            sessions.add_receipt(transaction, session, *idempotency, vars(tally))
        return tally

    return loop.take_turn(service, caller, session_id, act, wanted)


def _placed(row: Row, report: Report, is_own: bool, is_export: bool) -> Report:
    """A point of the user's own gets a new id, and keeps the one that the user knows it by among its notes."""
    notes = {"id": row.label} | row.notes if is_own and row.label and not is_export else row.notes
    kept = metadata.encoded(notes).decode() if notes else None
    return report._replace(id=None, metadata=kept) if is_own else report._replace(x=None, metadata=kept)


def _close(transaction: Transaction, session: Session, point_ids: list[int]) -> None:
    """Nobody will run these points as they were asked for, so the round must not wait for them."""
    if not point_ids:
        return
    for point_id in point_ids:
        untold.close(session, point_id)
    leases.remove(transaction, session, point_ids)
    session.must_resume = True  # the method gets no value for them, which is no reason to give up on the program
    session.version += 1  # a step under way would wipe that out


def _findings(table: Table, scored: Sequence[Report], sorting: Sorting) -> dict[str, Any]:
    def rows(chosen: Mask) -> list[int]:
        return [table.rows[at].number for at in np.flatnonzero(chosen)]

    is_new = sorting.by_id | sorting.own
    return {
        "changed_rows": rows(sorting.changed),
        "infeasible_rows": rows(sorting.own & np.array([not each.feasible for each in scored], bool)),
        "missed_rows": rows(is_new & np.array([each.violation > 0 for each in scored], bool)),
        "failed_rows": rows(is_new & np.array([each.value is None for each in scored], bool)),
        "rows_without_result": table.rows_without_result,
        "withdrawn_rows": table.withdrawn_rows,
        "note_columns": table.note_columns,
    }
