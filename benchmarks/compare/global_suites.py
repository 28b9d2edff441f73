"""The suites of the global search."""

from collections.abc import Callable

from benchmarks.compare.bench import METHOD, Bench, Case, Job, cases_of
from benchmarks.compare.report import Report
from benchmarks.compare.scores import OURS, Contest, reached, score
from benchmarks.compare.tables import against_records, all_feasible
from benchmarks.problems.rugged import bbob_names

MOST_OF_PEERS, MOST_OF_LOCAL = 1.4, 1.3


def rugged(bench: Bench, draw: bool) -> Report:
    cases = [Case("bbob", 0, name) for name in bbob_names()]
    return against_records(bench, "rugged", cases, "global search: BBOB", MOST_OF_PEERS, search="global")


def rugged_own(bench: Bench, draw: bool) -> Report:
    cases, work = cases_of("rugged-own"), "global search: our own problems"
    return against_records(bench, "rugged-own", cases, work, MOST_OF_PEERS, show_all=True, search="global")


def one_optimum(bench: Bench, draw: bool) -> Report:
    """Each seed's global search is held against its local one."""
    cases, report = cases_of("one-optimum"), Report()
    local, wide = (bench.with_seeds([Job(case, METHOD, search=each) for case in cases]) for each in ("local", "global"))
    contests = [
        Contest.of(case.problem, [ours], {"local": theirs})
        for case, runs, others in zip(cases, wide, local, strict=True)
        for ours, theirs in zip(runs, others, strict=True)
        if any(ours.hits) or any(theirs.hits)
    ]
    rows = []
    for n in [*sorted({case.problem.dimension for case in cases}), "all"]:
        chosen = [contest for contest in contests if n in ("all", contest.problem.dimension)]
        worst = max(chosen, key=lambda contest: score([contest]))
        counts = (f"{sum(reached(chosen, solver)) / len(bench.seeds):.4g}" for solver in (OURS, "local"))
        rows.append((n, f"{score(chosen):.2f}", *counts, f"{worst.problem.name}, {score([worst]):.2f}"))
    report.table(("n", "global over local", "accuracies reached", "by the local search", "the worst run"), rows)
    report.losses.append("no peer is run")
    ratio, work = score(contests), "global search: one optimum"
    report.target(
        work,
        f"at most {MOST_OF_LOCAL} of the local search's",
        f"{ratio:.2f}",
        ratio <= MOST_OF_LOCAL and all_feasible(wide),
    )
    return report


GLOBAL_SUITES: dict[str, Callable[[Bench, bool], Report]] = {
    "rugged": rugged,
    "rugged-own": rugged_own,
    "one-optimum": one_optimum,
}
