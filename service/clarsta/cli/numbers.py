"""One number, as programs in any common language print it."""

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
ECHO = 200  # characters of what a program printed, in a message


def read_number(word: str) -> float | None:
    if number := NUMBER.fullmatch(word):
        exponent = number["exponent"] or number["fortran_exponent"] or 0
        return float(f"{number['digits'] or number['fortran_digits']}e{exponent}")
    if NOT_FINITE.fullmatch(word):
        return -math.inf if word.lower().startswith("-inf") else math.inf if "inf" in word.lower() else math.nan
    return None
