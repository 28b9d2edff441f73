"""Measures the service against its targets, and prints a Markdown table."""

import argparse
import signal
from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from benchmarks.service import asynchronous_rows, fit_rows, rows, table_rows
from benchmarks.service.lab import Lab
from benchmarks.service.results import Result, line

DATABASES = ("sqlite", "postgresql")
ROWS: dict[str, Callable[[Lab, str], Iterator[Result]]] = {
    "throughput": rows.throughput,
    "trips": rows.trips,
    "long-run": rows.long_run,
    "large": rows.large,
    "huge": rows.huge,
    "neighbour": rows.neighbour,
    "waking": rows.waking,
    "asynchronous": asynchronous_rows.trips,
    "busy": asynchronous_rows.busy,
    "fit-storage": fit_rows.storage,
    "fit-largest": fit_rows.largest,
    "fit-sparse": fit_rows.sparse,
    "no-fit": fit_rows.no_fit,
    "table": table_rows.large,
    "table-refused": table_rows.refused,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.service", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    parser.add_argument("--database", choices=DATABASES, help="by default both")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; choose among {', '.join(ROWS)}")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped then too
    print("| work | database | measured | result | target |\n| --- | --- | --- | --- | --- |")
    with Lab() as lab, threadpool_limits(1):
        for name in arguments.rows or ROWS:
            for database in [arguments.database] if arguments.database else DATABASES:
                for result in ROWS[name](lab, database):
                    print(line(database, result), flush=True)


if __name__ == "__main__":
    main()
