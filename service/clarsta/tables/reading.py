"""From the bytes of a file to the rows that have a result. Every table is read here."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.problems import past_limit
from clarsta.sessions.reports import Report
from clarsta.sessions.scoring import MOST_ISSUES
from clarsta.sessions.tabular.records import LARGEST_ENTRY, Expected, Mask, Matrix, Row, Table, issue_at, quoted
from clarsta.settings import Settings
from clarsta.tables import header as headers
from clarsta.tables import remarks, text, workbook
from clarsta.tables.header import Header
from clarsta.tables.numbers import Column
from clarsta.tables.sheet import Cell, Line, Sheet, TableTooLarge, text_of, too_many_cells

HOW_TO_FILL = "Leave the result empty if it is still to come, or write 'failed' under 'value'"


class Block(NamedTuple):
    """Some columns' numbers."""

    numbers: Matrix  # NaN for a failure or an empty cell
    is_empty: Mask
    decimals: list[int]


def read(
    content: bytes, expected: Expected, settings: Settings, charset: str | None = None, earlier: bool = False
) -> Table:
    """`earlier` says that no row is for a point of this session, whatever its id."""
    sheet, header, lines = _opened(content, expected, settings, charset)
    standing = [line for line in lines if not (header.is_export and remarks.is_withdrawn(line, header))]
    told = [line for line in standing if any(text_of(line[1][at]) for at in header.results)]
    if len(told) * (len(expected.variables) + len(expected.outputs)) > settings.max_table_cells:
        raise too_many_cells(settings)

    issues: list[Issue] = []
    x, values, outputs, predictions = _blocks(told, header, sheet.separator, issues)
    _raise_any(issues)
    issues += _faults_of_settings(told, header, x)
    issues += _faults_of_results(told, header, expected, values, outputs, predictions)
    _raise_any(issues)
    rows = _rows(told, header, values, outputs, predictions, settings, earlier)
    noted = [title for at, title in header.notes.items() if any(cells[at] != "" for _, cells in told)]
    waiting, withdrawn = len(standing) - len(told), len(lines) - len(standing)
    return Table(rows, x.numbers, x.decimals, header.is_export, waiting, withdrawn, noted)


def filled_ids(content: bytes, expected: Expected, settings: Settings) -> list[tuple[int, int | None]]:
    """The number and the id of each row with anything written among its results, be it readable or not."""
    _, header, lines = _opened(content, expected, settings, None)
    places = [*header.results, *(at for at in header.outputs if at is not None)]
    filled = (line for line in lines if any(text_of(line[1][at]) for at in places))
    return [(line[0], remarks.id_in(header.cell(line, "id"))) for line in filled]


def _opened(
    content: bytes, expected: Expected, settings: Settings, charset: str | None
) -> tuple[Sheet, Header, list[Line]]:
    if workbook.is_workbook(content):
        sheets = workbook.sheets_of(content, settings)
    else:
        sheets = text.sheets_of(content, charset, [*expected.variables, *expected.outputs], settings)
    sheet, header = headers.find(sheets, expected)
    return sheet, header, _lines_below(sheet, header, settings)


def _lines_below(sheet: Sheet, header: Header, settings: Settings) -> list[Line]:
    """Each at least as long as the header. Where files were joined, the header comes again."""
    lines, width = [], len(header.titles)
    first_title = next(at for at, title in enumerate(header.titles) if title)
    for number, cells in sheet.lines:
        if len(cells) > width and sheet.separator == ",":
            _refuse_stray_commas((number, cells), header)
        cells += ("",) * (width - len(cells))
        if cells[first_title] != header.titles[first_title] or list(map(text_of, cells)) != header.titles:
            lines.append((number, cells))
        if len(lines) > settings.max_evaluations_per_request:
            limit = past_limit(settings, "max_evaluations_per_request")
            raise TableTooLarge(f"The number of rows in the table is {limit}. Tell them in several files.")
        if len(lines) * width > settings.max_table_cells:
            raise too_many_cells(settings)
    return lines


def _refuse_stray_commas(line: Line, header: Header) -> None:
    """One comma too many moves every cell after it. If only empty cells are left over, a number has become a note."""
    (number, cells), last = line, len(header.titles) - 1
    if any(map(text_of, cells[last + 1 :])) or (last in header.notes and text_of(cells[last]).isdecimal()):
        detail = (
            f"the row has {len(cells):,} cells, but the header has {last + 1:,}. Where commas part the cells,"
            " a decimal comma or a note with a comma needs quotes around it"
        )
        raise InvalidInput([issue_at(number, header.title(last + 1), detail)])


def _blocks(lines: list[Line], header: Header, separator: str | None, issues: list[Issue]) -> list[Block]:
    """The settings, values, outputs and predictions. The last may be millions, so they count as one column."""
    kinds = [[[at] for at in each] for each in (header.variables, [header.fixed.get("value")], header.outputs)]
    kinds.append([header.predictions])
    columns = [[Column(_cells_under(group, lines)) for group in kind] for kind in kinds]
    marks = {mark for kind in columns for column in kind for mark in column.marks}

    def read_group(group: Sequence[int | None], column: Column) -> tuple[Matrix, Mask]:
        def refuse(position: int, detail: str) -> None:
            row, at = lines[position // len(group)][0], group[position % len(group)] or 0
            advice = f". {HOW_TO_FILL}" if at in header.results and detail.endswith("not a number") else ""
            issues.append(issue_at(row, header.title(at), detail + advice))
            if len(issues) >= MOST_ISSUES:
                _raise_any(issues)

        numbers, is_empty = column.read(marks, "," if separator == ";" else ".", refuse)
        return numbers.reshape(len(lines), len(group)), is_empty.reshape(len(lines), len(group))

    blocks = []
    for kind, its_columns in zip(kinds, columns, strict=True):
        parts = [read_group([], Column([])), *map(read_group, kind, its_columns)]
        numbers, is_empty = (np.hstack(each) for each in zip(*parts, strict=True))
        blocks.append(Block(numbers, is_empty, [column.decimals for column in its_columns]))
    return blocks


def _cells_under(group: Sequence[int | None], lines: list[Line]) -> list[Cell]:
    if len(group) == 1 and (only := group[0]) is not None:
        return [cells[only] for _, cells in lines]
    return ["" if at is None else cells[at] for _, cells in lines for at in group]


def _rows(
    lines: list[Line], header: Header, values: Block, outputs: Block, fit: Block, settings: Settings, earlier: bool
) -> list[Row]:
    """A fit's value, as in an export, is worked out anew."""
    is_marked_failed = (np.isnan(values.numbers) & ~values.is_empty)[:, 0]
    is_predicted = ~fit.is_empty.all(axis=1) & ~is_marked_failed
    has_value = ~np.isnan(values.numbers[:, 0]) & (not header.predictions)
    has_outputs = ((has_value | is_predicted) & bool(header.outputs)) | ~outputs.is_empty.all(axis=1)
    rows = []
    for at, line in enumerate(lines):
        value = values.numbers.item(at) if has_value[at] else None
        predictions = fit.numbers[at] if is_predicted[at] else None
        label, error, notes = remarks.of(line, header, value is not None or predictions is not None, settings)
        id_ = None if earlier else remarks.id_in(label)
        given = outputs.numbers[at] if has_outputs[at] else None
        rows.append(Row(line[0], label, Report(id_, value, error, predictions=predictions, given_outputs=given), notes))
    return rows


def _faults_of_settings(lines: list[Line], header: Header, x: Block) -> list[Issue]:
    is_wrong = ~(x.is_empty | (np.abs(x.numbers) <= LARGEST_ENTRY))
    return _issues(lines, header, header.variables, is_wrong, "{} is no setting: a number of size at most 1e100")


def _faults_of_results(
    lines: list[Line], header: Header, expected: Expected, values: Block, outputs: Block, predictions: Block
) -> list[Issue]:
    """A result that is given in part may be a failure, or not yet finished."""
    succeeded = ~np.isnan(values.numbers)
    if expected.measured:
        succeeded |= values.is_empty & ~predictions.is_empty.all(axis=1, keepdims=True)
    needed = np.array(expected.measured[: len(header.predictions)], bool)
    lacking = predictions.is_empty & succeeded & needed
    issues = _issues(lines, header, header.predictions, lacking, "is empty, but the fit needs it. " + HOW_TO_FILL)
    if not header.is_export:
        lacking = outputs.is_empty & succeeded & np.array(expected.limited, bool)
        issues += _issues(lines, header, header.outputs, lacking, "is empty, but has a limit. " + HOW_TO_FILL)
    return issues


def _issues(lines: list[Line], header: Header, places: Sequence[int | None], chosen: Mask, detail: str) -> list[Issue]:
    """For the first chosen cell of each row."""
    rows = np.flatnonzero(chosen.any(axis=1))[:MOST_ISSUES]
    cells = [(lines[row], places[chosen[row].argmax()] or 0) for row in rows]
    return [issue_at(line[0], header.title(at), detail.format(quoted(line[1][at]))) for line, at in cells]


def _raise_any(issues: list[Issue]) -> None:
    if issues:
        raise InvalidInput(sorted(issues, key=lambda issue: issue.path[1]))
