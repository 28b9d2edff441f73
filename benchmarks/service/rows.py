"""The rows for values. A subject and its baseline take turns, so that a change in the machine's load hits both."""

import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from statistics import median

import numpy as np

from benchmarks.problems.standard import ellipsoid
from benchmarks.service.lab import BOX, Connection, Json, Lab, Run, Server
from benchmarks.service.results import Result, in_floors, megabytes, ms

OPTUNA_TRIALS = 3
TRIPS = 2000
LONG_RUN = 1_000_000


def throughput(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as server:
        run = Run.of_ellipsoid(server, 1000)
        ours, stored = run.reach(30_000), server.stored_bytes()
    yield Result("an evaluation in whole rounds, n = 1000, over 30,000", ms(ours))
    if database == "sqlite":
        theirs, their_bytes = _optuna()
        yield Result("the same by Optuna's ask and tell", ms(theirs))
        each = f"{stored / run.evaluations:,.0f}; Optuna {their_bytes:,.0f}"
        yield Result("bytes an evaluation, with the write-ahead log", each)


def trips(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as server:
        for query, label in (("count=1", ""), ("worker=w", ", leased")):
            timed = [
                (*trip, lab.floor_seconds())
                for trip in islice(Run.of_ellipsoid(server, 100).single_trips(query), TRIPS)
            ]
            floor = median(seconds for _, _, seconds in timed)
            for ends_round, work in ((False, "one value in mid-round"), (True, "the value that ends a round")):
                ours = median(seconds for seconds, ended, _ in timed if ended == ends_round)
                yield Result(f"{work}, n = 100{label}", in_floors(ours, floor))


def long_run(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as young_server, lab.server(database) as old_server:
        young, old = Run.of_ellipsoid(young_server, 1000), Run.of_ellipsoid(old_server, 1000)
        young.reach(1)
        old.reach(LONG_RUN)
        pairs = zip(*(run.single_trips("count=1&encoding=delta") for run in (young, old)), strict=True)
        early, late = (median(seconds for seconds, _ in side) for side in zip(*islice(pairs, 2000), strict=True))
        yield Result(f"a trip at evaluation {LONG_RUN:,} over one at 1,000, n = 1000", f"{late / early:.2f} times")
        pages = {"a page of 1,000 evaluations": f"/evaluations?after={LONG_RUN - 1000}", "`progress`": "/progress"}
        for work, suffix in pages.items():
            timed = [(old.connection.seconds("GET", old.path + suffix), lab.floor_seconds()) for _ in range(100)]
            ours, floor = map(median, zip(*timed, strict=True))
            yield Result(f"{work} there", in_floors(ours, floor))
        yield from _removals(old_server, old)


def large(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as server:
        yield Result(
            "an evaluation in whole rounds, n = 10,000, over 100,000",
            ms(Run.of_ellipsoid(server, 10_000).reach(100_000)),
        )
        yield Result("the server's memory", megabytes(server.peak_megabytes()))


def huge(lab: Lab, database: str) -> Iterator[Result]:
    dimension, rng = 100_000, np.random.default_rng(1)
    center, weights = rng.normal(size=dimension), rng.uniform(1, 100, dimension)
    with lab.server(database) as server:
        run = Run(server, {"dimension": dimension, "constraints": [BOX]}, lambda x: float(weights @ (x - center) ** 2))
        run.reach(20_000)  # the first iterations are small ones
        iterations = run.get()["iterations"]
        run.whole_rounds(lambda: run.get()["iterations"] > iterations)
        work = f"the server's memory at n = {dimension:,}, over {run.evaluations:,} evaluations"
        yield Result(work, megabytes(server.peak_megabytes()))


def neighbour(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as server, ThreadPoolExecutor(1) as pool:
        small, hard = Run.of_ellipsoid(server, 100).single_trips(), _hard_run(server)
        hard.reach(8)
        alone, beside = [], []
        for _ in range(4):
            alone += [seconds for seconds, _ in islice(small, 200)]
            enough = threading.Event()
            busy = pool.submit(hard.whole_rounds, enough.is_set)
            beside += [seconds for seconds, _ in islice(small, 200)]
            enough.set()
            busy.result()
    work = "a small session's trip beside hard projections, over one alone"
    yield Result(work, f"{median(beside) / median(alone):.2f} times")


def waking(lab: Lab, database: str) -> Iterator[Result]:
    with lab.server(database) as server, lab.replica(server) as replica, ThreadPoolExecutor(1) as pool:
        run, other, delays = Run.of_ellipsoid(server, 100), Connection(replica.url), []
        for pause in np.random.default_rng(1).uniform(0.1, 0.15, 50):
            values = {"evaluations": run.evaluated(run.get("/next-points?encoding=delta&worker=w&count=10000"))}
            waiting = pool.submit(other.call, "GET", f"{run.path}/next-points?worker=other&wait=60")
            time.sleep(pause)
            began = time.perf_counter()
            run.connection.call("POST", f"{run.path}/evaluations", values)
            waiting.result()
            delays.append(time.perf_counter() - began)
            other.call("DELETE", f"{run.path}/leases?worker=other")
    work = f"from a round's last value to a worker on another replica: the median of {len(delays)}; the longest"
    yield Result(work, f"{ms(median(delays))}; {ms(max(delays))}")


def _removals(server: Server, old: Run) -> Iterator[Result]:
    small = Run.of_ellipsoid(server, 100).single_trips()
    next(small)
    best = f"{old.path}/evaluations/{old.get()['best']['id']}"
    yield Result("withdrawing the best value there", ms(old.connection.seconds("DELETE", best)))
    with ThreadPoolExecutor(1) as pool:
        removal, trips = pool.submit(old.connection.seconds, "DELETE", old.path), [next(small)[0]]
        while not removal.done():
            trips.append(next(small)[0])
    work = "deleting that session; another's longest trip meanwhile"
    yield Result(work, f"{removal.result():.1f} s; {ms(max(trips))}")


def _hard_run(server: Server) -> Run:
    """Every sample must be projected on a narrow polytope of 400 dense rows, inside a box and a ball."""
    rng, dimension = np.random.default_rng(1), 800
    rows = {"type": "linear", "matrix": rng.normal(size=(400, dimension)), "lower": -0.01, "upper": 0.01}
    spec: Json = {
        "dimension": dimension,
        "constraints": [{"type": "box", "lower": -0.01, "upper": 1}, {"type": "ball", "center": 0, "radius": 1}, rows],
        "parameters": {"method": "classic", "feasible_samples": True, "initial_radius": 1, "min_radius": 0.5},
    }
    return Run(server, spec, lambda x: -float(x.sum()))


def _optuna() -> tuple[float, float]:
    """Seconds and bytes for a trial of the same problem, by ask and tell with the random sampler on SQLite."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    problem, seconds = ellipsoid(1000, np.random.default_rng(1)), []
    with tempfile.NamedTemporaryFile() as file:
        study = optuna.create_study(storage=f"sqlite:///{file.name}", sampler=optuna.samplers.RandomSampler(1))
        empty = file.seek(0, 2)
        for _ in range(OPTUNA_TRIALS):
            began, trial = time.perf_counter(), study.ask()
            study.tell(trial, problem.objective(np.array([trial.suggest_float(f"x{i}", -1, 1) for i in range(1000)])))
            seconds.append(time.perf_counter() - began)
        return median(seconds), (file.seek(0, 2) - empty) / OPTUNA_TRIALS
