"""Reads the value from a program's output."""

import math
import re

# Fortran writes D or Q for E, and drops the letter from an exponent of three digits: 1.5-103.
NUMBER = re.compile(
    r"(?P<digits>[+-]?(\d+\.?\d*|\.\d+))([edq](?P<exponent>[+-]?\d+))?"
    r"|(?P<fortran_digits>[+-]?\d*\.\d+)(?P<fortran_exponent>[+-]\d{3})",
    re.IGNORECASE | re.ASCII,
)
# As C, Fortran, JavaScript, R and old Microsoft compilers print them.
NOT_FINITE = re.compile(r"[+-]?(nan(\(\w*\))?|na|inf(inity)?|1\.#(inf|ind|qnan)\d*)", re.IGNORECASE)


def read_value(output: str) -> float:
    """The number on the last line that is not blank. Raises ValueError if that line is anything else."""
    lines = output.lstrip("\ufeff").strip().splitlines()
    if not lines:
        raise ValueError("The command printed no value on its standard output.")
    line = lines[-1].strip()
    if NOT_FINITE.fullmatch(line):
        return -math.inf if line.lower().startswith("-inf") else math.inf if "inf" in line.lower() else math.nan
    if number := NUMBER.fullmatch(line):
        exponent = number["exponent"] or number["fortran_exponent"] or 0
        return float(f"{number['digits'] or number['fortran_digits']}e{exponent}")
    advice = " Print a decimal point, not a comma (LC_ALL=C)." if re.fullmatch(r"[+-]?\d+,\d+\S*", line) else ""
    raise ValueError(f"The command's last line of output should be one number, but is {line[-200:]!r}.{advice}")
