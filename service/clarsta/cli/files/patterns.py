"""--read: finds the value or the predictions, and the outputs, anywhere in what a program printed."""

import re
from array import array
from collections.abc import Sequence
from difflib import get_close_matches

import numpy as np

from clarsta.cli.numbers import ECHO, read_number
from clarsta.cli.printed import cleaned
from clarsta.cli.values import DECIMAL_COMMA, DECIMAL_COMMA_ADVICE
from clarsta.client import ClarstaError
from clarsta.client.outputs import listed
from clarsta.client.results import Result, Shape, WrongShape

LONGEST_LINE = 100_000_000  # characters: room for the most predictions that a fit may have
LINE_END = re.compile(r"\r\n?|\n")
EXPONENT = re.compile(r"[edq][+-]?\d+", re.IGNORECASE | re.ASCII)
EXAMPLE = r"--read 'value=loss = (\S+)'"


class Patterns:
    """Raises ClarstaError unless `options`, each NAME=PATTERN, give all that an evaluation needs."""

    def __init__(self, options: Sequence[str], shape: Shape) -> None:
        self.fit_size = shape.fit_size
        self.main_name = "predictions" if shape.fit_size else "value"
        wanted = [self.main_name, *shape.output_names]
        self.by_name: dict[str, re.Pattern[str]] = {}
        for option in options:
            name = _name_in(option, wanted)
            if name in self.by_name:
                raise ClarstaError(f"--read is given twice for {name}.")
            self.by_name[name] = _compiled(name, option[len(name) + 1 :])
        if missing := [name for name in wanted if name not in self.by_name]:
            raise ClarstaError(f"There is no --read for {listed(missing)}. With one, each number needs its own.")


class Search:
    """One evaluation's search. Takes its text in pieces, which may end anywhere."""

    def __init__(self, patterns: Patterns) -> None:
        self._patterns = patterns
        self._unfinished: list[str] = []
        self._unfinished_length = 0
        self._ends_in_return = False
        self._last: dict[str, re.Match[str]] = {}
        self._predictions = array("d")
        self._count = 0
        self._fault: Exception | None = None

    def take(self, text: str) -> None:
        if self._fault or not text:
            return
        *lines, rest = LINE_END.split(text.removeprefix("\n") if self._ends_in_return else text)
        self._ends_in_return = text.endswith("\r")
        if lines:
            lines[0] = "".join([*self._unfinished, lines[0]])
            self._unfinished, self._unfinished_length = [], 0
        self._unfinished.append(rest)
        self._unfinished_length += len(rest)
        try:
            if self._unfinished_length > LONGEST_LINE:
                raise ValueError(f"A line is too long for --read: over {LONGEST_LINE:,} characters.")
            for line in lines:
                self._search(cleaned(line))
        except (ValueError, WrongShape) as fault:
            self._fault = fault

    def result(self) -> Result:
        """Once all the text is taken. Raises WrongShape if the patterns do not suit the session, or else ValueError."""
        if self._unfinished_length:
            self.take("\n")
        if self._fault:
            raise self._fault
        patterns, size = self._patterns, self._patterns.fit_size
        for name, pattern in patterns.by_name.items():
            if name not in self._last:
                raise ValueError(f"--read {name} found nothing: no line matches {pattern.pattern[:ECHO]}")
        if size and self._count != size:
            times = "once" if self._count == 1 else f"{self._count:,} times"
            raise WrongShape(f"--read predictions matched {times}, but the fit takes {size:,}.")
        outputs = {name: _number(name, match) for name, match in self._last.items()}
        main = outputs.pop(patterns.main_name)
        result = np.array(self._predictions) if size else main
        return {patterns.main_name: result, "outputs": outputs} if outputs else result

    def _search(self, line: str) -> None:
        size = self._patterns.fit_size
        for name, pattern in self._patterns.by_name.items():
            for match in pattern.finditer(line):
                if match.lastindex is None or not match[match.lastindex].strip():
                    continue
                self._last[name] = match
                if size and name == "predictions":
                    self._count += 1
                    if self._count <= size:
                        self._predictions.append(_number(name, match))


def _name_in(option: str, wanted: Sequence[str]) -> str:
    """An output's name may itself hold an equals sign."""
    if names := [name for name in wanted if option.startswith(f"{name}=")]:
        return max(names, key=len)
    name, equals, _ = option.partition("=")
    if not equals:
        raise ClarstaError(f"--read takes NAME=PATTERN, as in {EXAMPLE}, but got {option[:ECHO]!r}.")
    nearest = get_close_matches(name, wanted, n=1)
    advice = {
        "value": " In a fit, the server works the value out from the predictions.",
        "predictions": " For predictions, give the spec a fit.",
    }.get(name, f" Did you mean {nearest[0]!r}?" if nearest else "")
    raise ClarstaError(f"--read names {name[:ECHO]!r}, but this session takes {listed(wanted)}.{advice}")


def _compiled(name: str, source: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(source)
    except (re.error, OverflowError, RecursionError) as error:
        raise ClarstaError(f"--read {name}: {source} is not a regular expression: {error}.") from None
    if not pattern.groups:
        raise ClarstaError(f"--read {name}: {source} has no group. Put the number in parentheses, as in {EXAMPLE}.")
    return pattern


def _number(name: str, match: re.Match[str]) -> float:
    """Groups may lie inside the number's, or in other alternatives, but none beside it."""
    group = match.lastindex or 0  # the last to close, so the outermost
    if any(match[earlier] is not None for earlier in range(1, group)):
        raise WrongShape(
            f"--read {name} has several groups side by side, in {match[0][:ECHO]!r}. "
            "Keep the number's, and write the others as (?:...)."
        )
    word = match[group].strip().rstrip(",;").replace("\u2212", "-")
    # A group such as ([\d.]+) stops short of 1.0D-03, and 1.0 would be silently wrong.
    exponent = EXPONENT.match(match.string, match.end(group))
    for spelling in (word + exponent[0] if exponent else word, word, word.removesuffix(".")):
        if (number := read_number(spelling)) is not None:
            return number
    line = match.string[max(0, match.start() - ECHO // 2) :].strip()[:ECHO]
    advice = DECIMAL_COMMA_ADVICE if DECIMAL_COMMA.fullmatch(word) else ""
    raise ValueError(f"--read {name} found {word[:ECHO]!r}, which is not a number, in {line!r}.{advice}")
