"""What a row measured, and how it is worded."""

from typing import NamedTuple

from benchmarks.figures import rounded


class Result(NamedTuple):
    work: str  # the same on both databases, which then share a line
    measured: str


def ms(seconds: float) -> str:
    return f"{rounded(1000 * seconds)} ms"


def in_floors(seconds: float, floor: float) -> str:
    return f"{ms(seconds)} ({seconds / floor:.1f} floors)"


def megabytes(amount: float) -> str:
    return f"{amount:,.0f} MB"
