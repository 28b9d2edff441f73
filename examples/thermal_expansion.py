"""Calibrates a physical model to real measurements. Needs no server.

The data are 236 measurements of copper's thermal expansion, from 14 K to 852 K (T. Hahn, "Copper Thermal Expansion
Study": set Hahn1 of NIST's Statistical Reference Datasets, a work of the United States government).

By Grüneisen's law a solid expands in proportion to its heat capacity, which Debye's model gives by an integral. A third
parameter lets the lattice soften as it warms. CLARSTA sees only the residuals. SciPy's solver checks the answer.
"""

from pathlib import Path

import numpy as np
from scipy import integrate, optimize

import clarsta_core

NAMES = ("Debye temperature, K", "expansion, 1e-6/K", "softening, 1/K")

kelvins, measured = np.loadtxt(Path(__file__).with_name("copper.csv"), delimiter=",", unpack=True)


def heat_capacity(debye_temperature):
    """As a share of its limit in a hot solid."""

    def modes(frequency):
        half = np.outer(debye_temperature / kelvins, frequency) / 2
        return 3 * (frequency * half / np.sinh(half)) ** 2

    return integrate.fixed_quad(modes, 0, 1, n=40)[0]


def residuals(x):
    debye_temperature, expansion, softening = x
    return expansion * heat_capacity(debye_temperature) / (1 - softening * kelvins) - measured


start, bounds = [100, 10, 0], ([20, 0, 0], [2000, 100, 1e-3])
result = clarsta_core.least_squares(residuals, start, bounds=bounds, seed=1)
check = optimize.least_squares(residuals, start, bounds=bounds, x_scale="jac")

print(f"{'':20} {'fitted':>11} {'± error':>9} {'SciPy':>11}")
for row in zip(NAMES, result.x, result.standard_errors, check.x, strict=True):
    print("{:20} {:11.5g} {:9.2g} {:11.5g}".format(*row))
print(f"{result.nfev} evaluations; the residuals' root mean square is {np.sqrt(np.mean(result.fun**2)):.3f}")
