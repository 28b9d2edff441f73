"""The method's processor time for an evaluation, outside the objective, beside a peer's in the same run."""

import argparse
import os
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.command import measure_each, parse, refuse_unknown
from benchmarks.compare.bench import METHOD, Bench, Case, Job, cases_of
from benchmarks.compare.limit_suites import published_cases
from benchmarks.figures import publish_rows, rounded, table

COLUMNS = ("row", "problems", "ours", "the peer's", "the peer is quicker on")


class Group(NamedTuple):
    problems: str
    cases: Callable[[], list[Case]]
    peer: str
    seconds: float  # the cap on each run


def _without_rows(dimension: int) -> list[Case]:
    return [case for case in cases_of("standard", dimension) if not case.problem.matrix.shape[0]]


def _fits(dimension: int) -> list[Case]:
    return [case for case in cases_of("calibrations") + cases_of("fits-large") if case.problem.dimension == dimension]


GROUPS = {
    "values": Group("`standard` in a box or a ball, n = 100", partial(_without_rows, 100), "cobyqa", 10),
    "values-large": Group("the same, n = 1000", partial(_without_rows, 1000), "sep-cma", 10),
    "fits": Group("`fits-large` and `calibrations`, n = 100", partial(_fits, 100), "dfo-ls", 5),
    "limits": Group("`outputs`", published_cases, "cobyqa", 5),
    "limits-30": Group("`limited`, n = 30", partial(cases_of, "limited", 30), "cobyqa", 5),
}


def measure(name: str, write: bool) -> None:
    group, bench = GROUPS[name], Bench([1], os.cpu_count() or 1)
    cases = group.cases()
    # The two take turns, so that a change in the machine's load meets both.
    solvers = (METHOD, 1), (group.peer, None)
    runs = bench.run_all([Job(case, *solver, seconds=group.seconds) for case in cases for solver in solvers])
    times = [1000 * found.own_seconds / found.evaluations for found in runs]
    ours, theirs = times[::2], times[1::2]
    rows = [(case.name, rounded(a), rounded(b)) for case, a, b in zip(cases, ours, theirs, strict=True)]
    print(table(("problem", "our ms an evaluation", group.peer), rows), end="\n\n")
    a, b = (f"{rounded(geometric_mean(each))} ms" for each in (ours, theirs))
    lost = f"{sum(map(float.__gt__, ours, theirs))} of {len(cases)}"
    publish_rows("own-time", COLUMNS, [(f"`{name}`", group.problems, a, f"{group.peer} {b}", lost)], write)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.own_time", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(GROUPS)} (default: all)")
    options = parse(parser)
    refuse_unknown(parser, options.rows, GROUPS)
    measure_each(options.rows or GROUPS, partial(measure, write=options.write))


if __name__ == "__main__":
    main()
