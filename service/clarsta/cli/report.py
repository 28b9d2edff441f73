"""The report, for a reader: which variables matter, how sure a fit is, and what each limit costs."""

from clarsta.cli.terminal import one_line, out, print_table, printable, warn
from clarsta.client import Report
from clarsta.client.report import BindingLimit, ReportedVariable

SUBJECTS = {"best": "best point", "recommended": "recommended point", "closest": "closest point"}
RELATIONS = {"lower": "at least", "upper": "at most", "both": "equal to"}


def print_report(report: Report, most: int) -> None:
    """Of more than `most` variables or limits, those that matter most."""
    if report.point is None:
        out.print("No point has a value, so there is nothing to report.")
        return
    out.print(f"At the {SUBJECTS[report.point]}, where the value is {report.value:.8g}:", style="bold")
    _print_variables(report.variables, most)
    if report.binding:
        out.print("Limits that bind, and the gain in value for each unit by which one is loosened:", style="bold")
        _print_limits(report.binding, most)
    for note in report.notes:
        out.print(f"Note: {printable(note.text)}.")
    for warning in report.warnings:
        warn(warning)


def _print_variables(variables: list[ReportedVariable], most: int) -> None:
    shown = sorted(variables, key=lambda each: -(each.importance or 0))[:most] if variables[most:] else variables
    columns = {
        "VARIABLE": [one_line(each.name) for each in shown],
        "VALUE": [str(each.value) if isinstance(each.value, int) else _number(each.value, ".8g") for each in shown],
        "STANDARD ERROR": [_number(each.standard_error, ".2g") for each in shown],
        "IMPORTANCE": [_number(each.importance, ".1%") for each in shown],
    }
    _print_columns({head: cells for head, cells in columns.items() if set(cells) != {"-"}}, len(variables))


def _print_limits(limits: list[BindingLimit], most: int) -> None:
    shown = sorted(limits, key=lambda each: -(each.price or 0))[:most] if limits[most:] else limits
    columns = {
        "NAME": [one_line(each.name) for each in shown],
        "LIMIT": [f"{RELATIONS[each.side]} {each.limit:.15g}" for each in shown],
        "PRICE": [_number(each.price, ".3g") for each in shown],
    }
    _print_columns(columns, len(limits))


def _print_columns(columns: dict[str, list[str]], total: int) -> None:
    rows = list(zip(*columns.values(), strict=True))
    print_table([tuple(columns), *rows])
    if total > len(rows):
        out.print(f"and {total - len(rows):,} more, which --json prints")


def _number(number: float | None, form: str) -> str:
    return "-" if number is None else format(number, form)
