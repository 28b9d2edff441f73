"""Tells a program that fails in some places from one that has stopped working."""

import math
from dataclasses import dataclass

from clarsta_core import tuning
from clarsta_core.rounds import Round, Vector
from clarsta_core.state import stored


@stored("failures", "in_a_row suspicious_from checking checks")
@dataclass
class Failures:
    in_a_row: int = 0
    suspicious_from: int = tuning.FIRST_SUSPICION
    checking: bool = False  # the open round is a check, which the method does not see
    checks: int = 0  # that failed in a row

    @property
    def are_suspicious(self) -> bool:
        return self.in_a_row >= self.suspicious_from

    def check(self, x: Vector) -> Round:
        """The round that asks again for a point that has worked."""
        self.checking = True
        return Round.of_points(x, [x])

    def forgive(self) -> None:
        self.in_a_row = self.checks = 0

    def count(self, values: list[float]) -> None:
        for value in values:
            self.in_a_row = self.in_a_row + 1 if math.isnan(value) else 0

    def end_check(self) -> None:
        """If one is under way."""
        if self.checking and self.in_a_row:
            self.checks += 1
        elif self.checking:  # the failures were real, so such runs of them are to be expected here
            self.checks, self.suspicious_from = 0, 2 * self.suspicious_from
        self.checking = False

    def are_hopeless(self, ever_worked: bool, can_move: bool) -> bool:
        if ever_worked:
            return self.checks >= tuning.FAILED_CHECKS
        return self.in_a_row >= (tuning.BLIND_TRIES if can_move else tuning.FAILED_CHECKS)
