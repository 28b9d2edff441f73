"""The standard set: the paper's six problems, and ten on which constraints bind, units differ or little matters."""

import numpy as np
from numpy.random import Generator
from scipy import fft, signal, sparse, special

from benchmarks.problems.problem import Problem

# Computed with exact gradients, which takes minutes at n = 1000. Other sizes are computed when they are asked for.
RECORDED_OPTIMA = {
    ("allocation-polytope", 100): -92.29911843235335,
    ("control-rate", 100): 0.20019248003174317,
    ("ellipsoid-box", 100): 184.78557051210507,
    ("logistic-ball", 100): 0.2199598516833009,
    ("obstacle-box", 100): -2.114196071234416,
    ("portfolio-simplex", 100): -0.03215367719410399,
    ("allocation-polytope", 1000): -960.7609851743159,
    ("control-rate", 1000): 0.21322921027791594,
    ("ellipsoid-box", 1000): 3970.622617202056,
    ("logistic-ball", 1000): 0.04241784256231387,
    ("obstacle-box", 1000): -2.1143800345055532,
    ("portfolio-simplex", 1000): -0.04635448337360139,
}


def rosenbrock(x: np.ndarray) -> float:
    return float(100 * np.sum((x[1:] - x[:-1] ** 2) ** 2) + np.sum((1 - x[:-1]) ** 2))


def trigonometric(x: np.ndarray) -> float:
    n, cos = len(x), np.cos(x)
    residual = n - cos.sum() + np.arange(1, n + 1) * (1 - cos) - np.sin(x)
    return float(residual @ residual)


def paper_problems(n: int) -> list[Problem]:
    """The six of the CLARSTA paper. No constraint changes their minimum."""
    ones, zeros, total = np.ones(n), np.zeros(n), np.ones((1, n))
    return [
        Problem("rosenbrock-box", rosenbrock, zeros, bounds=(-1, 1), optimum=0.0),
        Problem("rosenbrock-ball", rosenbrock, zeros, ball=(0, np.sqrt(n)), optimum=0.0),
        Problem("rosenbrock-halfspace", rosenbrock, zeros, rows=(-total, -np.inf, 0), optimum=0.0),
        Problem("trigonometric-box", trigonometric, ones, bounds=(0, 2), optimum=0.0),
        Problem("trigonometric-ball", trigonometric, ones, ball=(1, np.sqrt(n)), optimum=0.0),
        Problem("trigonometric-halfspace", trigonometric, ones, rows=(total, -np.inf, n), optimum=0.0),
    ]


def ellipsoid(n: int, rng: Generator) -> Problem:
    """Rotated, condition 1000, about a third of the bounds active."""
    weights, center = rng.permutation(np.logspace(0, 3, n)), rng.normal(size=n)
    return Problem(
        "ellipsoid-box",
        lambda x: float(weights @ fft.dct(x - center, norm="ortho") ** 2),
        np.zeros(n),
        bounds=(-1, 1),
        gradient=lambda x: 2 * fft.idct(weights * fft.dct(x - center, norm="ortho"), norm="ortho"),
    )


def portfolio(n: int, rng: Generator) -> Problem:
    """Long-only weights that sum to 1; most end at 0."""
    factors = 0.1 * rng.normal(size=(n, 10)) + 0.2 * np.eye(10)[0]
    variances, returns = rng.uniform(0.01, 0.09, n), rng.normal(0.05, 0.03, n)
    return Problem(
        "portfolio-simplex",
        lambda x: float(np.sum((x @ factors) ** 2) + variances @ x**2 - 0.5 * returns @ x),
        np.full(n, 1 / n),
        bounds=(0, np.inf),
        rows=(np.ones((1, n)), 1, 1),
        gradient=lambda x: 2 * factors @ (x @ factors) + 2 * variances * x - 0.5 * returns,
    )


def logistic(n: int, rng: Generator) -> Problem:
    """A classifier's loss under a norm limit that binds."""
    data = rng.normal(size=(200, n)) * np.logspace(0, -1, n)
    data *= np.sign(data @ rng.normal(size=n) + rng.normal(size=200))[:, None]
    return Problem(
        "logistic-ball",
        lambda x: float(np.logaddexp(0, -data @ x).mean()),
        np.zeros(n),
        ball=(0, 3),
        gradient=lambda x: -data.T @ special.expit(-data @ x) / 200,
    )


def obstacle(n: int, rng: Generator) -> Problem:
    """A loaded string under a ceiling; its condition grows as n squared."""
    h = 1 / (n + 1)
    return Problem(
        "obstacle-box",
        lambda x: float(np.sum(np.diff(x, prepend=0, append=0) ** 2) / (2 * h) - 8 * h * x.sum()),
        np.zeros(n),
        bounds=(-1, 0.5),
        gradient=lambda x: -np.diff(x, 2, prepend=0, append=0) / h - 8 * h,
    )


def control(n: int, rng: Generator) -> Problem:
    """A lagging plant follows a square wave under limits on the input and on its rate of change."""
    target = 0.9 * np.sign(np.sin(4 * np.pi * (np.arange(n) + 0.5) / n))
    rate = sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n - 1, n))

    def plant(u: np.ndarray) -> np.ndarray:
        return signal.lfilter([10 / n], [1, 10 / n - 1], u)

    return Problem(
        "control-rate",
        lambda u: float(np.mean((plant(u) - target) ** 2) + 0.01 * np.mean(u**2)),
        np.zeros(n),
        bounds=(-1, 1),
        rows=(rate, -20 / n, 20 / n),
        gradient=lambda u: (2 * plant((plant(u) - target)[::-1])[::-1] + 0.02 * u) / n,
    )


def allocation(n: int, rng: Generator) -> Problem:
    """Diminishing returns under 20 shared capacities, from a corner of the box."""
    usage, worth = rng.uniform(size=(20, n)) ** 2, rng.uniform(0.5, 2, n)
    return Problem(
        "allocation-polytope",
        lambda x: float(-worth @ np.log1p(5 * x)),
        np.zeros(n),
        bounds=(0, 1),
        rows=(usage, -np.inf, 0.2 * usage.sum(axis=1)),
        gradient=lambda x: -5 * worth / (1 + 5 * x),
    )


def low_rank(n: int, rng: Generator) -> Problem:
    """Ten hidden directions matter."""
    basis = np.linalg.qr(rng.normal(size=(n, 10)))[0]
    return Problem("low-rank-box", lambda x: rosenbrock(x @ basis), np.zeros(n), bounds=(-2, 2), optimum=0.0)


def few_variables(n: int, rng: Generator) -> Problem:
    """Ten of the variables matter."""
    chosen = rng.permutation(n)[:10]
    return Problem("few-variables-box", lambda x: rosenbrock(x[chosen]), np.zeros(n), bounds=(-2, 2), optimum=0.0)


def arrowhead(n: int, rng: Generator) -> Problem:
    """Every variable is coupled to the last."""

    def objective(x: np.ndarray) -> float:
        return float(np.sum((x[:-1] ** 2 + x[-1] ** 2) ** 2 - 4 * x[:-1] + 3))

    return Problem("arrowhead-halfspace", objective, np.ones(n), rows=(np.ones((1, n)), -np.inf, n), optimum=0.0)


def mixed_units(n: int, rng: Generator) -> Problem:
    """Broyden's tridiagonal system, with ranges from 0.001 to 1000."""
    units = 10.0 ** rng.integers(-3, 4, n)

    def objective(x: np.ndarray) -> float:
        y = np.pad(x / units, 1)
        return float(np.sum(((3 - 2 * y[1:-1]) * y[1:-1] - y[:-2] - 2 * y[2:] + 1) ** 2))

    return Problem("mixed-units-box", objective, -units, bounds=(-units, units), optimum=0.0)


MAKERS = (
    ellipsoid,
    portfolio,
    logistic,
    obstacle,
    control,
    allocation,
    low_rank,
    few_variables,
    arrowhead,
    mixed_units,
)


def standard_problems(n: int) -> list[Problem]:
    """Sixteen problems in n >= 10 variables."""
    problems = paper_problems(n) + [make(n, np.random.default_rng(1)) for make in MAKERS]
    for problem in problems:
        if (problem.name, n) in RECORDED_OPTIMA:
            problem.optimum = RECORDED_OPTIMA[problem.name, n]
    return problems
