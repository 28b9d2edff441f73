"""Reads the value, or a fit's predictions, from the last line of a program's output."""

import json
import math
import re
from contextlib import suppress

import numpy as np

from clarsta.client.records import Vector
from clarsta.client.results import wrong_count

# Fortran writes D or Q for E, and drops the letter from an exponent of three digits: 1.5-103.
NUMBER = re.compile(
    r"(?P<digits>[+-]?(\d+\.?\d*|\.\d+))([edq](?P<exponent>[+-]?\d+))?"
    r"|(?P<fortran_digits>[+-]?\d*\.\d+)(?P<fortran_exponent>[+-]\d{3})",
    re.IGNORECASE | re.ASCII,
)
# As C, Fortran, JavaScript, R and old Microsoft compilers print them.
NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|na|inf(inity)?|1\.#(inf|ind|qnan)\d*)", re.IGNORECASE)
NOTHING = ("null", "none")
PLAIN_NUMBERS = re.compile(r"[\d.eE+\-\s]*", re.ASCII)
NUMPY_SCALAR = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)")  # as Python prints a list of them
EMPTY_ENTRY = re.compile(r"(?:^|[,;])\s*[,;]")
DIGITS_AT_A_COMMA = re.compile(r"\d,\d")
OTHER_SEPARATOR = re.compile(r"\d[;\s]+[+-]?\d")
DECIMAL_COMMA_ADVICE = " Print a decimal point, not a comma (LC_ALL=C)."
ECHO = 200


def read_value(output: str) -> float:
    """The number on the last line that is not blank. Raises ValueError if that line is anything else."""
    line = _last_line(output)
    if line.startswith("{"):
        name, given = _only_field(line)
        if name != "value":
            raise ValueError("The command printed predictions, but the spec has no fit.")
        return _field_number(given)
    if (value := _number(line)) is not None:
        return value
    advice = ""
    if re.fullmatch(r"[+-]?\d+,\d+[^\s,;]*", line):
        advice = DECIMAL_COMMA_ADVICE
    else:
        with suppress(ValueError):
            advice = " For predictions, give the spec a fit." if len(_numbers(line)) > 1 else ""
    raise ValueError(f"The command's last line of output should be one number, but is {line[-ECHO:]!r}.{advice}")


def read_predictions(output: str, size: int) -> Vector | float:
    """The `size` numbers on the last line that is not blank, or one that is not finite if the program says it failed.

    Raises WrongCount for any other count, and ValueError if the line is something else.
    """
    line = _last_line(output)
    if line.startswith("{"):
        name, given = _only_field(line)
        if name == "value" and math.isfinite(_field_number(given)):
            raise ValueError(f'The command printed a "value", but the fit takes its {size:,} "predictions".')
        if name == "value" or given is None:
            return math.nan
        if not isinstance(given, list):
            raise ValueError('The command printed "predictions" that are not a list.')
        numbers = np.array([each if type(each) is float else _field_number(each) for each in given], float)
    else:
        numbers = _numbers(line)
    if len(numbers) == size:
        return numbers
    if len(numbers) == 1 and not math.isfinite(numbers[0]):
        return float(numbers[0])
    has_decimal_commas = "." not in line and len(numbers) - len(DIGITS_AT_A_COMMA.findall(line)) == size
    advice = DECIMAL_COMMA_ADVICE if has_decimal_commas else " Print them all on that line." * (len(numbers) < size)
    raise wrong_count("The command's last line of output has", len(numbers), size, advice)


def _last_line(output: str) -> str:
    lines = output.lstrip("\ufeff").strip().splitlines()
    if not lines:
        raise ValueError("The command printed no value on its standard output.")
    return lines[-1].strip()


def _number(word: str) -> float | None:
    if number := NUMBER.fullmatch(word):
        exponent = number["exponent"] or number["fortran_exponent"] or 0
        return float(f"{number['digits'] or number['fortran_digits']}e{exponent}")
    if NOT_FINITE.fullmatch(word):
        return -math.inf if word.lower().startswith("-inf") else math.inf if "inf" in word.lower() else math.nan
    return None


def _numbers(line: str) -> Vector:
    """Parted by spaces, tabs, commas or semicolons, and perhaps in brackets."""
    if line[0] + line[-1] in ("[]", "()"):
        line = NUMPY_SCALAR.sub(r"\1", line[1:-1])
    if ("," in line or ";" in line) and EMPTY_ENTRY.search(line):
        raise ValueError("The command's last line of output has an empty entry. Print nan where there is no number.")
    if "." not in line and DIGITS_AT_A_COMMA.search(line) and OTHER_SEPARATOR.search(line):
        raise ValueError(f"The command's last line of output has commas inside its numbers.{DECIMAL_COMMA_ADVICE}")
    line = line.replace(",", " ").replace(";", " ")
    if PLAIN_NUMBERS.fullmatch(line):  # there may be millions
        with suppress(ValueError):
            return np.array(line.split(), float)
    return np.array([_entry(word, position) for position, word in enumerate(line.split(), 1)])


def _entry(word: str, position: int) -> float:
    bare = word[1:-1] if word[0] + word[-1] == '""' else word
    if (number := math.nan if bare.lower() in NOTHING else _number(bare)) is None:
        is_wrapped = word == "..." or (word[-1] == "]" and word[0] != "[")  # as NumPy prints a long array
        advice = " Print them all on one line: in Python, print(*predictions)." * is_wrapped
        raise ValueError(
            f"The command's last line of output should be the predictions, but its entry {position:,} is"
            f" {word[:ECHO]!r}.{advice}"
        )
    return number


def _only_field(line: str) -> tuple[str, object]:
    """Of a JSON object."""
    try:
        fields = json.loads(line, object_pairs_hook=tuple, parse_int=float)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"The command's last line of output is not valid JSON ({error}): {line[:ECHO]!r}") from None
    names = [name for name, _ in fields]
    if names not in (["value"], ["predictions"]):
        raise ValueError(
            'The command\'s last line of output should have one field, "value" or "predictions", but has'
            f" {json.dumps(names)[1:-1][:ECHO] or 'none'}."
        )
    return fields[0]


def _field_number(given: object) -> float:
    if isinstance(given, float):
        return given
    if given is None or (isinstance(given, str) and NOT_FINITE.fullmatch(given)):
        return math.nan
    raise ValueError(f"The command's last line of output has {json.dumps(given)[:ECHO]} where a number should be.")
