"""What a row measured, and its line in the table."""

from typing import NamedTuple


class Result(NamedTuple):
    """`figure` should be at most `limit`, or with `at_least`, at least that."""

    work: str
    measured: str
    figure: float
    unit: str
    limit: float | None = None
    at_least: bool = False


def line(database: str, result: Result) -> str:
    figure = f"{result.figure:,.0f}" if result.figure >= 100 else f"{result.figure:.2f}"
    target = ""
    if result.limit is not None:
        met = result.figure >= result.limit if result.at_least else result.figure <= result.limit
        target = f"{'≥' if result.at_least else '≤'} {result.limit:,}{'' if met else ' (missed)'}"
    return f"| {result.work} | {database} | {result.measured} | {figure} {result.unit} | {target} |"


def ms(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms"
