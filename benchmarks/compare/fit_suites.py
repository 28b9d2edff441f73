"""The suites of fits, in which the solvers see every residual."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean

from benchmarks.compare.bench import Bench, cases_of
from benchmarks.compare.report import Report
from benchmarks.compare.tables import against_records, own_times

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
    return against_records(bench, suite, cases_of(suite), *SCORED_FITS[suite])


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
