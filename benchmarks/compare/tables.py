"""The tables and checks that several suites share."""

from collections.abc import Sequence

import numpy as np

from benchmarks.compare.bench import METHOD, Bench, Case, Job
from benchmarks.compare.report import Report
from benchmarks.compare.runs import Run
from benchmarks.compare.scores import BEST_PEER, OURS, Contest, median_hits, reached, score


def summarize(
    report: Report, contests: Sequence[Contest], ours: Sequence[list[Run]], peers: Sequence[dict[str, Run]]
) -> None:
    """A line for each solver."""
    names = sorted({peer for theirs in peers for peer in theirs}, key=lambda peer: -score(contests, peer))
    runs = {OURS: [found for seeds in ours for found in seeds]}
    runs |= {peer: [theirs[peer] for theirs in peers if peer in theirs] for peer in names}
    rows = []
    for solver, found in runs.items():
        problems = sum(bool(contest.hits_of(solver)) for contest in contests)
        counts = " / ".join(f"{count:.3g}" for count in reached(contests, solver))
        scores = ["" if solver == OURS else _shown(score(contests, solver, both)) for both in (False, True)]
        counted = [each.infeasible for each in found if each.infeasible is not None]
        outside = f"{sum(counted):,}" if len(counted) == len(found) else "not counted"
        rows.append((solver, f"{counts} of {problems}", *scores, outside, sum(each.cut for each in found)))
    columns = ("solver", "reached", "our count over theirs", "where both got there", "infeasible points", "runs cut")
    report.table(columns, rows)


def own_times(
    report: Report, bench: Bench, cases: Sequence[Case], peer: str, name: str, seconds: float
) -> tuple[list[float], list[float]]:
    """Runs us and a peer in turn, and gives the microseconds that each took for an evaluation in each case."""
    jobs = [job for case in cases for job in (Job(case, METHOD, 1, seconds=seconds), Job(case, peer, seconds=seconds))]
    times = [1e6 * found.own_seconds / found.evaluations for found in bench.run_all(jobs)]
    ours, theirs = times[::2], times[1::2]
    report.table(
        (f"n = {cases[0].problem.dimension}", "our µs an evaluation", f"{name}'s"),
        [(case.name, f"{a:,.0f}", f"{b:,.0f}") for case, a, b in zip(cases, ours, theirs, strict=True)],
    )
    report.losses += [f"{case.name} ({peer})" for case, a, b in zip(cases, ours, theirs, strict=True) if b < a]
    return ours, theirs


def side_by_side(contest: Contest) -> tuple[str, str, str, str]:
    ratio = score([contest])
    shown = f"**{_shown(ratio)}**" if ratio > 1 else _shown(ratio)
    return contest.problem.name, median_hits(contest.ours), median_hits(contest.hits_of(BEST_PEER)), shown


def _shown(ratio: float) -> str:
    return "–" if np.isnan(ratio) else f"{ratio:.2f}"


def losses(contests: Sequence[Contest]) -> list[Contest]:
    """The problems on which we need more evaluations than the best peer, the worst first."""
    return sorted((contest for contest in contests if score([contest]) > 1), key=lambda contest: -score([contest]))


def all_feasible(runs: Sequence[list[Run]]) -> bool:
    return not any(found.infeasible for seeds in runs for found in seeds)
