"""Design problems of our own, of any size from 10 variables up, each with ten limits on outputs of which some bind.

The gradients serve only to find the optimum.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import linalg, special

from benchmarks.problems.limits import LimitedProblem

LIMITS = 10


def beam(n: int, rng: Generator) -> LimitedProblem:
    """The mass in kg of a steel cantilever of 5 m, by the depths of its segments in mm. It starts too thin.

    Each output is the deflection in mm under a load at one of ten places.
    """
    length, width, modulus, density = 5000.0, 60.0, 2.1e5, 7.85e-6
    middles, places = (np.arange(n) + 0.5) * length / n, np.linspace(0.19, 1, LIMITS) * length
    loads = 4e3 * (length / places) ** 1.5
    flexibility = loads[:, None] * np.maximum(places[:, None] - middles, 0) ** 2 * 12 / (modulus * width) * length / n
    masses = np.full(n, density * width * length / n)
    limits = flexibility.sum(axis=1) / 180.0**3 * np.array([0.3, 0.24, 0.5, 0.6, 0.43, 0.8, 0.9, 0.7, 1.1, 0.97])
    return LimitedProblem(
        "beam",
        lambda x: float(masses @ x),
        lambda x: flexibility @ x**-3.0,
        _as_typed(limits),
        np.full(n, 120.0),
        bounds=(50, 400),
        gradient=lambda x: masses,
        jacobian=lambda x: -3 * flexibility * x**-4.0,
    )


def quadratics(n: int, rng: Generator) -> LimitedProblem:
    """Convex quadratics with dense Hessians, in units from 0.1 to 1000. It has no bounds, and starts within the limits.

    Each Hessian is a diagonal and a part of rank 12, which keeps an evaluation cheap.
    """
    diagonals = np.exp(rng.uniform(-1.5, 1.5, (LIMITS + 1, n))) / n
    factors, centers = rng.normal(size=(LIMITS + 1, 12, n)) * 2 / n, 0.4 * rng.normal(size=(LIMITS + 1, n))
    centers[0] *= 4
    units = np.append(10, rng.permutation(np.geomspace(0.1, 1000, LIMITS)))

    def values(x: np.ndarray, rows: slice) -> np.ndarray:
        moves = x - centers[rows]
        dense = (factors[rows] @ moves[:, :, None])[:, :, 0]
        return units[rows] * ((diagonals[rows] * moves**2).sum(axis=1) + (dense**2).sum(axis=1))

    def slopes(x: np.ndarray) -> np.ndarray:
        moves = x - centers
        dense = np.einsum("kr,kri->ki", np.einsum("kri,ki->kr", factors, moves), factors)
        return 2 * units[:, None] * (diagonals * moves + dense)

    x0, first, rest = np.zeros(n), slice(1), slice(1, None)
    return LimitedProblem(
        "quadratics",
        lambda x: float(values(x, first)[0]),
        lambda x: values(x, rest),
        _as_typed(values(x0, rest) * np.linspace(2, 3.5, LIMITS)),
        x0,
        gradient=lambda x: slopes(x)[0],
        jacobian=lambda x: slopes(x)[1:],
    )


def chain(n: int, rng: Generator) -> LimitedProblem:
    """A chain of curved valleys, which is not convex, in a box. It starts beyond the limits.

    Each output is the mean square of one of ten overlapping stretches.
    """
    wanted, windows = rng.uniform(0.7, 1.3, n), _windows(n, 0.08)

    def objective(x: np.ndarray) -> float:
        return float(8 * np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((x - wanted) ** 2))

    def gradient(x: np.ndarray) -> np.ndarray:
        links = 16 * (x[1:] - x[:-1] ** 2)
        return 2 * (x - wanted) + np.append(0, links) - np.append(2 * x[:-1] * links, 0)

    return LimitedProblem(
        "chain",
        objective,
        lambda x: windows @ x**2,
        [0.02, 0.3, 0.03, 0.015, 0.5, 0.4, 0.025, 0.2, 0.02, 1.2],
        rng.uniform(-0.8, -0.2, n),
        bounds=(-2, 2),
        gradient=gradient,
        jacobian=lambda x: 2 * windows * x,
    )


def gates(n: int, rng: Generator) -> LimitedProblem:
    """A circuit's power against the delays of ten paths: a geometric program in logarithms, so each is a log-sum-exp.

    The variables are the logarithms of the gates' sizes. It has no bounds, and starts too slow.
    """
    powers, driven = rng.normal(0, 0.7, n) + np.log(40 / n), rng.permutation(n)
    on_path = (rng.random((LIMITS, n)) < 0.25) | (np.arange(n) % 5 == np.arange(LIMITS)[:, None])
    on_path[:, :LIMITS] |= np.eye(LIMITS, dtype=bool)  # no path is empty
    efforts = on_path * rng.uniform(0.5, 2, n) * 50 / on_path.sum(axis=1, keepdims=True)
    wires = rng.uniform(1, 6, n)

    def delays(x: np.ndarray) -> np.ndarray:
        return efforts @ ((np.exp(x[driven]) + wires) * np.exp(-x))

    def jacobian(x: np.ndarray) -> np.ndarray:
        slopes = -efforts * (np.exp(x[driven]) + wires) * np.exp(-x)
        slopes[:, driven] += efforts * np.exp(x[driven] - x)
        return slopes / delays(x)[:, None]

    return LimitedProblem(
        "gates",
        lambda x: float(np.log(np.exp(powers + x).sum())),
        lambda x: np.log(delays(x)),
        _as_typed(np.log(delays(np.ones(n))) + np.linspace(-0.2, 0.3, LIMITS)),
        np.zeros(n),
        gradient=lambda x: special.softmax(powers + x),
        jacobian=jacobian,
    )


def keep_out(n: int, rng: Generator) -> LimitedProblem:
    """The settings nearest to wanted ones that keep clear of ten resonances, so the limits are not convex.

    Each output is a response, which falls with the distance from its resonance. It has no bounds, and starts clear.
    """
    wanted, weights = rng.normal(size=n), np.exp(rng.uniform(-1.5, 1.5, n)) * 100 / n
    centers = wanted + 0.5 * rng.normal(size=(LIMITS, n))
    widths = np.exp(rng.uniform(-1, 1, (LIMITS, n))) / n

    def responses(x: np.ndarray) -> np.ndarray:
        return 10 / (0.1 + (widths * (x - centers) ** 2).sum(axis=1))

    return LimitedProblem(
        "keep-out",
        lambda x: float(weights @ (np.sqrt(1 + (x - wanted) ** 2) - 1)),
        responses,
        _as_typed(responses(wanted) * np.linspace(0.65, 1.05, LIMITS)),
        np.zeros(n),
        gradient=lambda x: weights * (x - wanted) / np.sqrt(1 + (x - wanted) ** 2),
        jacobian=lambda x: -(responses(x)[:, None] ** 2) / 5 * widths * (x - centers),
    )


def cooling(n: int, rng: Generator) -> LimitedProblem:
    """The cost of cooling a heated rail, by the heat transfer along it in W/(m K). It starts cool, and bounds bind.

    Each output is the temperature in °C at one of ten sensors, from a solution of the heat equation.
    """
    sensors, prices, conduction = _windows(n, 0.02), rng.uniform(0.8, 1.25, n) / n, 0.02 * n**2
    heat = np.array([900, 200, 60, 1200, 500, 40, 100, 1000, 150, 600]) @ _windows(n, 0.04) * n / LIMITS
    neighbours = np.r_[1, np.full(n - 2, 2), 1]

    def solved(x: np.ndarray, sources: np.ndarray) -> np.ndarray:
        bands = np.array([np.full(n, -conduction), conduction * neighbours + x, np.full(n, -conduction)])
        return linalg.solve_banded((1, 1), bands, sources, check_finite=False)

    return LimitedProblem(
        "cooling",
        lambda x: float(prices @ (x + x**2 / 20)),
        lambda x: 25 + sensors @ solved(x, heat),
        [85, 85, 70, 85, 85, 70, 70, 85, 85, 70],
        np.full(n, 30.0),
        bounds=(1, 60),
        gradient=lambda x: prices * (1 + x / 10),
        jacobian=lambda x: -solved(x, sensors.T).T * solved(x, heat),
    )


MAKERS: tuple[Callable[[int, Generator], LimitedProblem], ...] = (beam, quadratics, chain, gates, keep_out, cooling)


def limited_problems(n: int) -> list[LimitedProblem]:
    return [maker(n, np.random.default_rng([n, number])) for number, maker in enumerate(MAKERS)]


def _windows(n: int, width: float) -> np.ndarray:
    """Ten rows of weights, each a bell about its own part of the variables."""
    offsets = (np.arange(n) + 0.5) / n - (np.arange(LIMITS)[:, None] + 0.5) / LIMITS
    bells = np.exp(-((offsets / width) ** 2) / 2)
    return bells / bells.sum(axis=1, keepdims=True)


def _as_typed(limits: np.ndarray) -> list[float]:
    """With three digits, so that an output which is printed to six can equal its limit."""
    return [float(f"{limit:.3g}") for limit in limits]
