"""Numbers with a decimal point or a decimal comma. What could be read in two ways is refused."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from typing import cast

import numpy as np

from clarsta.sessions.tabular.records import Mask, quoted
from clarsta.storage.records import Vector
from clarsta.tables.sheet import Cell

MARKS = ".,"
CELLS_SAMPLED = 100
_SPACE = "[ '’\u00a0\u2009\u202f]"
_FAILURE = re.compile(r"fail(?:ed|ure)?|error|na|[+-]?(?:nan|inf(?:inity)?|∞)", re.IGNORECASE)
_SIGNS = str.maketrans("−–－＋．，dD", "---+.,ee", "\u200b\ufeff")
_TWO_WAYS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_PLAIN = re.compile(r"[+-]?(?:\d++[.,]?\d*+|[.,]\d++)(?:[eE][+-]?\d++)?")
_SPACED = re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:{_SPACE}\d{{3}})++(?:[.,]\d++)?")
# By the decimal mark: numbers whose thousands are set off with the other one.
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d\d)*(?:,\d{3})++(?:\.\d*+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})++(?:,\d*+)?"),
}
_DECIMALS = re.compile(r"[+-]?\d*+[.,](\d++)")


class NotANumber(Exception):
    """The message says what to do about it."""


class Column:
    """Cells that are written alike."""

    def __init__(self, cells: list[Cell]) -> None:
        self.cells = cells
        is_all_text = float not in set(map(type, self.cells))
        self._texts = cast(list[str], self.cells) if is_all_text else [c for c in self.cells if isinstance(c, str)]
        joined = "".join(self._texts)
        self._present = {mark for mark in MARKS if mark in joined}
        self._has_underscore = "_" in joined  # which `float` would let pass
        self.marks: set[str] = set()  # those that some cell shows to be decimal marks
        self._groups: set[str] = set()  # those that some cell shows to set off thousands
        for text in self._texts if self._present else ():
            self._learn_from(_tidied(text))
            if self.marks == self._present and len(self.marks) == 1:  # nothing more is to be learned
                break

    def _learn_from(self, text: str) -> None:
        if _TWO_WAYS.fullmatch(text):
            return
        if _PLAIN.fullmatch(text) or _SPACED.fullmatch(text):
            self.marks.update(mark for mark in MARKS if mark in text)
        for mark, pattern in _GROUPED.items():
            if _other(mark) in text and pattern.fullmatch(text):
                self.marks.add(mark)
                self._groups.add(_other(mark))

    @property
    def decimals(self) -> int:
        """How many are written, as far as the first cells tell."""
        found = (_DECIMALS.fullmatch(text.strip()) for text in self._texts[:CELLS_SAMPLED])
        return min(max((len(each[1]) for each in found if each), default=0), 300)

    def read(self, table_marks: set[str], usual_mark: str, refuse: Callable[[int, str], None]) -> tuple[Vector, Mask]:
        """The numbers, with NaN for a failure or an empty cell, and which are empty."""
        marks = self.marks or (table_marks if len(table_marks) == 1 else {usual_mark})
        mark = next(iter(marks)) if len(marks) == 1 else None
        numbers, is_empty = None, np.zeros(len(self.cells), bool)
        if self._present <= {mark} and not self._has_underscore and (mark != "," or self._texts is self.cells):
            cells = [text.replace(",", ".") for text in self._texts] if mark == "," else self.cells
            with suppress(ValueError):
                numbers = np.fromiter(map(float, cells), float, len(cells))
        if numbers is None:
            numbers = np.full(len(self.cells), np.nan)
            for position, cell in enumerate(self.cells):
                try:
                    if isinstance(cell, float) or cell.strip():
                        numbers[position] = cell if isinstance(cell, float) else self._number(cell, mark)
                    else:
                        is_empty[position] = True
                except NotANumber as error:
                    refuse(position, f"{quoted(cell)} {error}")
        numbers[np.isinf(numbers)] = np.nan
        return numbers, is_empty

    def _number(self, cell: str, mark: str | None) -> float:
        text = _tidied(cell)
        if (two_ways := _TWO_WAYS.fullmatch(text)) and two_ways[1] != mark:
            whole = text.replace(two_ways[1], "")
            if mark is None or two_ways[1] not in self._groups:
                small = text.replace(",", ".")
                raise NotANumber(
                    f"could mean {small} or {whole}. Add a 0 to decimals, or take the mark out of thousands"
                )
            return float(whole)
        if _PLAIN.fullmatch(text):
            return float(text.replace(",", "."))
        if _SPACED.fullmatch(text):
            return float(re.sub(_SPACE, "", text).replace(",", "."))
        for decimal_mark, pattern in _GROUPED.items():
            if pattern.fullmatch(text):
                return float(text.replace(_other(decimal_mark), "").replace(",", "."))
        if is_failure(cell):
            return math.nan
        if text.endswith("%"):
            raise NotANumber("could mean that number or a hundredth of it. Write it without the sign")
        raise NotANumber("is not a number")


def is_failure(text: str) -> bool:
    return bool(_FAILURE.fullmatch(text.strip()))


def _tidied(text: str) -> str:
    return text.translate(_SIGNS).strip().removeprefix("'")


def _other(mark: str) -> str:
    return MARKS.replace(mark, "")
