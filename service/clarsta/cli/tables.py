"""Sessions that are worked by hand: made from a spec, asked for a table of points, and told a table of results."""

import sys
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import Any

from clarsta.cli.spec_file import explain_refusal
from clarsta.cli.target import Target
from clarsta.cli.terminal import fail, note, one_line, warn
from clarsta.client import ApiError, Batch, ClarstaError, Client, Session
from clarsta.client.records import names_in
from clarsta.client.tables import TableReceipt
from clarsta.sessions import columns
from clarsta.tables.writing import for_excel, points_table

ITEMS_SHOWN = 12


def create_session(
    target: Target, client: Client, body: dict[str, Any], path: Path, *, asynchronous: bool = False
) -> Session:
    """`asynchronous` is a wish of the command's own, which a server of 1.0.0 does not know."""
    try:
        session = client.create(
            body | {"parameters": body["parameters"] | {"asynchronous": True}} if asynchronous else body
        )
    except ApiError as error:
        if asynchronous and "/parameters/asynchronous" in dict(error.errors):
            return create_session(target, client, body, path)
        if not error.errors:
            raise
        fail(explain_refusal(path, error.errors))
    if target.hides_new_sessions(client):
        warn("This database has keys, and CLARSTA_KEY is not set: `clarsta serve` will not show this session.")
    return session


def write_points(session: Session, dimension: int, batch: Batch, path: Path | None) -> None:
    variables = columns.of_variables(names_in(session.spec()) or None, dimension, ())
    points = ((point.id, point.x.tolist()) for point in batch)
    table = points_table(variables, session.output_names, session.fit_size or 0, points)
    if path is None:
        sys.stdout.buffer.write(table)
        sys.stdout.buffer.flush()
        return
    try:
        if path.is_file() and (row := _untold_row(path.read_bytes(), variables, session, batch)):
            names = (path.with_stem(f"{path.stem}-untold-{number}") for number in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
            warn(f"Row {row} of {path} had a result that this session was not told. That file is now {kept}.")
        path.write_bytes(for_excel(table))
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")


def _untold_row(content: bytes, variables: Sequence[str], session: Session, batch: Batch) -> int | None:
    """The first with a result for one of these points, which a new table in its place would wipe out."""
    from clarsta.sessions.errors import InvalidInput
    from clarsta.sessions.tabular.records import Expected
    from clarsta.settings import Settings
    from clarsta.tables import reading
    from clarsta.tables.sheet import TableTooLarge

    outputs, ids = session.output_names, {point.id for point in batch}
    expected = Expected(variables, outputs, [False] * len(outputs), [False] * (session.fit_size or 0))
    try:
        return next((number for number, id_ in reading.filled_ids(content, expected, Settings()) if id_ in ids), None)
    except (InvalidInput, TableTooLarge):
        return None


def read_table(path: Path) -> bytes:
    """The file at `path`, or standard input if that is "-"."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise ClarstaError(f"Cannot read the table {path}: {error.strerror}.") from None


def tell_table(session: Session, path: Path, content: bytes, *, earlier: bool = True) -> TableReceipt:
    """Says what came of it on standard error."""
    receipt = send_table(session, path, content, earlier=earlier)
    note(summary(path, receipt))
    return receipt


def send_table(session: Session, path: Path, content: bytes, *, earlier: bool) -> TableReceipt:
    """Warns of each row that may not count as the user expects."""
    try:
        receipt = session.tell_table(content, earlier=earlier)
    except ApiError as error:
        if error.status not in (400, 413, 422):
            raise
        causes = [detail for _, detail in error.errors] or [error.detail]
        raise ClarstaError("\n  ".join([f"{path} was refused, and nothing was stored.", *causes])) from None
    for rows, remark in (
        (receipt.changed_rows, "Recorded as run, with other settings than were asked for"),
        (receipt.infeasible_rows, "Outside the limits on the variables, so kept but never the best"),
        (receipt.missed_rows, "Outside the limits on the outputs, so kept but never the best"),
    ):
        if rows:
            warn(f"{remark}: {_listed('row', rows)}.")
    if receipt.conflicts:
        warn(f"Another result was told before, and it stands: {_listed('id', receipt.conflicts)}.")
    return receipt


def summary(path: Path, receipt: TableReceipt) -> str:
    counts = (
        (len(receipt.own_ids), "of them at points of your own"),
        (len(receipt.failed_rows), "of them failed"),
        (receipt.duplicates, "told before"),
        (receipt.rows_without_result, "still empty"),
        (receipt.withdrawn_rows, "withdrawn and left out"),
    )
    parts = [f"{receipt.accepted:,} new result{'s' * (receipt.accepted != 1)}"]
    parts += [f"{count:,} {what}" for count, what in counts if count]
    notes = f" Kept as notes: {_listed('column', list(map(repr, receipt.note_columns)))}." * bool(receipt.note_columns)
    return one_line(f"{path}: {', '.join(parts)}.{notes}")


def _listed(kind: str, items: Sequence[object]) -> str:
    more = f" and {len(items) - ITEMS_SHOWN:,} more" if len(items) > ITEMS_SHOWN else ""
    return f"{kind}{'s' * (len(items) > 1)} {', '.join(map(str, items[:ITEMS_SHOWN]))}{more}"
