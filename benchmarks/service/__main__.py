"""Measures the service on both databases, and prints Markdown tables."""

import argparse
import signal
from collections.abc import Callable, Iterator, Sequence

from threadpoolctl import threadpool_limits

from benchmarks.command import measure_each, parse, refuse_unknown
from benchmarks.figures import publish, publish_rows
from benchmarks.service import asynchronous_rows, fit_rows, rows, table_rows
from benchmarks.service.lab import Lab
from benchmarks.service.machine import describe_machine
from benchmarks.service.results import Result

DATABASES = {"sqlite": "SQLite", "postgresql": "PostgreSQL"}
# The row's block in the manual, and what measures it.
ROWS: dict[str, tuple[str, Callable[[Lab, str], Iterator[Result]]]] = {
    "throughput": ("requests", rows.throughput),
    "trips": ("requests", rows.trips),
    "long-run": ("requests", rows.long_run),
    "large": ("requests", rows.large),
    "huge": ("requests", rows.huge),
    "neighbour": ("requests", rows.neighbour),
    "waking": ("requests", rows.waking),
    "asynchronous": ("asynchronous-sessions", asynchronous_rows.trips),
    "busy": ("asynchronous-sessions", asynchronous_rows.busy),
    "fit-sparse": ("fit-costs", fit_rows.sparse),
    "fit-storage": ("fit-costs", fit_rows.storage),
    "fit-largest": ("fit-costs", fit_rows.largest),
    "table": ("table-costs", table_rows.large),
}


def measure(name: str, lab: Lab, databases: Sequence[str], write: bool) -> None:
    block, results = ROWS[name]
    found = [dict(results(lab, database)) for database in databases]
    works = dict.fromkeys(work for measured in found for work in measured)
    lines = [
        ("" if index else f"`{name}`", work, *(measured.get(work, "") for measured in found))
        for index, work in enumerate(works)
    ]
    publish_rows(block, ("row", "work", *(DATABASES[database] for database in databases)), lines, write)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--database", choices=DATABASES, help="by default both")
    options = parse(parser, fixed=["database"])
    refuse_unknown(parser, options.rows, ROWS)
    databases = [options.database] if options.database else list(DATABASES)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped then too
    with Lab() as lab, threadpool_limits(1):
        if options.write:
            publish("machine", describe_machine(lab.postgres_version()), write=True)
        measure_each(options.rows or ROWS, lambda name: measure(name, lab, databases, options.write))


if __name__ == "__main__":
    main()
