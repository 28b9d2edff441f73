"""Random sets with a known point, and a check of feasibility that shares no code with the core."""

from typing import NamedTuple

import numpy as np
from hypothesis import settings, strategies
from scipy import sparse

from clarsta_core import Ball, Box, Linear

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=60)
seeds = strategies.integers(0, 2**32)


class RandomSet(NamedTuple):
    dimension: int
    constraints: list
    inside: np.ndarray
    unit: np.ndarray


def random_set(rng, dimensions=(1, 2, 3, 5, 8, 15)):
    """Any mix of a box, rows and balls: of any size, some narrow, some with many sides through the known point."""
    n = int(rng.choice(dimensions))
    size, mixed = rng.choice([1, 1, 1e-8, 1e4]), rng.random() < 0.25
    unit = size * 10 ** rng.uniform(-2 * mixed, 2 * mixed, n)
    inside = unit * rng.normal(size=n) * rng.choice([0, 1, 30])
    widths = [0, 1, 1, 1] if rng.random() < 0.4 else [1, 1, 1, 1e-3]

    def sides(middle, unit):
        below, above = rng.choice([*widths, np.inf], (2, len(middle))) * rng.uniform(0.1, 1, (2, len(middle)))
        return middle - unit * below, middle + unit * above

    constraints = [Box(*sides(inside, unit))] if rng.random() < 0.8 else []
    if count := rng.choice([0, 1, 2, n // 2 + 1, 2 * n]):
        matrix = (rng.integers(-2, 3, (count, n)) if rng.random() < 0.5 else rng.normal(size=(count, n))) / unit
        constraints.append(Linear(matrix, *sides(matrix @ inside, 1)))
    for _ in range(0 if mixed else rng.choice([0, 0, 0, 1, 1, 2])):
        offset = unit * rng.normal(size=n)
        constraints.append(Ball(inside + offset, np.linalg.norm(offset) + size * rng.uniform(0.01, 1)))
    return RandomSet(n, constraints, inside, unit)


def violation(constraints, points):
    """The distance to the farthest row or ball that a point, or any of several, breaks; infinite for a bound."""
    xs, worst = np.atleast_2d(points), 0.0
    assert xs.size and np.isfinite(xs).all()
    for constraint in constraints:
        if isinstance(constraint, Ball):
            worst = max(worst, max(np.linalg.norm(x - constraint.center) for x in xs) - constraint.radius)
            continue
        lower = -np.inf if constraint.lower is None else constraint.lower
        upper = np.inf if constraint.upper is None else constraint.upper
        if isinstance(constraint, Box):
            worst = max(worst, 0.0 if ((lower <= xs) & (xs <= upper)).all() else np.inf)
        else:
            matrix = sparse.csr_array(constraint.matrix)
            rows, lengths = (matrix @ xs.T).T, np.maximum(np.sqrt(matrix.power(2).sum(axis=1)), 1e-300)
            worst = max(worst, (np.maximum(np.maximum(lower - rows, rows - upper), 0) / lengths).max())
    return worst


def differences(n):
    """The rows x[i + 1] − x[i]."""
    return sparse.diags_array([-np.ones(n - 1), np.ones(n - 1)], offsets=[0, 1], shape=(n - 1, n), format="csr")


def onto_simplex(x):
    descending = np.sort(x)[::-1]
    levels = (np.cumsum(descending) - 1) / np.arange(1, len(x) + 1)
    return np.maximum(x - levels[descending > levels][-1], 0)


def onto_unit_ball(x):
    return x / max(np.linalg.norm(x), 1)
