"""Runs the default method beside other solvers, and prints what it finds as Markdown tables."""

import argparse
import os

from benchmarks.compare.bench import Bench
from benchmarks.compare.fit_peers import FIT_PEERS
from benchmarks.compare.fit_suites import FIT_SUITES
from benchmarks.compare.global_peers import GLOBAL_PEERS
from benchmarks.compare.global_suites import GLOBAL_SUITES
from benchmarks.compare.limit_peers import LIMIT_PEERS
from benchmarks.compare.limit_suites import LIMIT_SUITES
from benchmarks.compare.report import MAIN_PAGE
from benchmarks.compare.solvers import PEERS
from benchmarks.compare.suites import SUITES

SEEDS = 3
GROUPS = {"fits": FIT_SUITES, "limits": LIMIT_SUITES, "global": GLOBAL_SUITES}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    choices = f"{', '.join(SUITES)}, or {' or '.join(GROUPS)} for all of that kind"
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {choices} (default: all)")
    parser.add_argument("--write", action="store_true", help="update the tables in docs and the plots in docs/images")
    parser.add_argument("--seeds", type=_positive, default=SEEDS, help="runs of ours on each problem (default: 3)")
    parser.add_argument("--jobs", type=_positive, default=os.cpu_count(), help="processes (default: one for each core)")
    parser.add_argument(
        "--redo",
        action="append",
        default=[],
        choices=list(PEERS | FIT_PEERS | LIMIT_PEERS | GLOBAL_PEERS),
        help="run this peer again and replace its records in benchmarks/recorded; may be repeated",
    )
    parser.add_argument("--peer-seconds", type=_positive, default=300, help="CPU cap on each such run (default: 300)")
    arguments = parser.parse_args()
    suites = [suite for name in arguments.suites for suite in GROUPS.get(name, [name])]
    if unknown := [suite for suite in suites if suite not in SUITES]:
        parser.error(f"there is no suite {unknown[0]!r}; choose from {choices}")

    bench = Bench(range(1, arguments.seeds + 1), arguments.jobs, arguments.redo, arguments.peer_seconds)
    for suite in suites or SUITES:
        report = SUITES[suite](bench, arguments.write)
        if arguments.seeds != SEEDS:  # the page says that its figures are over three seeds
            report.remark(f"seeds: {arguments.seeds}")
        print(f"## {suite}\n\n{report}\n", flush=True)
        if arguments.write:
            report.write(suite, "global-search.md" if suite in GLOBAL_SUITES else MAIN_PAGE)


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


if __name__ == "__main__":
    main()
