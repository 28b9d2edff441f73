"""A table's cells, whichever kind of file they came from."""

from collections.abc import Iterator
from typing import NamedTuple

from clarsta.sessions.problems import past_limit
from clarsta.settings import Settings
from clarsta.tables.writing import written

Cell = str | float  # only a workbook's numbers are floats
Line = tuple[int, tuple[Cell, ...]]  # a row's number, as a spreadsheet shows it, and its cells


class TableTooLarge(Exception):
    """The table is past a limit."""


class Sheet(NamedTuple):
    """One way to see the file: a sheet of a workbook, or its text split at one separator."""

    lines: Iterator[Line]  # but for empty ones
    name: str | None = None
    separator: str | None = None


def too_many_cells(settings: Settings) -> TableTooLarge:
    return TableTooLarge(f"The number of cells in the table is {past_limit(settings, 'max_table_cells')}.")


def text_of(cell: Cell) -> str:
    return cell.strip() if isinstance(cell, str) else written(cell)


def letters(position: int) -> str:
    """What a spreadsheet calls the column at this position."""
    before, last = divmod(position, 26)
    return (letters(before - 1) if before else "") + chr(ord("A") + last)
