"""The long fault test. It starts its own servers and databases, on the loopback and in a temporary folder."""

import argparse
import secrets
import tempfile
import time
from contextlib import ExitStack, closing
from itertools import cycle, islice
from pathlib import Path

from tests.deployment.faults.audit import audit
from tests.deployment.faults.storm import faults_for, weather
from tests.deployment.support import Cluster
from tests.postgres import Postgres

BACKENDS = ["sqlite", "postgresql"]


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.deployment.faults", description=__doc__)
    parser.add_argument("--faults", type=int, default=40, help="kills and restarts for each database (default: 40)")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**6), help="default: drawn, and shown")
    parser.add_argument("--database", choices=BACKENDS, help="default: both")
    options = parser.parse_args()
    for backend in [options.database] if options.database else BACKENDS:
        print(f"{backend}, seed {options.seed}", flush=True)
        began = time.monotonic()
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="clarsta-faults-")))
            postgres = stack.enter_context(closing(Postgres())) if backend == "postgresql" else None
            cluster = stack.enter_context(closing(Cluster(folder, postgres))).start()
            ledger = weather(cluster, list(islice(cycle(faults_for(cluster)), options.faults)), options.seed)
            checked = audit(cluster.apis[0], ledger)
        for event, count in sorted(ledger.counts.items()):
            print(f"{count:8,}  {event}")
        seconds = time.monotonic() - began
        print(
            f"Passed in {seconds:.0f} s: {checked:,} evaluations of {len(ledger.sessions)} runs are as they should be."
        )


if __name__ == "__main__":
    main()
