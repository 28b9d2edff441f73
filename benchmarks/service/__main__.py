"""Measures the service against its targets, and prints a Markdown table."""

import argparse
import signal

from threadpoolctl import threadpool_limits

from benchmarks.service.lab import Lab
from benchmarks.service.rows import ROWS, Result

DATABASES = ("sqlite", "postgresql")


def line(database: str, result: Result) -> str:
    figure = f"{result.figure:,.0f}" if result.figure >= 100 else f"{result.figure:.2f}"
    target = ""
    if result.limit is not None:
        met = result.figure >= result.limit if result.at_least else result.figure <= result.limit
        target = f"{'≥' if result.at_least else '≤'} {result.limit:,}{'' if met else ' (missed)'}"
    return f"| {result.work} | {database} | {result.measured} | {figure} {result.unit} | {target} |"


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
