"""The rows for asynchronous sessions, whose evaluations differ in length."""

import heapq
import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from statistics import mean, median

import numpy as np

from benchmarks.problems.standard import ellipsoid, rosenbrock
from benchmarks.service.lab import BOX, Json, Lab, Run
from benchmarks.service.results import Result, in_floors, ms
from clarsta import Client

TRIPS, TRIP_WORKERS = 6000, 16
BUSY_SECONDS, BUSY_WORKERS = 60, 64


def trips(lab: Lab, database: str) -> Iterator[Result]:
    spec = {"dimension": 1000, "x0": 0, "constraints": [BOX], "parameters": _parameters(TRIP_WORKERS)}
    with lab.server(database) as server:
        run = Run(server, spec, ellipsoid(1000, np.random.default_rng(1)).objective)
        ours, floors = zip(*((seconds, lab.floor_seconds()) for seconds in islice(_trips(run), TRIPS)), strict=True)
    work = f"a value and the next point, n = 1000, {TRIP_WORKERS} workers: the mean of {TRIPS:,} trips, steps included"
    yield Result(work, in_floors(mean(ours), median(floors)))
    yield Result("the longest of them", ms(max(ours)))


def busy(lab: Lab, database: str) -> Iterator[Result]:
    spans: list[tuple[float, float]] = []

    def work(url: str, number: int) -> None:
        rng = np.random.default_rng(number)

        def objective(x: np.ndarray) -> float:
            began = time.monotonic()
            time.sleep(_length(rng))
            spans.append((began, time.monotonic()))
            return rosenbrock(x)

        with Client(url) as client:
            client.attach(run.path.rpartition("/")[2]).run(objective)

    spec = {"dimension": 100, "x0": 0, "constraints": [BOX], "parameters": _parameters(BUSY_WORKERS)}
    with lab.server(database) as first, lab.replica(first) as second, ThreadPoolExecutor(BUSY_WORKERS) as pool:
        run, servers = Run(first, spec, rosenbrock), (first, second)
        start, spent = time.monotonic(), -sum(server.processor_seconds() for server in servers)
        workers = [pool.submit(work, servers[number % 2].url, number) for number in range(BUSY_WORKERS)]
        try:
            time.sleep(BUSY_SECONDS)
            spent += sum(server.processor_seconds() for server in servers)
        finally:
            run.connection.call("PATCH", run.path, {"status": "finished"})
        for worker in workers:
            worker.result()
    at_work = sum(max(min(end, start + BUSY_SECONDS) - began, 0) for began, end in spans)
    share = at_work / (BUSY_WORKERS * BUSY_SECONDS)
    yield Result(f"the share of time that {BUSY_WORKERS} workers on two replicas evaluate, n = 100", f"{share:.0%}")
    yield Result("the replicas' processor time, without their solver processes", f"{spent / BUSY_SECONDS:.2f} cores")


def _trips(run: Run) -> Iterator[float]:
    """Workers on a simulated clock. Each trip reports one value and gets one point."""
    rng, running = np.random.default_rng(1), list[tuple[float, int, list[Json]]]()

    def start(now: float, worker: int, answer: Json) -> None:
        assert len(answer["points"]) == 1, "a worker went without"
        heapq.heappush(running, (now + _length(rng), worker, run.evaluated(answer)))

    for worker in range(TRIP_WORKERS):
        start(0.0, worker, run.get(f"/next-points?encoding=delta&worker={worker}"))
    while True:
        now, worker, entries = heapq.heappop(running)
        path, began = f"{run.path}/evaluations?next=true&encoding=delta&worker={worker}", time.perf_counter()
        receipt = run.connection.call("POST", path, {"evaluations": entries})
        yield time.perf_counter() - began
        start(now, worker, receipt["next"])


def _length(rng: np.random.Generator) -> float:
    """Log-normal, with a mean of 1."""
    return math.exp(rng.normal(-0.5))


def _parameters(workers: int) -> Json:
    return {"asynchronous": True, "parallelism": workers}
