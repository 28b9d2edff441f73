"""Sets the workers going, and breaks things under them."""

import random
import time
from concurrent.futures import ThreadPoolExecutor

from tests.deployment.faults.runs import Ledger
from tests.deployment.faults.worker import Worker

WORKERS = 32
VALUES_BETWEEN_FAULTS = (30, 150)  # counted in values, not seconds, so that a slow machine meets the same faults
STALL_SECONDS = 120


def kill_one_server(cluster, chance):
    _kill(chance.choice(cluster.servers))
    cluster.start()


def kill_both_servers(cluster, chance):
    for server in cluster.servers:
        _kill(server)
    cluster.start()


def restart_postgresql(cluster, chance):
    cluster.postgres.stop()
    cluster.postgres.start()


def crash_postgresql(cluster, chance):
    cluster.postgres.crash()
    cluster.postgres.start()


def faults_for(cluster):
    """One of each kind that its database allows."""
    return [kill_one_server, kill_both_servers, *([restart_postgresql, crash_postgresql] if cluster.postgres else [])]


def weather(cluster, faults, seed):
    """Inflicts the faults in a shuffled order, and then lets the workers finish their runs. Gives their ledger.

    The seed fixes the runs, the order of the faults and each worker's dice. It cannot fix how processes interleave.
    """
    ledger, chance = Ledger(seed), random.Random(seed)
    urls = [server.url for server in cluster.servers]
    with ThreadPoolExecutor(WORKERS) as pool:
        workers = [pool.submit(Worker(number, urls, ledger).work) for number in range(WORKERS)]
        try:
            for fault in chance.sample(faults, len(faults)):
                _await_values(chance.randint(*VALUES_BETWEEN_FAULTS), ledger, workers)
                fault(cluster, chance)
                ledger.count(fault.__name__.replace("_", " "))
            _await_values(max(VALUES_BETWEEN_FAULTS), ledger, workers)
            ledger.calm.set()
            while not all(worker.done() for worker in workers):
                _await_values(1, ledger, workers)
        finally:
            ledger.abandoned.set()
    for server in cluster.servers:
        _require_clean_log(server)
    for worker in workers:
        worker.result()
    return ledger


def _await_values(count, ledger, workers):
    """Returns early if the workers have all finished, and raises what any of them raised."""
    goal, deadline = len(ledger.acknowledgements) + count, time.monotonic() + STALL_SECONDS
    while len(ledger.acknowledgements) < goal:
        if len([worker.result() for worker in workers if worker.done()]) == len(workers):
            return
        assert time.monotonic() < deadline, "the runs have stalled"
        time.sleep(0.01)


def _kill(server):
    assert server.process.poll() is None, f"a server ended by itself:\n{server.log[-3000:]}"
    server.kill()
    _require_clean_log(server)


def _require_clean_log(server):
    """An error in a request that nobody waited for shows only here."""
    _, found, rest = server.log.partition(" ERROR ")
    assert not found, rest[:10_000]
