"""Problems with many optima: twelve of BBOB's functions, loaded from `coco-experiment`, and ones of our own."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from benchmarks.problems.problem import Objective, Problem

BBOB_FUNCTIONS, BBOB_DIMENSIONS = (3, 4, *range(15, 25)), (2, 5, 10)
BBOB_ACCURACIES = 10.0, 1.0, 1e-3  # above the optimum
OWN_DIMENSIONS = 3, 6


class RuggedProblem(Problem):
    @property
    def budget(self) -> int:
        return 300 * (self.dimension + 1)


def bbob_names() -> list[str]:
    return [f"f{function}-n{n}" for function in BBOB_FUNCTIONS for n in BBOB_DIMENSIONS]


def bbob_problem(name: str) -> RuggedProblem:
    """Its first instance, from a random start."""
    import cocoex

    function, n = (int(part[1:]) for part in name.split("-"))
    source = cocoex.BareProblem("bbob", function, n, 1)
    x0 = np.random.default_rng([function, n, 1]).uniform(-4, 4, n)
    problem = RuggedProblem(name, lambda x: float(source(x)), x0, bounds=(-5, 5), optimum=source.best_value())
    problem.levels = [problem.optimum + accuracy for accuracy in BBOB_ACCURACIES]
    return problem


# Each of these takes the offset from its global minimum of 0, in widths of the box.


def ackley(n: int, rng: Generator) -> Objective:
    turn = 20 * rotation(n, rng)
    return lambda z: (
        20
        + np.e
        - 20 * np.exp(-0.2 * np.sqrt(np.mean((turn @ z) ** 2)))
        - np.exp(np.mean(np.cos(2 * np.pi * turn @ z)))
    )


def levy(n: int, rng: Generator) -> Objective:
    def objective(z: np.ndarray) -> float:
        w = 5 * z
        inner = np.sum(w[:-1] ** 2 * (1 + 10 * np.sin(np.pi * w[1:]) ** 2))
        return 10 * np.sin(np.pi * w[0]) ** 2 + inner + w[-1] ** 2

    return objective


def wells(n: int, rng: Generator) -> Objective:
    """Twelve smooth wells of different depths and shapes."""
    centers = np.vstack((np.zeros(n), rng.uniform(-0.6, 0.6, (11, n))))
    depths, shapes = (
        np.append(1.0, rng.uniform(0.3, 0.9, 11)),
        [rotation(n, rng) * rng.uniform(2, 6, n) for _ in centers],
    )
    return lambda z: (
        1 - max(d / (1 + np.sum((s @ (z - c)) ** 2)) for c, d, s in zip(centers, depths, shapes, strict=True))
    )


def tones(n: int, rng: Generator) -> Objective:
    """The misfit of sines with unknown amplitudes, frequencies and phases."""
    times, truth = np.linspace(0, 1, 50), rng.uniform((1, 25, 0), (2, 45, 6), (n // 3, 3))

    def signal(z: np.ndarray) -> np.ndarray:
        amplitudes, frequencies, phases = (truth + z.reshape(-1, 3) * (2, 30, 6)).T
        return np.sin(np.outer(times, frequencies) + phases) @ amplitudes

    return lambda z: np.sum((signal(z) - signal(np.zeros(n))) ** 2)


def griewank(n: int, rng: Generator) -> Objective:
    turn = 60 * rotation(n, rng)
    return lambda z: 1 + np.sum((turn @ z) ** 2) / 400 - np.prod(np.cos(turn @ z / np.sqrt(np.arange(1, n + 1))))


def rings(n: int, rng: Generator) -> Objective:
    """A cone with ripples around its tip."""
    widths = rng.uniform(4, 10, n)
    return lambda z: 1 - np.cos(2 * np.pi * np.linalg.norm(widths * z)) + 0.3 * np.linalg.norm(widths * z)


def double_wells(n: int, rng: Generator) -> Objective:
    """Two minima along each of n turned axes."""
    turn = 4 * rotation(n, rng)
    return lambda z: np.sum((turn @ z) ** 2 * ((turn @ z - 1.2) ** 2 + 0.1))


def rippled_valley(n: int, rng: Generator) -> Objective:
    turn, weights, waves = rotation(n, rng), np.geomspace(1, 100, n), rng.normal(0, 25, (2 * n, n))
    return lambda z: 10 * weights @ (turn @ z) ** 2 + np.sum(1 - np.cos(waves @ z))


DEVELOPED_WITH, UNSEEN = (ackley, levy, wells, tones), (griewank, rings, double_wells, rippled_valley)


def own_rugged_problems() -> list[Problem]:
    return [_in_odd_units(make, n, index) for index, make in enumerate(DEVELOPED_WITH + UNSEEN) for n in OWN_DIMENSIONS]


def rotation(n: int, rng: Generator) -> np.ndarray:
    return np.linalg.qr(rng.normal(size=(n, n)))[0]


def _in_odd_units(make: Callable[[int, Generator], Objective], n: int, index: int) -> Problem:
    """The optimum lies anywhere in a box whose sides differ by powers of ten."""
    rng = np.random.default_rng([3, index, n])
    shape, widths, size = make(n, rng), 10 ** rng.uniform(-2, 3, n), 10 ** rng.uniform(-3, 3)
    lower = widths * rng.uniform(-2, 2, n)
    best, x0 = lower + widths * rng.uniform(0.1, 0.9, (2, n))
    name = f"{make.__name__.replace('_', '-')}-n{n}"
    return RuggedProblem(
        name, lambda x: size * (1 + float(shape((x - best) / widths))), x0, bounds=(lower, lower + widths), optimum=size
    )
