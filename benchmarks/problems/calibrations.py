"""Fits of our own: small models in their real units, and large sparse ones. The measurements are simulated."""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike
from scipy import optimize, spatial

from benchmarks.problems.fit import FitProblem, Residuals, sum_of_squares
from benchmarks.problems.meter import ACCURACIES

POSITIVE = (0.0, np.inf)


def calibration(
    name: str,
    rng: Generator,
    model: Residuals,
    truth: ArrayLike,
    x0: ArrayLike,
    sigma: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
    bias: ArrayLike = 0.0,
) -> FitProblem:
    """Fits `model` to its own predictions at `truth`, with errors of size `sigma` and a `bias` that it cannot explain.

    The optimum is what SciPy finds from `truth`.
    """
    truth, x0 = np.asarray(truth, dtype=float), np.asarray(x0, dtype=float)
    exact = model(truth)
    observed = exact + bias + sigma * rng.normal(size=len(exact))

    def residuals(x: np.ndarray) -> np.ndarray:
        return (model(x) - observed) / sigma

    unit = np.abs(x0 - truth)  # SciPy's differences need variables of size 1
    limits = [(np.asarray(side) - truth) / unit for side in bounds]
    found = optimize.least_squares(
        lambda y: residuals(truth + unit * y), 0 * truth, bounds=limits, method="dogbox", x_scale="jac", ftol=1e-12
    )
    least, start = 2 * found.cost, sum_of_squares(residuals(x0))
    return FitProblem(name, residuals, x0, [least + share * (start - least) for share in ACCURACIES], bounds=bounds)


def oral_dose(rng: Generator) -> FitProblem:
    """A drug's level in mg/L after 320 mg, by its absorption in 1/h, its clearance in L/h and its volume in L."""
    hours = np.array([0.25, 0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 24])

    def level(x: np.ndarray) -> np.ndarray:
        absorption, elimination, volume = x[0], x[1] / x[2], x[2]
        curve = (np.exp(-elimination * hours) - np.exp(-absorption * hours)) / (absorption - elimination)
        return 320 / volume * absorption * curve

    return calibration("oral-dose", rng, level, [1.5, 2.8, 32], [0.6, 8, 70], 0.1, ([0.05, 0.1, 5], [10, 50, 500]))


def arrhenius(rng: Generator) -> FitProblem:
    """Conversion after a minute, by a factor in 1/s and an energy in J/mol, which trade off along a curved valley."""
    kelvins = np.linspace(430, 520, 16)

    def conversion(x: np.ndarray) -> np.ndarray:
        return 1 - np.exp(-60 * x[0] * np.exp(-x[1] / (8.314 * kelvins)))

    return calibration("arrhenius", rng, conversion, [4e9, 1.05e5], [1e8, 9.5e4], 0.002, POSITIVE)


def diode(rng: Generator) -> FitProblem:
    """The forward voltage, by the saturation current in A, the ideality and the series resistance in Ω."""
    amperes = np.geomspace(1e-6, 0.2, 25)

    def volts(x: np.ndarray) -> np.ndarray:
        return x[1] * 0.02585 * np.log1p(amperes / x[0]) + x[2] * amperes

    return calibration("diode", rng, volts, [2.5e-9, 1.75, 0.57], [1e-11, 1, 0], 1e-3, ([1e-18, 1, 0], [1e-3, 3, 50]))


def impedance(rng: Generator) -> FitProblem:
    """An electrode's spectrum, by two resistances in Ω, a capacitance in F and a coefficient of diffusion."""
    s = 2j * np.pi * np.geomspace(0.05, 1e5, 30)

    def ohms(x: np.ndarray) -> np.ndarray:
        total = x[0] + 1 / (s * x[2] + 1 / (x[1] + x[3] / np.sqrt(s)))
        return np.append(total.real, total.imag)

    return calibration("impedance", rng, ohms, [18, 240, 2.2e-5, 90], [50, 1000, 1e-6, 10], 0.5, POSITIVE)


def epidemic(rng: Generator) -> FitProblem:
    """Weekly reports in a town, by the daily rates of contact and recovery, the first cases and the share reported."""

    def reports(x: np.ndarray) -> np.ndarray:
        people, (contact, recovery, infected, reported) = 2e5, x.tolist()
        susceptible = [people - infected]
        for _ in range(140):
            new = susceptible[-1] * -np.expm1(-contact * infected / people)
            infected += new - recovery * infected
            susceptible.append(susceptible[-1] - new)
        return -reported * np.diff(susceptible[::7])

    bounds = ([0.05, 0.02, 1, 0], [2, 1, 1000, 1])
    return calibration("epidemic", rng, reports, [0.42, 0.25, 12, 0.3], [0.3, 0.15, 50, 0.5], 40, bounds)


def spectrum(rng: Generator) -> FitProblem:
    """Three peaks that overlap on a sloping floor, each by its counts, and its centre and half width in 1/cm."""
    wavenumbers = np.linspace(1200, 1750, 220)

    def counts(x: np.ndarray) -> np.ndarray:
        heights, centers, widths = x[:9].reshape(3, 3).T
        peaks = widths**2 / ((wavenumbers[:, None] - centers) ** 2 + widths**2)
        return peaks @ heights + x[9] + x[10] * (wavenumbers - 1200)

    truth = [5200, 1348, 32, 8100, 1583, 14, 1900, 1619, 9, 400, 0.6]
    x0 = [3000, 1330, 20, 6000, 1575, 20, 3000, 1630, 20, 0, 0]
    return calibration("spectrum", rng, counts, truth, x0, 30, ([0, 1200, 1] * 3 + [-np.inf] * 2, np.inf))


def mixture(rng: Generator) -> FitProblem:
    """The light that passes a solution of 24 dyes, in mol/L. Half are absent, so bounds bind."""
    bands = np.exp(-(((np.linspace(0, 1, 120)[:, None] - np.linspace(0, 1, 24)) / 0.05) ** 2))
    absorptivity, truth = bands * rng.uniform(1e4, 8e4, 24), rng.uniform(2e-6, 2e-5, 24) * (rng.permutation(24) < 12)
    return calibration("mixture", rng, lambda x: 10 ** -(absorptivity @ x), truth, np.full(24, 1e-6), 2e-3, POSITIVE)


def beacons(rng: Generator) -> FitProblem:
    """A position in a map's metres, from ranges that echoes have made far too long. The residuals stay large."""
    position = np.array([512_340.0, 5_403_870.0])
    masts = position + rng.uniform(-400, 400, (9, 2))

    def ranges(x: np.ndarray) -> np.ndarray:
        return np.linalg.norm(masts - x, axis=1)

    return calibration("beacons", rng, ranges, position, masts.mean(axis=0) + 150, 1, bias=rng.uniform(50, 300, 9))


def enzyme(rng: Generator) -> FitProblem:
    """A rate law that saturates, for an enzyme that its substrate inhibits. The residuals stay large."""
    molar, truth = np.geomspace(1e-6, 1e-2, 20), np.array([3e-7, 8e-5, 1.2])

    def rate(x: np.ndarray) -> np.ndarray:
        return x[0] / (1 + (x[1] / molar) ** x[2])

    bias, bounds = -rate(truth) * molar / (molar + 2e-3), ([0, 1e-9, 0.2], [np.inf, 1, 6])
    return calibration("enzyme", rng, rate, truth, [1e-7, 1e-5, 1], 2e-9, bounds, bias)


def cooling(rng: Generator) -> FitProblem:
    """A block's temperature in K. The data show only one ratio of its heat transfer, its area and its heat capacity."""
    seconds = np.linspace(0, 3600, 40)

    def kelvins(x: np.ndarray) -> np.ndarray:
        transfer, area, capacity, first, ambient = x
        return ambient + (first - ambient) * np.exp(-transfer * area / capacity * seconds)

    bounds = ([1, 1e-3, 50, 250, 250], [200, 1, 1e4, 600, 350])
    return calibration("cooling", rng, kelvins, [14, 0.06, 900, 420, 294], [30, 0.1, 600, 380, 280], 0.2, bounds)


def rod(rng: Generator, n: int = 300) -> FitProblem:
    """The temperatures in K that balance conduction and radiation on a heated rod, in a shuffled order."""
    order = rng.permutation(n)

    def watts(x: np.ndarray) -> np.ndarray:
        along = np.pad(x[order], 1, constant_values=300)
        return 0.4 * np.diff(along, 2) - 2e-11 * (along[1:-1] ** 4 - 300.0**4)

    truth = np.empty(n)
    truth[order] = 300 + 900 * np.sin(np.pi * np.arange(1, n + 1) / (n + 1)) ** 2
    return calibration("rod", rng, watts, truth, np.full(n, 600), 1e-3, (250, 2000))


def survey(rng: Generator, n: int = 100) -> FitProblem:
    """The places of stations in metres, from the distances between neighbours. Four more are fixed at the corners."""
    corners, truth = 1000.0 * np.array([[0, 0], [0, 1], [1, 0], [1, 1]]), rng.uniform(50, 950, (n // 2, 2))
    first, second = np.array(sorted(_edges(np.vstack((truth, corners))))).T

    def metres(x: np.ndarray) -> np.ndarray:
        places = np.vstack((x.reshape(-1, 2), corners))
        return np.linalg.norm(places[first] - places[second], axis=1)

    return calibration("survey", rng, metres, truth.ravel(), truth.ravel() + rng.normal(0, 5, n), 0.01)


def sensors(rng: Generator, n: int = 100) -> FitProblem:
    """Each sensor's gain in V, and two constants that they all share: a sparse Jacobian with dense columns."""
    exposures, truth = rng.uniform(0.1, 5, (n - 2, 4)), np.append(rng.lognormal(-4, 0.5, n - 2), [0.8, 6])

    def volts(x: np.ndarray) -> np.ndarray:
        return (x[:-2, None] * exposures ** x[-2] / (1 + exposures / x[-1])).ravel()

    bounds = (np.append(np.zeros(n - 2), [0.1, 0.5]), np.append(np.ones(n - 2), [2, 100]))
    return calibration("sensors", rng, volts, truth, np.append(np.full(n - 2, 0.02), [1, 10]), 1e-4, bounds)


def tomography(rng: Generator, n: int = 100) -> FitProblem:
    """The attenuation of each cell in 1/cm, from broad beams that cross them all: a dense Jacobian."""
    paths, truth = rng.exponential(10 / n, (2 * n, n)), rng.uniform(0.02, 0.4, n)
    return calibration("tomography", rng, lambda x: np.exp(-paths @ x), truth, np.full(n, 0.1), 1e-5, (0, 1))


def _edges(places: np.ndarray) -> set[tuple[int, int]]:
    triangles = np.sort(spatial.Delaunay(places).simplices).tolist()
    return {edge for a, b, c in triangles for edge in ((a, b), (a, c), (b, c))}


SMALL = (oral_dose, arrhenius, diode, impedance, epidemic, spectrum, mixture, beacons, enzyme, cooling)
LARGE = (rod, survey, sensors, tomography)


def made(make: Callable[..., FitProblem], **size: int) -> FitProblem:
    """The same measurements every time."""
    return make(np.random.default_rng(0), **size)


def calibration_problems() -> list[FitProblem]:
    return [made(make) for make in (*SMALL, *LARGE)]
