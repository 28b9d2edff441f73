"""What 10 n earlier results save: python -m benchmarks.experiments.earlier [NAME ...]

It counts the new evaluations until the gap is a hundredth of the best earlier one's, given all of them or that alone.
"""

import sys

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.experiments.problems import draw
from clarsta_core import Box, Optimizer, Parameters, Problem

DIMENSIONS, SEEDS, FACTOR = (3, 5, 8, 12), 5, 100
TUNED_ON = ("quadratic", "narrow", "quartic", "quartic-edge", "log-cosh", "exponential", "valley", "bump", "wavy")
HELD_OUT = ("cone", "coupled-quartic", "bent", "lorentzian", "skewed-yield", "cone-edge")


def evaluations(name: str, n: int, seed: int, knows_all: bool) -> int:
    """A run that ends short of the goal counts as the whole budget."""
    problem = draw(name, n, seed)
    earlier = problem.spread(np.random.default_rng(seed), 10 * n)
    gaps = np.array([problem.gap(x) for x in earlier])
    parameters = Parameters(seed=seed, target_value=7 + gaps.min() / FACTOR)
    optimizer = Optimizer(Problem(n, [Box(problem.lower, problem.upper)]), parameters)
    given = slice(None) if knows_all else [gaps.argmin()]
    optimizer.add_points(earlier[given], 7 + gaps[given])
    while points := optimizer.ask():
        optimizer.tell([7 + problem.gap(x) for x in points])
    return optimizer.evaluations if optimizer.stop_reason == "target" else 100 * (n + 1)


def main() -> None:
    print(f"Median evaluations with all / with the best, over {SEEDS} seeds; the median of the runs' ratios")
    print(f"{'problem':16}", *(f"{f'n = {n}':>10}" for n in DIMENSIONS), " ratio")
    for name in sys.argv[1:] or TUNED_ON + HELD_OUT:
        runs = [(n, seed, knows_all) for n in DIMENSIONS for seed in range(SEEDS) for knows_all in (True, False)]
        counts = np.reshape([evaluations(name, *run) for run in runs], (len(DIMENSIONS), SEEDS, 2))
        cells = [f"{f'{taught:.0f} / {plain:.0f}':>10}" for taught, plain in np.median(counts, axis=1)]
        print(f"{name:16}", *cells, f"{np.median(counts[..., 0] / counts[..., 1]):6.2f}", flush=True)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
