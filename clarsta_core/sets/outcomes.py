"""The two ways in which the analysis of a set ends early."""

import math
import time

from clarsta_core.errors import InvalidInput


class Empty(Exception):
    """The set has no point. The message, if any, says more."""


class Deadline:
    """The time that is left for setting up."""

    def __init__(self, seconds: float | None) -> None:
        self._seconds = math.inf if seconds is None else seconds
        self._end = time.monotonic() + self._seconds

    def remaining(self) -> float:
        """Raises `InvalidInput` once the time is spent."""
        left = self._end - time.monotonic()
        if left <= 0:
            detail = f"could not be analysed within the limit of {self._seconds:g} s; simplify them or raise the limit"
            raise InvalidInput.at(("constraints",), detail)
        return left
