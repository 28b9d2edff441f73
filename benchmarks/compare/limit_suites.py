"""The suites in which the program gives outputs that have limits."""

from collections.abc import Callable
from functools import partial

from benchmarks.compare.bench import METHOD, Bench, Case, Job, Suite, cases_of
from benchmarks.compare.tables import against_records
from benchmarks.figures import publish, table
from benchmarks.problems import ACCURACIES
from benchmarks.problems.published_limits import LEVELS


def published_cases() -> list[Case]:
    return [Case("outputs", 0, name) for name in LEVELS]


SCORED: dict[str, Callable[[], list[Case]]] = {
    "outputs": published_cases,
    "designs": partial(cases_of, "designs"),
    "limited": partial(cases_of, "limited", 100),
    "limited-large": partial(cases_of, "limited", 1000),
}


def scored(suite: str, bench: Bench, write: bool) -> None:
    against_records("limit-scores", suite, SCORED[suite](), bench, write)


def six_digits(bench: Bench, write: bool) -> None:
    cases = cases_of("limited", 100, "six-digits")
    gaps = [max(found.gap for found in runs) for runs in bench.with_seeds([Job(case, METHOD) for case in cases])]
    rows = [(case.name, _shown(gap)) for case, gap in zip(cases, gaps, strict=True)]
    print(table(("problem", "share of the gap left, by the worst seed"), rows), end="\n\n")
    worst = f"leaves {_shown(max(gaps))} of the gap" if max(gaps) < float("inf") else "does not meet the limits"
    text = f"With the value and the outputs of `limited` printed to six digits, the worst run {worst}."
    publish("limited-six-digits", text, write)


def _shown(gap: float) -> str:
    """A run ends at the last accuracy, so smaller shares are not told apart."""
    return f"under {ACCURACIES[-1]:g}" if gap <= ACCURACIES[-1] else f"{gap:.1e}"


LIMIT_SUITES: dict[str, Suite] = {suite: partial(scored, suite) for suite in SCORED}
LIMIT_SUITES["limited-six-digits"] = six_digits
