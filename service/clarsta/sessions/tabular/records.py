"""What a session expects of a table, what a table holds, and what came of telling it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from clarsta.sessions.errors import Issue
from clarsta.sessions.reports import Report, Tally

Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]

LARGEST_ENTRY = 1e100  # of a point, as in a spec
LONGEST_ECHO = 60


class Expected(NamedTuple):
    """The names of a session's columns, and which of them a result cannot do without."""

    variables: Sequence[str]
    outputs: Sequence[str] = ()
    limited: Sequence[bool] = ()  # for each output
    measured: Sequence[bool] = ()  # for each prediction of a fit


class Row(NamedTuple):
    number: int  # as a spreadsheet shows it
    label: str  # what stands under `id`
    report: Report  # with that id if it is a whole number, and as yet with no point and no metadata
    notes: dict[str, Any]


@dataclass
class Table:
    """The rows that have a result."""

    rows: list[Row]
    x: Matrix  # NaN where a setting is not given
    decimals: list[int]  # with how many each variable is written, trailing zeros too
    is_export: bool
    rows_without_result: int
    withdrawn_rows: int
    note_columns: list[str]


@dataclass
class TableTally(Tally):
    """`api/models/tables.py` explains the fields."""

    changed_rows: list[int] = field(default_factory=list)
    infeasible_rows: list[int] = field(default_factory=list)
    missed_rows: list[int] = field(default_factory=list)
    failed_rows: list[int] = field(default_factory=list)
    rows_without_result: int = 0
    withdrawn_rows: int = 0
    note_columns: list[str] = field(default_factory=list)


def issue_at(row: int, column: str, detail: str) -> Issue:
    return Issue(("rows", row, column), f"row {row}, column {quoted(column)}: {detail}")


def quoted(cell: object) -> str:
    text = str(cell)
    return repr(text if len(text) <= LONGEST_ECHO else f"{text[:LONGEST_ECHO]}...")
