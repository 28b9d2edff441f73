"""The problems with bounds or linear constraints in Hock and Schittkowski's "Test examples for nonlinear programming
codes" (1981), by their numbers there. 105 is left out for the size of its data.
"""

import numpy as np
import pytest
from numpy import cos, exp, inf, log, pi, sin, sqrt

from clarsta_core import Box, Linear, Optimizer, Parameters, Problem


def rosenbrock(a, b):
    return 100 * (b - a**2) ** 2 + (1 - a) ** 2


def hs25(a, b, c):
    shares = 0.01 * np.arange(1, 100)
    return np.sum((exp(-((25 + (-50 * log(shares)) ** (2 / 3) - b) ** c) / a) - shares) ** 2)


def hs35(a, b, c):
    return 9 - 8 * a - 6 * b - 4 * c + 2 * a**2 + 2 * b**2 + c**2 + 2 * a * b + 2 * a * c


def hs38(a, b, c, d):
    coupling = 10.1 * ((b - 1) ** 2 + (d - 1) ** 2) + 19.8 * (b - 1) * (d - 1)
    return rosenbrock(a, b) + 90 * (d - c**2) ** 2 + (1 - c) ** 2 + coupling


def hs51(a, b, c, d, e):
    return (a - b) ** 2 + (b + c - 2) ** 2 + (d - 1) ** 2 + (e - 1) ** 2


def hs54(*x):
    y = (np.array(x) - [1e4, 1, 2e6, 10, 1e-3, 1e8]) / [8e3, 1, 7e6, 50, 0.05, 5e8]
    return -exp(-((y[0] ** 2 + 0.4 * y[0] * y[1] + y[1] ** 2) / 0.96 + y[2:] @ y[2:]) / 2)


def hs62(a, b, c):
    return -32.174 * (
        255 * log((a + b + c + 0.03) / (0.09 * a + b + c + 0.03))
        + 280 * log((b + c + 0.03) / (0.07 * b + c + 0.03))
        + 290 * log((c + 0.03) / (0.13 * c + 0.03))
    )


def hs76(a, b, c, d):
    return a**2 + 0.5 * b**2 + c**2 + 0.5 * d**2 - a * c + c * d - a - 3 * b + c - d


def hs86(*x):
    x = np.array(x)
    quadratic = [
        [30, -20, -10, 32, -10],
        [-20, 39, -6, -31, 32],
        [-10, -6, 10, -6, -10],
        [32, -31, -6, 39, -20],
        [-10, 32, -10, -20, 30],
    ]
    return x @ [-15, -27, -36, -18, -12] + x @ quadratic @ x + x**3 @ [4, 8, 10, 6, 2]


def hs110(*x):
    x = np.array(x)
    return np.sum(log(x - 2) ** 2 + log(10 - x) ** 2) - x.prod() ** 0.2


def hs112(*x):
    energies = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179]
    return x @ (energies + log(np.array(x) / sum(x)))


def hs118(*x):
    x = np.reshape(x, (5, 3))
    return np.sum(x @ [2.3, 1.7, 2.2] + x**2 @ [1e-4, 1e-4, 1.5e-4])


def hs119(*x):
    partners = [
        *([1, 4, 7, 8, 16], [2, 3, 7, 10], [3, 7, 9, 10, 14], [4, 7, 11, 15], [5, 6, 10, 12, 16], [6, 8, 15]),
        *([7, 11, 13], [8, 10, 15], [9, 12, 16], [10, 14], [11, 13], [12, 14], [13, 14], [14], [15], [16]),
    ]
    y = np.square(x) + x + 1
    return sum(y[i] * y[j - 1] for i, row in enumerate(partners) for j in row)


def equal(matrix, sides):
    return Linear(matrix, sides, sides)


ROWS_51 = [[1, 3, 0, 0, 0], [0, 0, 1, 1, -2], [0, 1, 0, 0, -1]]
ROWS_55 = [[1, 2, 0, 0, 5, 0], [1, 1, 1, 0, 0, 0], [0, 0, 0, 1, 1, 1], *np.hstack((np.eye(3), np.eye(3))).tolist()]
ROWS_86 = [
    *([-16, 2, 0, 1, 0], [0, -2, 0, 4, 2], [-3.5, 0, 2, 0, 0], [0, -2, 0, -4, -1], [0, -9, -2, 1, -2.8]),
    *([2, 0, -4, 0, 0], [-1, -1, -1, -1, -1], [-1, -2, -3, -2, -1], [1, 2, 3, 4, 5], [1, 1, 1, 1, 1]),
]
ROWS_112 = [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
ROWS_119 = np.hstack(
    (
        [
            [0.22, 0.2, 0.19, 0.25, 0.15, 0.11, 0.12, 0.13],
            [-1.46, 0, -1.3, 1.82, -1.15, 0, 0.8, 0],
            [1.29, -0.89, 0, 0, -1.16, -0.96, 0, -0.49],
            [-1.1, -1.06, 0.95, -0.54, 0, -1.78, -0.41, 0],
            [0, 0, 0, -1.43, 1.51, 0.59, -0.33, -0.43],
            [0, -1.72, -0.33, 0, 1.62, 1.24, 0.21, -0.26],
            [1.12, 0, 0, 0.31, 0, 0, 1.12, 0],
            [0, 0.45, 0.26, -1.1, 0.58, 0, -1.03, 0.1],
        ],
        np.eye(8) - 0.36 * np.outer(np.eye(8)[6], np.eye(8)[0]),
    )
)
SETS_44 = [
    Box(0),
    Linear(np.kron(np.eye(2), [[1, 2]]), None, 8),
    Linear([[4, 1, 0, 0], [3, 4, 0, 0], [0, 0, 2, 1], [0, 0, 1, 1]], None, [12, 12, 8, 5]),
]
SETS_118 = [
    Box([8, 43, 3] + [0] * 12, [21, 57, 16] + [90, 120, 60] * 4),
    Linear(np.eye(12, 15, 3) - np.eye(12, 15), -7, [6, 7, 6] * 4),
    Linear(np.kron(np.eye(5), np.ones(3)), [60, 50, 70, 85, 100]),
]

# The objective, the start, the constraints, and the values of the local minima.
PROBLEMS = {
    1: (rosenbrock, [-2, 1], [Box([-inf, -1.5])], [0]),
    2: (rosenbrock, [-2, 1], [Box([-inf, 1.5])], [0.0504261879, 4.9412293]),
    3: (lambda a, b: b + 1e-5 * (b - a) ** 2, [10, 1], [Box([-inf, 0])], [0]),
    4: (lambda a, b: (a + 1) ** 3 / 3 + b, [1.125, 0.125], [Box([1, 0])], [8 / 3]),
    5: (
        lambda a, b: sin(a + b) + (a - b) ** 2 - 1.5 * a + 2.5 * b + 1,
        [0, 0],
        [Box([-1.5, -3], [4, 3])],
        [-sqrt(3) / 2 - pi / 3],
    ),
    9: (lambda a, b: sin(pi * a / 12) * cos(pi * b / 16), [0, 0], [equal([[4, -3]], 0)], [-0.5]),
    21: (lambda a, b: 0.01 * a**2 + b**2 - 100, [-1, -1], [Box([2, -50], 50), Linear([[10, -1]], 10)], [-99.96]),
    24: (
        lambda a, b: ((a - 3) ** 2 - 9) * b**3 / (27 * sqrt(3)),
        [1, 0.5],
        [Box(0), Linear([[1 / sqrt(3), -1], [1, sqrt(3)]], 0, [inf, 6])],
        [-1],
    ),
    25: (hs25, [100, 12.5, 3], [Box([0.1, 0, 0], [100, 25.6, 5])], [0]),
    28: (lambda a, b, c: (a + b) ** 2 + (b + c) ** 2, [-4, 1, 1], [equal([[1, 2, 3]], 1)], [0]),
    35: (hs35, [0.5] * 3, [Box(0), Linear([[1, 1, 2]], None, 3)], [1 / 9]),
    36: (lambda a, b, c: -a * b * c, [10] * 3, [Box(0, [20, 11, 42]), Linear([[1, 2, 2]], None, 72)], [-3300]),
    37: (lambda a, b, c: -a * b * c, [10] * 3, [Box(0, 42), Linear([[1, 2, 2]], 0, 72)], [-3456]),
    38: (hs38, [-3, -1, -3, -1], [Box(-10, 10)], [0]),
    41: (lambda a, b, c, d: 2 - a * b * c, [2] * 4, [Box(0, [1, 1, 1, 2]), equal([[1, 2, 2, -1]], 0)], [52 / 27]),
    44: (lambda a, b, c, d: a - b - c + (b - a) * (c - d), [0] * 4, SETS_44, [-15, -13]),
    45: (lambda *x: 2 - np.prod(x) / 120, [2] * 5, [Box(0, [1, 2, 3, 4, 5])], [1]),
    48: (
        lambda a, b, c, d, e: (a - 1) ** 2 + (b - c) ** 2 + (d - e) ** 2,
        [3, 5, -3, 2, -2],
        [equal([[1, 1, 1, 1, 1], [0, 0, 1, -2, -2]], [5, -3])],
        [0],
    ),
    49: (
        lambda a, b, c, d, e: (a - b) ** 2 + (c - 1) ** 2 + (d - 1) ** 4 + (e - 1) ** 6,
        [10, 7, 2, -3, 0.8],
        [equal([[1, 1, 1, 4, 0], [0, 0, 1, 0, 5]], [7, 6])],
        [0],
    ),
    50: (
        lambda a, b, c, d, e: (a - b) ** 2 + (b - c) ** 2 + (c - d) ** 4 + (d - e) ** 2,
        [35, -31, 11, 5, -5],
        [equal([[1, 2, 3, 0, 0], [0, 1, 2, 3, 0], [0, 0, 1, 2, 3]], 6)],
        [0],
    ),
    51: (hs51, [2.5, 0.5, 2, -1, 0.5], [equal(ROWS_51, [4, 0, 0])], [0]),
    52: (lambda a, *rest: hs51(4 * a, *rest), [2] * 5, [equal(ROWS_51, 0)], [1859 / 349]),
    53: (hs51, [2] * 5, [Box(-10, 10), equal(ROWS_51, 0)], [176 / 43]),
    54: (
        hs54,
        [6e3, 1.5, 4e6, 2, 3e-3, 5e7],
        [Box([0, -10, 0, 0, -1, 0], [2e4, 10, 1e7, 20, 1, 2e8]), equal([[1, 4e3, 0, 0, 0, 0]], 1.76e4)],
        [-exp(-27 / 280)],
    ),
    55: (
        lambda a, b, c, d, e, f: a + 2 * b + 4 * e + exp(a * d),
        [1, 2, 0, 0, 0, 2],
        [Box(0, [1, inf, inf, 1, inf, inf]), equal(ROWS_55, [6, 3, 2, 1, 2, 2])],
        [19 / 3, 20 / 3],
    ),
    62: (hs62, [0.7, 0.2, 0.1], [Box(0, 1), equal([[1, 1, 1]], 1)], [-26272.51448]),
    76: (
        hs76,
        [0.5] * 4,
        [Box(0), Linear([[1, 2, 1, 1], [3, 1, 2, -1], [0, -1, -4, 0]], None, [5, 4, -1.5])],
        [-103 / 22],
    ),
    86: (
        hs86,
        [0, 0, 0, 0, 1],
        [Box(0), Linear(ROWS_86, [-40, -2, -0.25, -4, -4, -1, -40, -60, 5, 1])],
        [-32.34867897],
    ),
    110: (hs110, [9] * 10, [Box(2.001, 9.999)], [-45.77846971]),
    112: (hs112, [0.1] * 10, [Box(1e-6), equal(ROWS_112, [2, 1, 1])], [-47.76109086]),
    118: (hs118, [20, 55, 15] + [20, 60, 20] * 4, SETS_118, [664.82045]),
    119: (hs119, [10] * 16, [Box(0, 5), equal(ROWS_119, [2.5, 1.1, -3.1, -3.5, 1.3, 2.1, 2.3, -1.5])], [244.899698]),
}


@pytest.mark.parametrize("number", PROBLEMS)
def test_a_default_run_ends_at_a_local_optimum_to_five_digits(number):
    objective, x0, constraints, optima = PROBLEMS[number]
    optimizer = Optimizer(Problem(len(x0), constraints, x0), Parameters(seed=1))
    while points := optimizer.ask():
        assert all(map(optimizer.is_feasible, points))
        optimizer.tell([objective(*x) for x in points])
    assert optimizer.best.value in [pytest.approx(optimum, rel=5e-6, abs=1e-7) for optimum in optima]
