"""The suites of fits, in which the solvers see every residual."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

from benchmarks.compare.bench import METHOD, Bench, Job, cases_of
from benchmarks.compare.report import Report
from benchmarks.compare.scores import OURS, Contest, reached, score
from benchmarks.compare.tables import all_feasible, losses, own_times, side_by_side, summarize

WORST_SHOWN = 8
TIMED_DIMENSION, TIMED_SECONDS = 100, 5

# The name of the work, and the target for the score.
SCORED_FITS = {
    "nist": ("fits: NIST's regressions", 0.75),
    "fits-small": ("fits: Moré and Wild's", 0.85),
    "fits-noisy": ("fits: Moré and Wild's, 1% noise", 0.85),
    "fits-large": ("fits: Cartis and Roberts's", 0.28),
    "calibrations": ("fits: our own calibrations", 1.0),
}


def fits_against_best_peer(suite: str, bench: Bench, draw: bool) -> Report:
    (work, most), cases, report = SCORED_FITS[suite], cases_of(suite), Report()
    ours, peers = bench.with_seeds([Job(case, METHOD) for case in cases]), bench.peers(suite, cases)
    contests = [Contest.of(case.problem, runs, theirs) for case, runs, theirs in zip(cases, ours, peers, strict=True)]
    summarize(report, contests, ours, peers)
    lost = losses(contests)
    if lost:
        report.losses.append(f"the best peer on {len(lost)} of {len(contests)} problems")
        report.table(
            ("our worst problems", "our evaluations", "the best peer's", "ratio", "best peers"),
            [(*side_by_side(contest), contest.winners()) for contest in lost[:WORST_SHOWN]],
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


def fits_own_time(bench: Bench, draw: bool) -> Report:
    cases, report = cases_of("calibrations") + cases_of("fits-large"), Report()
    timed = [case for case in cases if case.problem.dimension == TIMED_DIMENSION]
    a, b = map(geometric_mean, own_times(report, bench, timed, "dfo-ls", "DFO-LS", TIMED_SECONDS))
    work = f"fits: own time an evaluation, n = {TIMED_DIMENSION}"
    report.target(work, "under DFO-LS's", f"{a / b:.2g} ({a:,.0f} µs to {b:,.0f} µs)", a < b)
    return report


FIT_SUITES: dict[str, Callable[[Bench, bool], Report]] = {
    **{suite: partial(fits_against_best_peer, suite) for suite in SCORED_FITS},
    "fits-own-time": fits_own_time,
}
