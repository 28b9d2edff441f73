"""Finding the header, and which column holds what."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from itertools import islice

from clarsta.sessions import columns
from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.sessions.scoring import MOST_ISSUES
from clarsta.sessions.tabular.records import Expected, issue_at, quoted
from clarsta.tables.sheet import Line, Sheet, letters, text_of
from clarsta.tables.writing import written

MOST_TITLE_ROWS = 100
NAMES_SHOWN = 12
EXPORT_MARKS = ("number", "id", "feasible", "withdrawn")
_SPACING = re.compile(r"[\s_]+")
_UNIT = re.compile(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$")
_RESULT_TITLE = re.compile("value|prediction", re.IGNORECASE)
_PREDICTION = re.compile(r"prediction\[\d+\]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\xad"))


def _folded(name: str) -> str:
    """Without regard to case, spacing, the apostrophe that keeps it text, or a spreadsheet's making 7 of 007."""
    text = _SPACING.sub("", unicodedata.normalize("NFKC", name.translate(_INVISIBLE)).casefold()).lstrip("'")
    return written(float(text)) if text.isdecimal() else text


# From the strictest. A column goes to the first name that it is, so that `t` and `T` may be two variables.
_READINGS: list[tuple[Callable[[str], str], Callable[[str], str]]] = [
    (lambda name: f"'{name}".strip(), str),
    (str.strip, str),
    (_folded, _folded),
    (_folded, lambda title: _folded(_UNIT.sub("", title[:500]))),
]


@dataclass
class Header:
    """Positions are None where the table has no such column."""

    number: int
    titles: list[str]
    variables: list[int | None]
    outputs: list[int | None]
    predictions: list[int | None]
    fixed: dict[str, int]  # `id`, `value` and `error`, and in an export its other columns
    notes: dict[int, str]
    is_export: bool
    doubts: list[Issue]

    @property
    def known(self) -> int:
        return len(self.titles) - len(self.notes)

    @cached_property
    def results(self) -> list[int]:
        """A row with anything in one of these has a result. In an export, even an empty value is one: a failure."""
        places = [*map(self.fixed.get, ("value", "error", "number")), *self.predictions]
        return [at for at in places if at is not None]

    def cell(self, line: Line, name: str) -> str:
        """Of a fixed column, which the table may lack."""
        return text_of(line[1][self.fixed[name]]) if name in self.fixed else ""

    def title(self, position: int) -> str:
        return self.titles[position] if position < len(self.titles) and self.titles[position] else letters(position)


def find(sheets: Sequence[Sheet], expected: Expected) -> tuple[Sheet, Header]:
    """The sheet's lines go on below the header."""
    found, likeliest, unreadable = [], list[Line](), None
    for sheet in sheets:
        widest = list[Line]()
        try:
            for line in islice(sheet.lines, MOST_TITLE_ROWS + 1):
                if not _RESULT_TITLE.search(" ".join(map(str, line[1]))):  # a closer look is slow with many names
                    widest = [max([*widest, line], key=lambda each: len(each[1]) - each[1].count(""))]
                elif _faults(header := _header_of(line, expected), expected, advise=False):
                    likeliest.append(line)
                else:
                    found.append((sheet, header))
                    break
        except InvalidInput as error:  # as with a wrong separator
            unreadable = unreadable or error
        likeliest += widest
    if len(found) > 1 and found[0][0].name is not None:
        names = " and ".join(quoted(sheet.name) for sheet, _ in found[:2])
        raise InvalidInput.at((), f"The sheets {names} both hold such a table. Hide one, or save it as its own file.")
    if found:
        return max(found, key=lambda each: each[1].known)
    headers = (_header_of(line, expected) for line in likeliest)
    nearest = max(headers, key=lambda each: (each.known, len(each.titles)), default=None)
    if nearest and nearest.known and (faults := _faults(nearest, expected, advise=True)):
        raise InvalidInput(faults)
    wanted = _listed([*expected.variables, "prediction[0]" if expected.measured else "value"])
    first = f" Row {nearest.number} has {_listed(nearest.titles)}." if nearest else " It is empty."
    raise unreadable or InvalidInput.at((), f"The table has no header: a row that names the columns {wanted}.{first}")


def _header_of(line: Line, expected: Expected) -> Header:
    number, titles = line[0], [text_of(cell) for cell in line[1]]
    predictions = columns.of_predictions(min(len(expected.measured), len(titles) + _unmeasured(expected) + 1))
    claims = _Claims(number, titles)
    is_export = set(EXPORT_MARKS) <= {title.lower() for title in titles}
    fixed = [*columns.COLUMNS, columns.LIMITS_MET] if is_export else ["id", "value"]
    variables = columns.of_variables(expected.variables, len(expected.variables), fixed + predictions)
    claims.make([*fixed, *variables, *expected.outputs, *predictions])
    if not is_export and "error" not in variables:
        claims.make(["error"])
        fixed.append("error")
    if len(titles) >= len(variables):  # a variable named `time` keeps the export's title, with the rest cut away
        claims.make([f"x[{name}]" for name in variables if name not in claims.places])
    return Header(
        number,
        titles,
        [claims.places.get(name, claims.places.get(f"x[{name}]")) for name in variables],
        [claims.places.get(name) for name in expected.outputs],
        [claims.places.get(name) for name in predictions],
        {name: claims.places[name] for name in fixed if name in claims.places},
        claims.left_over(),
        is_export,
        claims.doubts,
    )


def _unmeasured(expected: Expected) -> int:
    return expected.measured.count(False)


class _Claims:
    def __init__(self, row: int, titles: Sequence[str]) -> None:
        self._row, self._free = row, dict(enumerate(titles))
        self.places: dict[str, int] = {}
        self.doubts: list[Issue] = []

    def make(self, names: Sequence[str]) -> None:
        for of_name, of_title in _READINGS:
            if not (names and self._free):
                break
            seekers, offers = (
                _grouped(names, map(of_name, names)),
                _grouped(self._free, map(of_title, self._free.values())),
            )
            for key in offers:
                if key in seekers:
                    self._claim(seekers[key], offers[key])
            names = [name for name in names if name not in self.places]
        self._doubt_twins()

    def _claim(self, names: list[str], positions: list[int]) -> None:
        title = self._free[positions[0]]
        if len(positions) > 1:
            self._doubt_twin(names[0], *positions[:2])
        elif len(names) > 1:
            self.doubts.append(issue_at(self._row, title, f"could be {quoted(names[0])} or {quoted(names[1])}"))
        self.places[names[0]] = positions[0]
        for position in positions:
            del self._free[position]

    def _doubt_twins(self) -> None:
        """A title that is left over, and differs only in its case from one that was taken, may be the one meant."""
        if self._free:
            left = {_folded(title): position for position, title in self._free.items() if title}
            for name, position in self.places.items():
                if (twin := left.get(_folded(name))) is not None:
                    self._doubt_twin(name, *sorted((position, twin)))
                    del self._free[left.pop(_folded(name))]

    def _doubt_twin(self, name: str, first: int, second: int) -> None:
        detail = f"stands in both column {letters(first)} and column {letters(second)}. Rename one of them"
        self.doubts.append(issue_at(self._row, name, detail))

    def left_over(self) -> dict[int, str]:
        """Each under a title of its own."""
        seen, titles = {"id", ""}, {}
        for position, title in self._free.items():
            titles[position] = f"{title} (column {letters(position)})".lstrip() if title in seen else title
            seen.add(title)
        return titles


def _grouped(items: Iterable, keys: Iterable[str]) -> dict[str, list]:
    groups = defaultdict(list)
    for item, key in zip(items, keys, strict=True):
        groups[key].append(item)
    return groups


def _faults(header: Header, expected: Expected, *, advise: bool) -> list[Issue]:
    """A table of ids and results needs no settings, unless it is an export, whose ids may be another session's."""
    needed = [] if expected.measured or "value" in header.fixed else ["value"]
    if header.is_export or "id" not in header.fixed or any(each is not None for each in header.variables):
        needed += [name for name, at in zip(expected.variables, header.variables, strict=True) if at is None]
    outputs = zip(expected.outputs, expected.limited, header.outputs, strict=True)
    needed += [name for name, limited, at in outputs if limited and at is None]
    predictions = enumerate(zip(expected.measured, header.predictions, strict=False))
    needed += [f"prediction[{index}]" for index, (measured, at) in predictions if measured and at is None]
    issues = [
        issue_at(header.number, name, "is missing" + (_advice(name, header) if advise else ""))
        for name in needed[:MOST_ISSUES]
    ]
    if expected.measured and (extra := next(filter(_PREDICTION.fullmatch, header.notes.values()), None)):
        issues.append(issue_at(header.number, extra, f"is past the fit's {len(expected.measured):,} predictions"))
    return header.doubts + issues


def _advice(name: str, header: Header) -> str:
    if header.is_export:
        return ". An export must have been made with its points, and for a fit with its predictions"
    others = [title for title in header.notes.values() if not title.startswith("(column")]
    if near := get_close_matches(name, [title[:200] for title in others[:1000]], n=1):
        return f". If {quoted(near[0])} is meant, rename it"
    return f". The columns that mean nothing here are {_listed(others)}" if others else ""


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(quoted, names[:NAMES_SHOWN])) + ", ..." * (len(names) > NAMES_SHOWN)
