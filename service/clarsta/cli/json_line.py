"""Reads a program's last line where that is a JSON object, as programs really print one."""

import json
import math
import re
from typing import NamedTuple

from clarsta.cli.numbers import ECHO, NOT_FINITE, read_number
from clarsta.client.results import WrongShape

# Strings are matched too, so that what is inside them is left alone.
STRING_OR_WORD = re.compile(r'("(?:[^"\\]++|\\.)*+"?)|[^\s,:\[\]{}"]+')


class Fields(NamedTuple):
    name: str  # "value" or "predictions"
    result: object
    outputs: dict[str, float] | list[float] | None


def read_fields(line: str, advice: str = "") -> Fields:
    """`advice` follows a complaint about the object's fields."""
    pairs = _pairs(line)
    names = [name for name, _ in pairs]
    others = [name for name in names if name != "outputs"]
    if others not in (["value"], ["predictions"]) or len(names) > 2:
        raise (WrongShape if advice else ValueError)(
            'The command\'s last line of output should have one field, "value" or "predictions", beside any "outputs",'
            f" but has {json.dumps(names)[1:-1][:ECHO] or 'none'}.{advice}"
        )
    fields = dict(pairs)
    return Fields(others[0], fields[others[0]], _outputs(fields.get("outputs")))


def field_number(given: object, place: str = "a number") -> float:
    if isinstance(given, float):
        return given
    if given is None or (isinstance(given, str) and NOT_FINITE.fullmatch(given)):
        return math.nan
    raise ValueError(f"The command's last line of output has {json.dumps(given)[:ECHO]} where {place} should be.")


def _pairs(line: str) -> tuple[tuple[str, object], ...]:
    """Each object is read as a tuple of pairs, so that a name that stands twice can be seen."""
    try:
        return json.loads(line, object_pairs_hook=tuple, parse_int=float)
    except (ValueError, RecursionError) as error:
        cause = str(error)
    try:
        return json.loads(STRING_OR_WORD.sub(_respelt, line), object_pairs_hook=tuple, parse_int=float)
    except (ValueError, RecursionError):
        advice = " In Python, use print(json.dumps(result))." * ("'" in line)
        raise ValueError(
            f"The command's last line of output is not valid JSON ({cause}): {line[:ECHO]!r}.{advice}"
        ) from None


def _respelt(word: re.Match[str]) -> str:
    """A format string gives nan, .5 or 1.5D+00, which JSON lacks."""
    if word[0] == "None":
        return "null"
    return word[0] if word[1] or (number := read_number(word[0])) is None else json.dumps(number)


def _outputs(given: object) -> dict[str, float] | list[float] | None:
    if isinstance(given, list):
        return [field_number(each) for each in given]
    if not isinstance(given, tuple):
        return None if given is None else [field_number(given, "the outputs")]
    named: dict[str, float] = {}
    for name, each in given:
        if name in named:
            raise ValueError(f"The command's last line of output has the output {name[:ECHO]!r} twice.")
        named[name] = field_number(each, f"a number for {name[:ECHO]!r}")
    return named
