"""Problems in a box, each drawn from a seed. A shape takes the offset from its optimum, in widths of the box."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from clarsta_core.rounds import Vector

Shape = Callable[[Vector], float]


@dataclass
class Experiment:
    """`gap` is the true value's distance from the optimum, which is 0."""

    lower: Vector
    upper: Vector
    optimum: Vector
    shape: Shape

    def gap(self, x: Vector) -> float:
        return float(self.shape((x - self.optimum) / (self.upper - self.lower)))

    def spread(self, rng: np.random.Generator, count: int) -> Vector:
        return rng.uniform(self.lower, self.upper, (count, len(self.lower)))


def _coupling(rng: np.random.Generator, n: int, condition: float) -> Vector:
    return np.geomspace(1, condition, n)[:, None] ** 0.5 * np.linalg.qr(rng.normal(size=(n, n)))[0] / condition**0.25


def _rosenbrock(x: Vector) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def _shapes(rng: np.random.Generator, n: int) -> dict[str, Shape]:
    mild, harsh, weights = _coupling(rng, n, 10), _coupling(rng, n, 300), rng.uniform(0.5, 2, n)
    signs, few = rng.choice([-1.0, 1.0], n), np.where(rng.permutation(n) < (n + 1) // 2, 1.0, 0.1)

    def square(d: Vector, matrix: Vector = mild) -> float:
        return float(np.sum((matrix @ d) ** 2))

    def lopsided(d: Vector) -> float:
        return float(np.sum(np.expm1(d) - d))

    return {
        "quadratic": square,
        "narrow": lambda d: square(d, harsh),
        "quartic": lambda d: square(d) + 3 * float(weights @ d**4),
        "log-cosh": lambda d: float(np.log(np.cosh(3 * mild @ d)).sum()),
        "exponential": lambda d: lopsided(2 * mild @ d),
        "valley": lambda d: _rosenbrock(1 + 3 * d),
        "bump": lambda d: -np.expm1(-square(d) * 15 / n),
        "peak": lambda d: -np.expm1(-float(weights @ d**2) * 30 / n),
        "few-matter": lambda d: -np.expm1(-square(few * d) * 20 / n),
        "wavy": lambda d: square(d) + 0.02 * float(np.sum(1 - np.cos(8 * d))),
        # No constant was tuned on these.
        "cone": lambda d: np.sqrt(1 + 10 * square(d)) - 1,
        "coupled-quartic": lambda d: square(d) + 2 * float(np.sum((harsh @ d) ** 4)) / n,
        "bent": lambda d: float(weights @ (d + 0.6 * signs * np.roll(d, 1) ** 2) ** 2),
        "lorentzian": lambda d: 1 - 1 / (1 + square(d) * 30 / n),
        "skewed-yield": lambda d: -np.expm1(-lopsided(3 * signs * d) * 3 / n - 0.5 * square(d)),
    }


def draw(name: str, n: int, seed: int) -> Experiment:
    """Each variable has a unit of its own. Under a name that ends in "-edge", a third of them end on a bound."""
    rng = np.random.default_rng([zlib.crc32(name.encode()), n, seed])
    widths = 10 ** rng.uniform(-3, 3, n)
    lower, place = widths * rng.uniform(-1, 2, n), rng.uniform(0.15, 0.85, n)
    shape = _shapes(rng, n)[name.removesuffix("-edge")]
    if not name.endswith("-edge"):
        return Experiment(lower, lower + widths, lower + place * widths, shape)
    pressed = rng.permutation(n) < max(n // 3, 1)
    optimum = lower + np.where(pressed, 0.0, place) * widths
    return Experiment(lower, lower + widths, optimum, lambda d: shape(d) + 0.3 * float(d[pressed].sum()))
