"""Tells a program that fails in some places from one that has stopped working."""

import math
from dataclasses import dataclass

FIRST_SUSPICION = 12  # failures in a row before the best point is evaluated again, as a check
CHECKS = 5  # with fewer, a program that fails every other time would now and then be given up on
BLIND_TRIES = 30  # where no point has ever worked


@dataclass
class Failures:
    in_a_row: int = 0
    suspicious_from: int = FIRST_SUSPICION
    checking: bool = False  # the open round is a check, which the method does not see
    checks: int = 0  # that failed in a row

    @property
    def are_suspicious(self) -> bool:
        return self.in_a_row >= self.suspicious_from

    def note(self, values: list[float]) -> None:
        for value in values:
            self.in_a_row = self.in_a_row + 1 if math.isnan(value) else 0
        if self.checking and self.in_a_row:
            self.checks += 1
        elif self.checking:  # the failures were real, so such runs of them are to be expected here
            self.checks, self.suspicious_from = 0, 2 * self.suspicious_from

    def are_hopeless(self, ever_worked: bool, can_move: bool) -> bool:
        if ever_worked:
            return self.checks >= CHECKS
        return self.in_a_row >= (BLIND_TRIES if can_move else CHECKS)
