"""The tables and checks that several suites share."""

from collections.abc import Sequence

import numpy as np

from benchmarks.compare.bench import METHOD, Bench, Case, Job
from benchmarks.compare.report import Report
from benchmarks.compare.runs import Run
from benchmarks.compare.scores import BEST_PEER, OURS, Contest, median_hits, reached, score

WORST_SHOWN = 8


def against_records(
    bench: Bench,
    suite: str,
    cases: Sequence[Case],
    work: str,
    most: float,
    show_all: bool = False,
    search: str = "local",
) -> Report:
    """The target is a score of at most `most`, with as many accuracies reached as any peer."""
    report = Report()
    ours, peers = bench.with_seeds([Job(case, METHOD, search=search) for case in cases]), bench.peers(suite, cases)
    contests = [Contest.of(case.problem, runs, theirs) for case, runs, theirs in zip(cases, ours, peers, strict=True)]
    summarize(report, contests, ours, peers)
    lost = losses(contests)
    if lost:
        report.losses.append(f"the best peer on {len(lost)} of {len(contests)} problems")
    if shown := contests if show_all else lost[:WORST_SHOWN]:
        report.table(
            (
                "problem" if show_all else "our worst problems",
                "our evaluations",
                "the best peer's",
                "ratio",
                "best peers",
            ),
            [(*side_by_side(contest), contest.winners()) for contest in shown],
        )
    ratio, solved = score(contests), sum(reached(contests, OURS))
    rival = max(sum(reached(contests, peer)) for theirs in peers for peer in theirs)
    report.target(
        work,
        f"at most {most}, and as many accuracies as any peer",
        f"{ratio:.2f}; {solved:.4g} reached to {rival:.0f}",
        ratio <= most and solved >= rival and all_feasible(ours),
    )
    return report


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


def microseconds(bench: Bench, cases: Sequence[Case], peer: str, seconds: float) -> tuple[list[float], list[float]]:
    """Runs us and a peer in turn, and gives the time that each took for an evaluation in each case."""
    jobs = [job for case in cases for job in (Job(case, METHOD, 1, seconds=seconds), Job(case, peer, seconds=seconds))]
    times = [1e6 * found.own_seconds / found.evaluations for found in bench.run_all(jobs)]
    return times[::2], times[1::2]


def own_times(
    report: Report, bench: Bench, cases: Sequence[Case], peer: str, name: str, seconds: float
) -> tuple[list[float], list[float]]:
    """The `microseconds`, with a table of them."""
    ours, theirs = microseconds(bench, cases, peer, seconds)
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
