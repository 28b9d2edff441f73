"""The held-out set: other problems of the standard set's kinds, with shuffled variables and irregular starts.

It shows whether a rule that helps on the standard set is good in general. Every optimum is known in closed form, is
planted (see `planted`), or belongs to a convex problem on a box and is computed from the gradient.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy import sparse

from benchmarks.problems.problem import Problem


def planted(
    name: str, convex: Callable, x0: np.ndarray, solution: np.ndarray, normal: np.ndarray, **feasible_set: Any
) -> Problem:
    """Tilts a convex function so that `solution` is its minimizer, given an outward `normal` of the set there."""
    tiny = 1e-30  # a complex step gives derivatives to full precision
    slope = np.array([convex(solution + 1j * tiny * unit).imag / tiny for unit in np.eye(len(x0))]) + normal

    def objective(x: np.ndarray) -> float:
        return float(convex(x) - slope @ x)

    return Problem(name, objective, x0, optimum=objective(solution), **feasible_set)


def powell_chain(n: int, rng: Generator) -> Problem:
    """Powell's singular function on overlapping groups of four, moved off the origin."""
    center = rng.uniform(-1, 1, n)

    def objective(x: np.ndarray) -> float:
        y = x - center
        a, b, c, d = y[:-3:2], y[1:-2:2], y[2:-1:2], y[3::2]
        return float(np.sum((a + 10 * b) ** 2 + 5 * (c - d) ** 2 + (b - 2 * c) ** 4 + 10 * (a - d) ** 4))

    return Problem("powell-chain-box", objective, rng.uniform(-2, 2, n), bounds=(-4, 5), optimum=0.0)


def beale_pairs(n: int, rng: Generator) -> Problem:
    """Curved valleys, one for each pair of variables; not convex."""

    def objective(x: np.ndarray) -> float:
        a, b = x[:-1:2], x[1::2]
        return float(sum(np.sum((c - a * (1 - b**k)) ** 2) for k, c in enumerate((1.5, 2.25, 2.625), 1)))

    return Problem("beale-pairs-ball", objective, rng.uniform(0.2, 0.9, n), ball=(1, 1.6 * np.sqrt(n)), optimum=0.0)


def cauchy_chain(n: int, rng: Generator) -> Problem:
    """Cauchy's loss on a triangular system. It starts where the curvature is negative, and has one stationary point."""
    center = rng.uniform(-1, 1, n)

    def objective(x: np.ndarray) -> float:
        y = np.pad(x - center, (0, 2))
        return float(np.sum(np.log1p((2 * y[:-2] + 1.2 * np.sin(y[1:-1]) - 0.5 * y[2:]) ** 2) - 1))

    return Problem("cauchy-chain-box", objective, rng.uniform(-2, 2, n), bounds=(-4, 4), optimum=-float(n))


def surface(n: int, rng: Generator) -> Problem:
    """A soap film on a square grid, draped over a bump."""
    side = int(np.sqrt(n))
    row, column = np.divmod(np.arange(n), side)
    across = side * (sparse.diags_array([(column[1:] > 0) * 1.0], offsets=[1]) - sparse.eye_array(n)).tocsr()
    down = side * (sparse.eye_array(n, k=side) - sparse.eye_array(n)).tocsr()
    bump = 0.3 - 3 * ((row / side - 0.4) ** 2 + (column / side - 0.45) ** 2)

    def area(x: np.ndarray) -> np.ndarray:
        return np.sqrt(1 + (across @ x) ** 2 + (down @ x) ** 2)

    return Problem(
        "surface-box",
        lambda x: float(area(x).mean()),
        np.maximum(bump, 0) + rng.uniform(0, 0.1, n),
        bounds=(np.maximum(bump, -1), 1),
        gradient=lambda x: (across.T @ (across @ x / area(x)) + down.T @ (down @ x / area(x))) / n,
    )


def deconvolution(n: int, rng: Generator) -> Problem:
    """Least squares for a blurred train of spikes, which may not be negative."""
    blur = np.exp(-0.5 * ((np.arange(n)[:, None] - np.arange(n)) / 1.5) ** 2)
    seen = blur @ (rng.exponential(2, n) * (rng.random(n) < 0.25)) + 0.1 * rng.normal(size=n)
    return Problem(
        "deconvolution-orthant",
        lambda x: float(np.sum((blur @ x - seen) ** 2) + 0.02 * x @ x),
        rng.uniform(0, 1, n),
        bounds=(0, np.inf),
        gradient=lambda x: 2 * blur @ (blur @ x - seen) + 0.04 * x,
    )


def saturating_fit(n: int, rng: Generator) -> Problem:
    """Dense nonlinear least squares with an exact fit; not convex."""
    inputs = rng.normal(size=(2 * n, n)) * np.logspace(0.3, -0.7, n) / np.sqrt(n)
    seen = np.tanh(inputs @ rng.uniform(-2, 2, n))

    def objective(x: np.ndarray) -> float:
        return float(np.sum((np.tanh(inputs @ x) - seen) ** 2))

    return Problem("saturating-fit-box", objective, rng.uniform(-0.5, 0.5, n), bounds=(-3, 3), optimum=0.0)


def rotated_softabs(n: int, rng: Generator) -> Problem:
    """Dense, nearly linear far from its minimum, against a halfspace that binds."""
    rotation = np.linalg.qr(rng.normal(size=(n, n)))[0] * np.logspace(0, 1, n)
    normal, solution = rng.normal(size=n) / np.sqrt(n), rng.normal(size=n)
    x0 = solution + 0.5 * rng.normal(size=n)
    x0 -= (normal @ (x0 - solution) + 1) * normal / (normal @ normal)
    return planted(
        "rotated-softabs-halfspace",
        lambda x: np.sum(np.sqrt(1 + ((x - solution) @ rotation) ** 2)),
        x0,
        solution,
        2 * normal,
        rows=(normal[None], -np.inf, normal @ solution),
    )


def banded_quartic(n: int, rng: Generator) -> Problem:
    """Each term couples five neighbours; no constraint at all."""

    def convex(x: np.ndarray) -> Any:
        return np.sum((3 - 4 * x) ** 2) + np.sum(np.convolve(x**2, [1, 2, 3, 4, 5], "valid") ** 2)

    return planted("banded-quartic-free", convex, rng.uniform(0.5, 1.5, n), rng.normal(0.2, 0.3, n), np.zeros(n))


def entropy(n: int, rng: Generator) -> Problem:
    """A distribution of high entropy with eight moments held near their targets; its weights span three decades."""
    features, solution = rng.normal(size=(8, n)), np.exp(1.2 * rng.normal(size=n))
    solution /= solution.sum()

    def convex(x: np.ndarray) -> Any:
        return (x + 1e-3 / n) @ np.log(x + 1e-3 / n) + 5 * np.sum((features @ (x - solution)) ** 2)

    simplex = {"bounds": (0, np.inf), "rows": (np.ones((1, n)), 1, 1)}
    return planted("entropy-simplex", convex, rng.dirichlet(np.full(n, 8.0)), solution, np.zeros(n), **simplex)


def monotone_fit(n: int, rng: Generator) -> Problem:
    """A robust fit of a rising curve; two thirds of the order constraints bind."""
    rises = rng.exponential(size=n) * (np.arange(n) % 3 == 0)
    solution = np.cumsum(rises) / rises.sum()
    order = sparse.diags_array([1.0, -1.0], offsets=[0, 1], shape=(n - 1, n))
    seen, weights = solution + 0.1 * rng.normal(size=n), rng.uniform(0.3, 3, n)
    return planted(
        "monotone-fit-ordered",
        lambda x: weights @ np.sqrt(0.25 + (x - seen) ** 2),
        np.sort(rng.uniform(0.3, 0.6, n)),
        solution,
        order.T @ (rng.uniform(0, 0.2, n - 1) * (rises[1:] == 0)),
        bounds=(-0.5, 1.5),
        rows=(order, -np.inf, 0),
    )


def poisson(n: int, rng: Generator) -> Problem:
    """A regression on counts, where a ball and a fifth of the bounds bind."""
    data = rng.normal(size=(2 * n, n)) * np.logspace(0.2, -0.5, n) / np.sqrt(n)
    solution = np.clip(0.8 * rng.normal(size=n), -1, 1)
    return planted(
        "poisson-box-ball",
        lambda x: np.sum(np.exp(data @ x)),
        rng.uniform(-0.2, 0.2, n),
        solution,
        0.2 * solution + rng.uniform(0, 0.5, n) * np.trunc(solution),
        bounds=(-1, 1),
        ball=(0, np.linalg.norm(solution)),
    )


def traffic(n: int, rng: Generator) -> Problem:
    """Each group of five routes carries a fixed demand over shared, congested roads; many routes end unused."""
    groups = sparse.csr_array((np.ones(n), (np.minimum(np.arange(n) // 5, n // 5 - 1), np.arange(n))))
    roads = (rng.random((n // 2, n)) < 6 / n) * 1.0
    solution = rng.uniform(0.5, 2, n) * ((rng.random(n) < 0.5) | (np.arange(n) % 5 == 0))
    x0 = rng.uniform(0.5, 1, n)
    x0 *= groups.T @ (groups @ solution / (groups @ x0))
    return planted(
        "traffic-equalities",
        lambda x: np.sum((roads @ x / 4) ** 4) + 0.1 * x @ x,
        x0,
        solution,
        -rng.uniform(0, 1, n) * (solution == 0),
        bounds=(0, np.inf),
        rows=(groups, groups @ solution, groups @ solution),
    )


def production(n: int, rng: Generator) -> Problem:
    """Ranges from 0.0001 to 10,000 that do not hold the origin, and five capacities of which three bind."""
    units, usage = 10.0 ** rng.uniform(-4, 4, n), rng.uniform(size=(5, n))
    level = np.clip(rng.normal(2, 0.7, n), 1, 3)
    normal = rng.uniform(0.1, 0.5, 3) @ usage[:3] + rng.uniform(0, 1, n) * np.trunc(level - 2)
    return planted(
        "production-units-polytope",
        lambda x: np.sum(4 * units / x) + np.sum(np.diff(x / units) ** 2),
        rng.uniform(1, 1.4, n) * units,
        level * units,
        normal / units,
        bounds=(units, 3 * units),
        rows=(usage / units, -np.inf, usage @ level * [1, 1, 1, 1.05, 1.05]),
    )


def few_strong(n: int, rng: Generator) -> Problem:
    """Six variables lie along a cubic valley; the others hardly matter."""
    center = rng.uniform(-0.5, 0.5, n - 6)

    def objective(x: np.ndarray) -> float:
        valley = 30 * np.sum((x[1:6] - x[:5] ** 3) ** 2) + np.sum((1 - x[:6]) ** 2)
        return float(valley + 1e-3 * np.mean((x[6:] - center) ** 2))

    return Problem("few-strong-box", objective, rng.uniform(0, 0.6, n), bounds=(-1.5, 2), optimum=0.0)


def hidden_wood(n: int, rng: Generator) -> Problem:
    """Wood's function of four hidden directions, on top of a constant."""
    basis, x0 = np.linalg.qr(rng.normal(size=(n, 4)))[0], rng.uniform(-0.3, 0.3, n)

    def objective(x: np.ndarray) -> float:
        a, b, c, d = (x - x0) @ basis + [0.2, -0.8, -0.1, 0.9]
        valleys = 100 * (b - a**2) ** 2 + (1 - a) ** 2 + 90 * (d - c**2) ** 2 + (1 - c) ** 2
        return float(0.5 + valleys + 10 * (b + d - 2) ** 2 + 0.1 * (b - d) ** 2)

    return Problem("hidden-wood-ball", objective, x0, ball=(0, np.linalg.norm(x0) + 3), optimum=0.5)


MAKERS = (
    *(powell_chain, beale_pairs, cauchy_chain, surface, deconvolution, saturating_fit, rotated_softabs),
    *(banded_quartic, entropy, monotone_fit, poisson, traffic, production, few_strong, hidden_wood),
)


def held_out_problems(n: int) -> list[Problem]:
    """Fifteen problems in n >= 8 variables."""
    generators = (np.random.default_rng([2, index]) for index in range(len(MAKERS)))
    return [make(n, rng).shuffled(rng) for make, rng in zip(MAKERS, generators, strict=True)]
