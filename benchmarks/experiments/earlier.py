"""What 10 n earlier results save: python -m benchmarks.experiments.earlier [NAME ...]

It counts the new evaluations until the gap is a hundredth of the best earlier one's, given all of them or that alone.
"""

import argparse
from itertools import product

import numpy as np

from benchmarks.command import parse, process_pool, refuse_unknown
from benchmarks.experiments.problems import draw
from benchmarks.figures import publish, table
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=TUNED_ON + HELD_OUT)
    options = parse(parser, fixed=["names"])
    names = options.names
    refuse_unknown(parser, names, TUNED_ON + HELD_OUT)
    runs = product(names, DIMENSIONS, range(SEEDS), (True, False))
    with process_pool() as pool:
        counts = np.reshape([*pool.map(evaluations, *zip(*runs, strict=True))], (len(names), len(DIMENSIONS), SEEDS, 2))
    ratios, columns = counts[..., 0] / counts[..., 1], [f"n = {n}" for n in DIMENSIONS]

    def both(medians: np.ndarray) -> list[str]:
        return [f"{taught:.0f} / {plain:.0f}" for taught, plain in medians]

    rows = [
        (name, *both(np.median(own, axis=1)), f"{np.median(ratio):.2f}")
        for name, own, ratio in zip(names, counts, ratios, strict=True)
    ]
    print(table(("problem", *columns, "ratio"), rows), end="\n\n")
    summary = [
        ("evaluations, given all / the best", *both(np.median(counts, axis=(0, 2)))),
        ("their ratio", *(f"{each:.2f}" for each in np.median(ratios, axis=(0, 2)))),
        ("on the worst shape", *(f"{each:.2f}" for each in np.median(ratios, axis=2).max(axis=0))),
    ]
    publish("earlier", table(("medians", *columns), summary), options.write)


if __name__ == "__main__":
    main()
