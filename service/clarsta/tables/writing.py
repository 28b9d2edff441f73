"""CSV that a spreadsheet shows as it was meant."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Sequence

from clarsta.sessions import columns

# What a spreadsheet might turn into a number, a date or a truth value, and what begins with the apostrophe itself.
_NOT_PLAINLY_TEXT = re.compile(
    r"\s*(?:['#].*|[$€£(]?[\d.,][\d\s.,:/%)+-]*(?:e[+-]?\d+|[ap]m)?|true|false"
    r"|(?:\d+[ /-]?)?(?:jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(?:[ /-]?\d+|(?<=\d.{3})|(?<=\d.{4})))\s*",
    re.IGNORECASE | re.DOTALL,
)


def points_table(
    variables: Sequence[str], outputs: Sequence[str], fit_size: int, points: Iterable[tuple[int, Sequence[float]]]
) -> bytes:
    """A row for each id and point, with empty cells for its results."""
    predictions = columns.of_predictions(fit_size)
    settings = columns.of_variables(variables, len(variables), ["id", "value", *predictions])
    results = ["value", *outputs, *predictions]
    header = [as_text(name) for name in ("id", *settings, *results)]
    return lines([header, *([id_, *map(written, x), *[None] * len(results)] for id_, x in points)])


def for_excel(table: bytes) -> bytes:
    """Without a byte-order mark, Excel reads a file in the machine's code page."""
    return table if table.isascii() else codecs.BOM_UTF8 + table


def written(number: float) -> str:
    """To the last bit, and a whole number without a point."""
    return repr(number).removesuffix(".0")


def inert(text: str) -> str:
    """A spreadsheet would run text that starts like a formula. An apostrophe in front keeps it text."""
    return f"'{text}" if text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@")) else text


def as_text(name: str) -> str:
    return f"'{name}" if _NOT_PLAINLY_TEXT.fullmatch(name) else inert(name)


def lines(rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue().encode()
