"""`{name}` and `{name:10.3e}`, in a command's arguments and in templates, and the numbers that stand for them."""

import difflib
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from clarsta.cli.terminal import read_back
from clarsta.client import ClarstaError
from clarsta.client.records import Json, Vector

# In `sh -c` or a script, ${name} is the shell's own variable, even if one of ours has that name.
NOT_AFTER_DOLLAR = r"(?<!\$)"
# Python's formats of a number. {x: 1} is none: that is how many languages write a mapping.
FORMAT = re.compile(r"(?! \d*$)([ 0_*]?[<>=^])?[-+ ]?z?#?0?\d{0,3}[,_]?(\.\d{1,3})?[deEfFgG%]?", re.ASCII)
# How alike a word and a name must be, with their braces. Less will do for a name that stands nowhere.
ALIKE, ALIKE_IF_UNUSED = 0.8, 0.7
MOST_COMPARED = 200  # words, each with every name


class Slot(NamedTuple):
    variable: int
    format: str


Pieces = Sequence[str | Slot]


class Misspelling(NamedTuple):
    word: str
    variable: int
    advice: str


class Placeholders:
    """`variables` is the spec's list of that name, if it has one."""

    def __init__(self, names: Sequence[str], variables: Sequence[Json] = ()) -> None:
        self.names = names
        self._stepped = {index: variable for index, variable in enumerate(variables) if variable.get("step")}
        # In the C locale, a name from a script in UTF-8 arrives as undecoded bytes.
        self._indices = {os.fsdecode(name.encode()): index for index, name in enumerate(names)}
        self._indices |= {name: index for index, name in enumerate(names)}
        odd_names = "".join(f"{re.escape(name)}|" for name in self._indices if re.search(r"[{}\r\n]", name))
        self._braces = re.compile(rf"{NOT_AFTER_DOLLAR}\{{((?:{odd_names})[^{{}}\r\n]*)\}}")

    def numbers(self, x: Vector) -> list[float]:
        """A point as a program gets it: where a stepped variable is whole, as an integer."""
        numbers = x.tolist()
        for index in self._stepped:
            if numbers[index].is_integer():
                numbers[index] = int(numbers[index])
        return numbers

    def split(self, text: str, *, is_argument: bool = False) -> Pieces:
        """Raises ClarstaError for a format that the variable's values do not all fit."""
        pieces: list[str | Slot] = []
        end = 0
        for braces in self._braces.finditer(text):
            slot = self._slot(braces[1])
            # An argument is often code, such as jq's {rate:1}, and has no columns to keep.
            if slot and not (is_argument and slot.format.isdecimal()):
                self._check_format(slot, braces[0])
                pieces += [text[end : braces.start()], slot]
                end = braces.end()
        return [*pieces, text[end:]]

    def count(self, text: str) -> int:
        return sum(self._slot(inside) is not None for inside in self._braces.findall(text))

    def misspellings(self, text: str, unused: Iterable[int] = ()) -> list[Misspelling]:
        """Braces that were probably meant for a variable, and are passed on as they are."""
        missing = {_outline(self.names[index]): index for index in unused}
        known = {_outline(name): index for index, name in enumerate(self.names)}
        found = []
        strangers = [inside for inside in dict.fromkeys(self._braces.findall(text)) if not self._slot(inside)]
        for position, inside in enumerate(strangers):
            name, colon, wanted_format = inside.partition(":")
            index = known.get(_outline(name))
            if index is None and position < MOST_COMPARED:
                index = _nearest(name, missing, ALIKE_IF_UNUSED)
                index = _nearest(name, known, ALIKE) if index is None else index
            if index is None:
                continue
            if name != self.names[index]:
                advice = f"names no variable. Did you mean {{{self.names[index]}{colon}{wanted_format}}}?"
                found.append(Misspelling(f"{{{inside}}}", index, advice))
            elif not wanted_format.startswith(" ") or _outline(name) in missing:
                advice = f"has no format of a number, such as {{{name}:10.3e}} or {{{name}:.4f}}."
                found.append(Misspelling(f"{{{inside}}}", index, advice))
        return found

    def _slot(self, inside: str) -> Slot | None:
        name, _, wanted_format = inside.rpartition(":")
        for spelling, its_format in ((inside, ""), (name, wanted_format)):
            # On Windows, a resume line that was printed in a legacy code page has the name spelt out.
            index = self._indices.get(spelling, self._indices.get(read_back(spelling)))
            if index is not None and (spelling == inside or FORMAT.fullmatch(its_format)):
                return Slot(index, its_format)
        return None

    def _check_format(self, slot: Slot, word: str) -> None:
        grid = self._stepped.get(slot.variable)
        is_whole = grid and all(float(grid.get(field) or 0).is_integer() for field in ("step", "lower"))
        if slot.format.endswith("d") and not is_whole:
            raise ClarstaError(
                f"{word} writes a whole number, but the variable may be a fraction. "
                "Give it a whole step and lower bound in the spec, or use a format such as .3f or .6e."
            )
        try:
            _written(1, slot.format)
        except ValueError as error:
            raise ClarstaError(f"{word} cannot be filled in: {str(error).rstrip('.')}.") from None


def fill(pieces: Pieces, numbers: Sequence[float]) -> str:
    return "".join(each if isinstance(each, str) else _written(numbers[each.variable], each.format) for each in pieces)


def variables_in(pieces: Pieces) -> set[int]:
    return {each.variable for each in pieces if isinstance(each, Slot)}


def _written(number: float, its_format: str) -> str:
    """Python allows an integer no precision, as in 10.3, and no z."""
    takes_float = ("." in its_format or "z" in its_format) and not its_format.endswith("d")
    return format(float(number) if takes_float else number, its_format)


def _outline(name: str) -> str:
    return f"{{{name.strip().casefold()}}}"


def _nearest(name: str, outlines: Mapping[str, int], cutoff: float) -> int | None:
    nearest = difflib.get_close_matches(_outline(name), outlines, n=1, cutoff=cutoff)
    return outlines[nearest[0]] if nearest else None
