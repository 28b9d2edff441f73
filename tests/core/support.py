"""Objectives and a loop that the tests of the core share."""

import zlib

import numpy as np


def rosenbrock(x):
    return float(100 * np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((1 - x[:-1]) ** 2))


def ellipsoid(n, condition=30, seed=0):
    """A rotated quadratic with its minimum of 0 at the vector that is given too."""
    rng = np.random.default_rng(seed)
    rotation, center = np.linalg.qr(rng.normal(size=(n, n)))[0], rng.normal(size=n)
    weights = np.geomspace(1, condition, n)
    return (lambda x: float(weights @ (rotation @ (x - center)) ** 2)), center


def flaky(objective, noise=0.0, failures=0.05):
    """Noisy and failing, but the same for the same point."""

    def spoiled(x):
        rng = np.random.default_rng(zlib.crc32(x.tobytes()))
        return np.nan if rng.random() < failures else objective(x) * (1 + noise * rng.normal())

    return spoiled


def noisy(objective, absolute=0.0, relative=0.0):
    rng = np.random.default_rng(7)
    return lambda x: objective(x) * (1 + relative * rng.normal()) + absolute * rng.normal()


def solve(optimizer, objective, rounds=np.inf):
    """Runs to the end, or for so many rounds. Gives the points of each round."""
    seen = []
    while len(seen) < rounds and (points := optimizer.ask()):
        seen.append(list(points))
        optimizer.tell([objective(x) for x in points])
    return seen


def flat(rounds):
    return np.array([x for points in rounds for x in points])
