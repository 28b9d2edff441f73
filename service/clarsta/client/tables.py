"""Tables go to the server as they were saved. It reads them."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from clarsta.client.records import Receipt

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

TableFile = str | os.PathLike[str] | bytes


@dataclass(frozen=True)
class TableReceipt(Receipt):
    """What came of a table. Rows are numbered as a spreadsheet shows them."""

    changed_rows: list[int] = field(default_factory=list)  # run with other settings than their points had
    infeasible_rows: list[int] = field(default_factory=list)
    missed_rows: list[int] = field(default_factory=list)  # outside a limit on an output
    failed_rows: list[int] = field(default_factory=list)
    rows_without_result: int = 0
    withdrawn_rows: int = 0
    note_columns: list[str] = field(default_factory=list)
    open_points: int = 0


def body_of(table: TableFile) -> tuple[bytes, str]:
    """The bytes, and their media type."""
    content = table if isinstance(table, bytes) else Path(table).read_bytes()
    return content, XLSX if content.startswith(b"PK\x03\x04") else "text/csv"
