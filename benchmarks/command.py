"""What the benchmarks' commands share: `--write`, parts that may fail alone, and a process for each core."""

import argparse
import sys
import time
import traceback
from collections.abc import Callable, Collection, Iterable
from concurrent.futures import ProcessPoolExecutor

from threadpoolctl import threadpool_limits


def parse(parser: argparse.ArgumentParser, fixed: Collection[str] = ()) -> argparse.Namespace:
    """Adds `--write`, which needs the `fixed` arguments at their defaults, as the manual describes those."""
    parser.add_argument("--write", action="store_true", help="put the figures in the manual")
    options = parser.parse_args()
    changed = [name for name in fixed if getattr(options, name) != parser.get_default(name)]
    if options.write and changed:
        parser.error(f"--write needs the default for {changed[0]}, which the manual describes")
    return options


def refuse_unknown(parser: argparse.ArgumentParser, names: Iterable[object], known: Collection[object]) -> None:
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no {unknown[0]!r}; choose from {', '.join(map(str, known))}")


def measure_each(parts: Iterable[str], measure: Callable[[str], None]) -> None:
    """Goes on after a part that fails, and names those at the end."""
    failed = []
    for part in parts:
        print(f"## {part}\n", flush=True)
        began = time.monotonic()
        try:
            measure(part)
        except Exception:
            traceback.print_exc()
            failed.append(part)
        print(f"{part} took {time.monotonic() - began:.0f} s\n", file=sys.stderr, flush=True)
    if failed:
        sys.exit(f"These failed, and can be run again alone: {' '.join(failed)}")


def process_pool(processes: int | None = None) -> ProcessPoolExecutor:
    """Each has one BLAS thread, as the last bits of a result depend on their number."""
    return ProcessPoolExecutor(processes, initializer=threadpool_limits, initargs=(1,))
