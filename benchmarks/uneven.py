"""Sixteen workers whose evaluations differ in length, on a simulated clock: python -m benchmarks.uneven [SEEDS]"""

import argparse
import math
import zlib
from concurrent.futures import Executor
from functools import partial
from statistics import geometric_mean

import numpy as np

from benchmarks.cluster import Cluster
from benchmarks.command import parse, process_pool
from benchmarks.figures import publish, table
from benchmarks.problems import Problem
from benchmarks.problems.standard import rosenbrock
from clarsta_core import Optimizer, Parameters

ACCURACY = 1e-4  # of the first value; each minimum is 0
WORKERS, SLOWNESS = 16, 20
BUDGET = 2000  # for each variable
MEASURES = ("times sooner than one worker", "times its evaluations", f"times later if one is {SLOWNESS} times slower")


def length(x: np.ndarray) -> float:
    """Log-normal with a mean of 1. The same point takes as long again, so asking for it twice gains nothing."""
    return float(np.random.default_rng(zlib.crc32(x.tobytes())).lognormal(-0.5, 1))


def bowl(n: int) -> Problem:
    rng = np.random.default_rng([n, 1])
    mixing = np.logspace(0, 1, n)[:, None] * np.linalg.qr(rng.normal(size=(n, n)))[0] / 5
    best = rng.uniform(-1, 1, n)
    return Problem(
        f"bowl-{n}", lambda x: float(np.log(np.cosh(mixing @ (x - best))).sum()), np.full(n, 1.5), bounds=(-3, 3)
    )


def uneven_problems() -> list[Problem]:
    valleys = [Problem(f"rosenbrock-{n}", rosenbrock, np.zeros(n), bounds=(-2, 2)) for n in (3, 8)]
    return valleys + [bowl(n) for n in (5, 15, 40, 100)]


def finish(number: int, slowness: list[int], asynchronous: bool, seed: int) -> tuple[float, float]:
    """The time and the evaluations until the accuracy is reached."""
    problem = uneven_problems()[number]
    settings = Parameters(
        seed=seed, parallelism=len(slowness), asynchronous=asynchronous, max_evaluations=BUDGET * problem.dimension
    )
    optimizer, aim = Optimizer(problem.for_core(), settings), ACCURACY * problem.objective(problem.x0)
    cluster = Cluster(optimizer, problem.objective, len(slowness), lambda worker, x: slowness[worker] * length(x))
    count = next((count for count, x in enumerate(cluster, 1) if problem.objective(x) <= aim), None)
    return (cluster.now, count) if count else (math.inf, math.inf)


def ratios(pool: Executor, number: int, seeds: range) -> list[float]:
    """The `MEASURES` in rounds, and then asynchronous."""

    def mean(slowness: list[int], asynchronous: bool) -> np.ndarray:
        runs = list(pool.map(partial(finish, number, slowness, asynchronous), seeds))
        return np.exp(np.log(runs).mean(axis=0))

    alone, row = mean([1], False), []
    for asynchronous in (False, True):
        wide, dragged = (mean([1] * (WORKERS - 1) + [last], asynchronous) for last in (1, SLOWNESS))
        row += [alone[0] / wide[0], wide[1] / alone[1], dragged[0] / wide[0]]
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="?", type=int, default=16)
    options, names = parse(parser, fixed=["seeds"]), [problem.name for problem in uneven_problems()]
    with process_pool() as pool:
        found = np.array([ratios(pool, number, range(1, options.seeds + 1)) for number in range(len(names))])
    rows = [(name, *(f"{each:.2f}" for each in row)) for name, row in zip(names, found, strict=True)]
    print(table(("problem", *MEASURES, *(f"asynchronous: {each}" for each in MEASURES)), rows), end="\n\n")
    cells = [f"{geometric_mean(column):.2f} ({column.min():.1f} to {column.max():.1f})" for column in found.T]
    summary = zip(MEASURES, cells[: len(MEASURES)], cells[len(MEASURES) :], strict=True)
    publish("uneven", table((f"{WORKERS} workers", "in rounds", "asynchronous"), summary), options.write)


if __name__ == "__main__":
    main()
