"""Counts the default method's evaluations beside other solvers', and prints them as Markdown."""

import argparse
import os

from benchmarks.command import measure_each, parse, refuse_unknown
from benchmarks.compare.bench import Bench
from benchmarks.compare.fit_peers import FIT_PEERS
from benchmarks.compare.fit_suites import FIT_SUITES
from benchmarks.compare.global_peers import GLOBAL_PEERS
from benchmarks.compare.global_suites import GLOBAL_SUITES
from benchmarks.compare.limit_peers import LIMIT_PEERS
from benchmarks.compare.limit_suites import LIMIT_SUITES
from benchmarks.compare.solvers import PEERS
from benchmarks.compare.value_suites import VALUE_SUITES

GROUPS = {"values": VALUE_SUITES, "fits": FIT_SUITES, "limits": LIMIT_SUITES, "global": GLOBAL_SUITES}
SUITES = VALUE_SUITES | FIT_SUITES | LIMIT_SUITES | GLOBAL_SUITES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.compare", description=__doc__)
    choices = f"{', '.join(SUITES)}; or {', '.join(GROUPS)} for all of that kind"
    parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"any of {choices} (default: all)")
    parser.add_argument("--seeds", type=_positive, default=3, help="runs of ours on each problem (default: 3)")
    parser.add_argument("--jobs", type=_positive, default=os.cpu_count(), help="processes (default: one for each core)")
    parser.add_argument(
        "--redo",
        action="append",
        default=[],
        choices=list(PEERS | FIT_PEERS | LIMIT_PEERS | GLOBAL_PEERS),
        help="run this peer again and replace its records in benchmarks/recorded; may be repeated",
    )
    parser.add_argument("--peer-seconds", type=_positive, default=300, help="CPU cap on each such run (default: 300)")
    options = parse(parser, fixed=["seeds"])
    refuse_unknown(parser, options.suites, [*SUITES, *GROUPS])

    bench = Bench(range(1, options.seeds + 1), options.jobs, options.redo, options.peer_seconds)
    suites = [suite for name in options.suites for suite in GROUPS.get(name, [name])]
    measure_each(suites or SUITES, lambda suite: SUITES[suite](bench, options.write))


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


if __name__ == "__main__":
    main()
