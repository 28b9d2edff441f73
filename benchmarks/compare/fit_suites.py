"""The suites of fits, in which the solvers see every residual."""

from functools import partial

from benchmarks.compare.bench import Bench, Suite, cases_of
from benchmarks.compare.tables import against_records


def scored(suite: str, bench: Bench, write: bool) -> None:
    against_records("fit-scores", suite, cases_of(suite), bench, write)


FIT_SUITES: dict[str, Suite] = {
    suite: partial(scored, suite) for suite in ("nist", "fits-small", "fits-noisy", "fits-large", "calibrations")
}
