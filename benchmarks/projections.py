"""Times a projection on each kind of set: python -m benchmarks.projections"""

import argparse
import time

import numpy as np
from scipy import sparse
from threadpoolctl import threadpool_limits

from benchmarks.command import parse
from benchmarks.figures import publish, rounded, table
from clarsta_core.sets import Ball, Box, Constraint, Linear, build_region

DIMENSIONS = (100, 10_000)
POINTS = 11


def kinds_of_set(n: int, rng: np.random.Generator) -> dict[str, list[Constraint]]:
    box, radius, total = Box(0, 1), 0.2 * np.sqrt(n), Linear(np.ones((1, n)), n / 4, n / 4)
    differences = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))
    dense = rng.random((20, n))
    return {
        "box": [box],
        "ball": [Ball(0, radius)],
        "box and ball": [box, Ball(0, radius)],
        "box and one row": [box, total],
        "box and 20 dense rows": [box, Linear(dense, None, 0.05 * dense.sum(axis=1))],
        "box and n − 1 sparse rows": [box, Linear(differences, -0.05, 0.05)],
        "box, one row and ball": [box, total, Ball(0.25, radius)],
        "three balls": [Ball(0.05 * rng.standard_normal(n), radius) for _ in range(3)],
    }


def main() -> None:
    options = parse(argparse.ArgumentParser(description=__doc__))
    rng, rows = np.random.default_rng(0), dict[str, list[str]]()
    for n in DIMENSIONS:
        for name, constraints in kinds_of_set(n, rng).items():
            region, seconds = build_region(n, constraints), []
            for x in region.interior + 0.3 * rng.standard_normal((POINTS, n)):
                start = time.thread_time()
                region.project(x)
                seconds.append(time.thread_time() - start)
            rows.setdefault(name, [name]).append(f"{rounded(1000 * np.median(seconds))} ms")
    publish("projections", table(("set", *(f"n = {n:,}" for n in DIMENSIONS)), rows.values()), options.write)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
