"""The answer to a report, with what a table adds to it."""

from clarsta.api.models import answers


@answers.described
class Receipt(answers.Receipt, total=False):
    """The fields from `changed_rows` on answer a table. The lists hold its new rows, by a spreadsheet's numbers."""

    changed_rows: list[int]
    """Run with other settings than their points had. Each is now a point of your own, and its point is closed."""
    infeasible_rows: list[int]
    """Outside the bounds, steps or `constraints`. They are kept, and are never `best`."""
    missed_rows: list[int]
    """Outside a limit on an output. They are kept, and are never `best`."""
    failed_rows: list[int]
    rows_without_result: int
    """How many were passed over. Their points stay open."""
    withdrawn_rows: int
    """How many rows of an export were left out, because their values had been withdrawn."""
    note_columns: list[str]
    """The titles of the columns that were kept as `metadata`."""
    open_points: int
    """How many of the session's points now await a result."""
