"""The suites in which the program gives outputs that have limits."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean, mean

from benchmarks.compare.bench import METHOD, Bench, Case, Job, cases_of
from benchmarks.compare.report import Report
from benchmarks.compare.tables import against_records, all_feasible, microseconds
from benchmarks.problems import ACCURACIES
from benchmarks.problems.published_limits import LEVELS

MOST_GAP_LEFT = 1e-3
TIMED_DIMENSIONS, TIMED_SECONDS = (10, 20, 30), 5


def published_cases() -> list[Case]:
    return [Case("outputs", 0, name) for name in LEVELS]


# The cases, the name of the work, and the target for the score.
SCORED_LIMITS: dict[str, tuple[Callable[[], list[Case]], str, float]] = {
    "outputs": (published_cases, "limits: CUTEst, n ≤ 30", 0.9),
    "designs": (partial(cases_of, "designs"), "limits: classic designs", 1.0),
    "limited": (partial(cases_of, "limited", 100), "limits: n = 100, beside SLSQP", 0.7),
    "limited-large": (partial(cases_of, "limited", 1000), "limits: n = 1000, beside SLSQP", 0.7),
}


def limits_against_best_peer(suite: str, bench: Bench, draw: bool) -> Report:
    cases, work, most = SCORED_LIMITS[suite]
    return against_records(bench, suite, cases(), work, most, show_all=suite != "outputs")


def limits_six_digits(bench: Bench, draw: bool) -> Report:
    cases, report = cases_of("limited", 100, "six-digits"), Report()
    ours = bench.with_seeds([Job(case, METHOD) for case in cases])
    gaps = [[max(found.gap, 0.0) for found in runs] for runs in ours]
    report.table(
        ("problem", "share of the gap left", "by the worst seed"),
        [(case.name, _shown(mean(left)), _shown(max(left))) for case, left in zip(cases, gaps, strict=True)],
    )
    report.losses.append("no peer is run")
    worst = max(map(mean, gaps))
    report.target(
        "limits: n = 100, all printed to six digits",
        f"at most {MOST_GAP_LEFT:g} of the gap left, on each problem",
        f"{_shown(worst)} on the worst",
        worst <= MOST_GAP_LEFT and all_feasible(ours),
    )
    return report


def limits_own_time(bench: Bench, draw: bool) -> Report:
    groups = {"`outputs`": published_cases(), "`designs`": cases_of("designs")}
    groups |= {f"our own, n = {n}": cases_of("limited", n) for n in TIMED_DIMENSIONS}
    report, rows, ratios = Report(), [], []
    for name, cases in groups.items():
        ours, theirs = microseconds(bench, cases, "cobyqa", TIMED_SECONDS)
        a, b, slower = geometric_mean(ours), geometric_mean(theirs), sum(map(float.__gt__, ours, theirs))
        rows.append((name, f"{a:,.0f}", f"{b:,.0f}", f"{slower} of {len(cases)}"))
        ratios.append(a / b)
        report.losses += [f"{name}: COBYQA on {slower} of {len(cases)} problems"] if slower else []
    report.table(("problems", "our µs an evaluation", "COBYQA's", "we are slower on"), rows)
    measured = f"{min(ratios):.2g} to {max(ratios):.2g} of it"
    report.target("limits: own time an evaluation, n ≤ 30", "at most COBYQA's", measured, max(ratios) <= 1)
    return report


def _shown(gap: float) -> str:
    """A run ends at the last accuracy, so smaller shares are not told apart."""
    if gap == float("inf"):
        return "limits not met"
    return f"under {ACCURACIES[-1]:g}" if gap <= ACCURACIES[-1] else f"{gap:.1e}"


LIMIT_SUITES: dict[str, Callable[[Bench, bool], Report]] = {
    **{suite: partial(limits_against_best_peer, suite) for suite in SCORED_LIMITS},
    "limited-six-digits": limits_six_digits,
    "limits-own-time": limits_own_time,
}
