"""Reads the value, or a fit's predictions, and any outputs from the last line of a program's output."""

import math
import re
from contextlib import suppress

import numpy as np

from clarsta.cli.json_line import Fields, field_number, read_fields
from clarsta.cli.numbers import ECHO, read_number
from clarsta.client.records import Vector
from clarsta.client.results import Result, Shape, WrongShape, checked_outputs, wrong_count

NOTHING = ("null", "none")
PLAIN_NUMBERS = re.compile(r"[\d.eE+\-\s]*", re.ASCII)
NUMPY_SCALAR = re.compile(r"np\.(?:float|int)\d+\(([^()]*)\)")  # as Python prints a list of them
EMPTY_ENTRY = re.compile(r"(?:^|[,;])\s*[,;]")
DIGITS_AT_A_COMMA = re.compile(r"\d,\d")
OTHER_SEPARATOR = re.compile(r"\d[;\s]+[+-]?\d")
DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+[^\s,;]*")
DECIMAL_COMMA_ADVICE = " Print a decimal point, not a comma (LC_ALL=C)."


def read_result(output: str, shape: Shape) -> Result:
    """As a function would return it. Raises WrongShape if the line does not suit the session, or else ValueError."""
    line, size = _last_line(output), shape.fit_size
    advice = f" Its last line should be like {shape.example()}" if shape.output_names else ""
    if line.startswith("{"):
        fields = read_fields(line, advice)
        result, outputs = _predictions_in(fields, size) if size else _value_in(fields), fields.outputs
    else:
        try:
            result, outputs = _plain_predictions(line, size) if size else _plain_value(line), None
        except (ValueError, WrongShape):
            if not advice:
                raise
            is_numbers = PLAIN_NUMBERS.fullmatch(re.sub(r"[][(),;]", " ", line))  # words may say that it failed
            advice += ", with the whole object on that line." * (line == "}")
            kind = WrongShape if is_numbers else ValueError
            raise kind(f"The command's output ends with {line[-ECHO:]!r}.{advice}") from None
    outputs = checked_outputs(result, outputs, shape, "The command printed", "Its last line should be like")
    if outputs is None:
        return result
    return {"predictions" if isinstance(result, np.ndarray) else "value": result, "outputs": outputs}


def _value_in(fields: Fields) -> float:
    if fields.name != "value":
        raise ValueError("The command printed predictions, but the spec has no fit.")
    return field_number(fields.result)


def _plain_value(line: str) -> float:
    if (value := read_number(line)) is not None:
        return value
    advice = ""
    if DECIMAL_COMMA.fullmatch(line):
        advice = DECIMAL_COMMA_ADVICE
    else:
        with suppress(ValueError):
            advice = " For predictions, give the spec a fit." if len(_numbers(line)) > 1 else ""
    raise ValueError(f"The command's last line of output should be one number, but is {line[-ECHO:]!r}.{advice}")


def _predictions_in(fields: Fields, size: int) -> Vector | float:
    name, given, _ = fields
    if name == "value" and math.isfinite(field_number(given)):
        raise ValueError(f'The command printed a "value", but the fit takes its {size:,} "predictions".')
    if name == "value" or given is None:
        return math.nan
    if not isinstance(given, list):
        raise ValueError('The command printed "predictions" that are not a list.')
    return _counted(np.array([each if type(each) is float else field_number(each) for each in given], float), size)


def _plain_predictions(line: str, size: int) -> Vector | float:
    numbers = _numbers(line)
    has_decimal_commas = (
        len(numbers) > size and "." not in line and len(numbers) - len(DIGITS_AT_A_COMMA.findall(line)) == size
    )
    advice = DECIMAL_COMMA_ADVICE if has_decimal_commas else " Print them all on that line." * (len(numbers) < size)
    return _counted(numbers, size, advice)


def _counted(numbers: Vector, size: int, advice: str = "") -> Vector | float:
    """One number that is not finite says that the program failed."""
    if len(numbers) == size:
        return numbers
    if len(numbers) == 1 and not math.isfinite(numbers[0]):
        return float(numbers[0])
    raise wrong_count("The command's last line of output has", len(numbers), size, advice)


def _last_line(output: str) -> str:
    lines = output.lstrip("\ufeff").strip().splitlines()
    if not lines:
        raise ValueError("The command printed no value on its standard output.")
    return lines[-1].strip()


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
    if (number := math.nan if bare.lower() in NOTHING else read_number(bare)) is None:
        is_wrapped = word == "..." or (word[-1] == "]" and word[0] != "[")  # as NumPy prints a long array
        advice = " Print them all on one line: in Python, print(*predictions)." * is_wrapped
        raise ValueError(
            f"The command's last line of output should be the predictions, but its entry {position:,} is"
            f" {word[:ECHO]!r}.{advice}"
        )
    return number
