"""Problems with one optimum, on which a global search can only lose."""

import numpy as np

from benchmarks.problems.problem import Objective, Problem
from benchmarks.problems.rugged import rotation
from benchmarks.problems.standard import standard_problems

DIMENSIONS = 2, 5, 10, 30
STANDARD_DIMENSIONS = 12, 100
WITH_MANY_OPTIMA = ("trigonometric",)

SHAPES: dict[str, Objective] = {
    "sphere": lambda z: z @ z,
    "ellipsoid": lambda z: np.geomspace(1, 1e4, len(z)) @ z**2,
    "bent-cigar": lambda z: z[0] ** 2 + 1e3 * np.sum((z[1:] - 0.1 * z[0] ** 2) ** 2),
    "powers": lambda z: np.sum(abs(z) ** np.linspace(2, 6, len(z))),
    "sharp-ridge": lambda z: z[0] ** 2 + 10 * np.linalg.norm(z[1:]),
    "flat-tails": lambda z: np.log1p(np.linspace(1, 10, len(z)) @ z**2),
}


def one_optimum_problems() -> list[Problem]:
    turned = [_turned(name, n, index) for index, name in enumerate(SHAPES) for n in DIMENSIONS]
    standard = [each for n in STANDARD_DIMENSIONS for each in standard_problems(n)]
    standard = [each for each in standard if not each.name.startswith(WITH_MANY_OPTIMA)]
    for problem in standard:
        problem.name += f"-n{problem.dimension}"
    return turned + standard


def _turned(name: str, n: int, index: int) -> Problem:
    rng = np.random.default_rng([4, index, n])
    turn, (best, x0) = rotation(n, rng), rng.uniform(-4, 4, (2, n))
    return Problem(f"{name}-n{n}", lambda x: float(SHAPES[name](turn @ (x - best))), x0, bounds=(-5, 5), optimum=0.0)
