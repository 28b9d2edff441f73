"""Small engineering designs of the classic literature, in their own units, with their published optima.

Limits that are linear in the variables are rows. The starts are ours: round numbers within the bounds and rows.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.problems.limits import LIMIT_TOLERANCE, LimitedProblem, Outputs
from benchmarks.problems.problem import Objective


def design(name: str, cost: Objective, outputs: Outputs, limits: ArrayLike, **others: Any) -> LimitedProblem:
    """The tolerance is a share of each limit, as 10⁻⁶ psi would ask eleven digits of a stress."""
    return LimitedProblem(name, cost, outputs, limits, tolerance=LIMIT_TOLERANCE * np.abs(limits), **others)


def welded_beam() -> LimitedProblem:
    """Dollars, by the weld's size and length and the bar's depth and width in inches."""
    load, span, young, rigidity = 6000, 14, 30e6, 12e6

    def outputs(x: np.ndarray) -> np.ndarray:
        weld, seam, depth, width = x
        radius = np.hypot(seam, weld + depth) / 2
        polar = 2 * np.sqrt(2) * weld * seam * (seam**2 / 12 + (weld + depth) ** 2 / 4)
        direct, twisting = load / (np.sqrt(2) * weld * seam), load * (span + seam / 2) * radius / polar
        shear = np.sqrt(direct**2 + direct * twisting * seam / radius + twisting**2)
        bending, deflection = 6 * load * span / (width * depth**2), 4 * load * span**3 / (young * depth**3 * width)
        taper = 1 - depth / (2 * span) * np.sqrt(young / (4 * rigidity))
        return np.array([shear, bending, deflection, -4.013 * young * depth * width**3 / (6 * span**2) * taper])

    return design(
        "welded-beam",
        lambda x: 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (span + x[1]),
        outputs,
        [13_600, 30_000, 0.25, -load],
        x0=[0.5, 5, 5, 1],
        bounds=([0.125, 0.1, 0.1, 0.1], [2, 10, 10, 2]),
        rows=([[1, 0, 0, -1]], -np.inf, 0),
        optimum=1.7248523,
    )


def spring() -> LimitedProblem:
    """A tension spring's weight, by the diameters of its wire and its coil in inches and its number of turns."""

    def outputs(x: np.ndarray) -> np.ndarray:
        wire, coil, turns = x
        shear = (4 * coil**2 - wire * coil) / (12_566 * (coil * wire**3 - wire**4)) + 1 / (5108 * wire**2)
        return np.array([-(coil**3) * turns / (71_785 * wire**4), shear, -140.45 * wire / (coil**2 * turns)])

    return design(
        "spring",
        lambda x: (x[2] + 2) * x[1] * x[0] ** 2,
        outputs,
        [-1, 1, -1],
        x0=[0.1, 0.6, 8],
        bounds=([0.05, 0.25, 2], [2, 1.3, 15]),
        rows=([[1, 1, 0]], -np.inf, 1.5),
        optimum=0.012665233,
    )


def speed_reducer() -> LimitedProblem:
    """A gearbox's weight, by its face width, module and teeth, and the lengths and diameters of two shafts in cm."""

    def weight(x: np.ndarray) -> float:
        face, module, teeth, lengths, shafts = *x[:3], x[3:5], x[5:]
        gears = 0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        return gears + (0.7854 * lengths + 7.4777 * shafts - 1.508 * face) @ shafts**2

    def outputs(x: np.ndarray) -> np.ndarray:
        face, module, teeth, lengths, shafts = *x[:3], x[3:5], x[5:]
        pitch = module * teeth
        stresses = np.sqrt((745 * lengths / pitch) ** 2 + [16.9e6, 157.5e6]) / (0.1 * shafts**3)
        on_teeth = [27 / (face * module * pitch), 397.5 / (face * pitch**2)]
        return np.array([*on_teeth, *(1.93 * lengths**3 / (pitch * shafts**4)), *stresses, pitch])

    matrix = [[-1, 5, 0, 0, 0, 0, 0], [1, -12, 0, 0, 0, 0, 0], [0, 0, 0, -1, 0, 1.5, 0], [0, 0, 0, 0, -1, 0, 1.1]]
    return design(
        "speed-reducer",
        weight,
        outputs,
        [1, 1, 1, 1, 1100, 850, 40],
        x0=[3.55, 0.7, 22, 7.8, 7.8, 3.2, 5.2],
        bounds=([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5]),
        rows=(matrix, -np.inf, [0, 0, -1.9, -1.9]),
        optimum=2994.47107,
    )


def three_bar_truss() -> LimitedProblem:
    """Its volume in cm³, by the areas of the outer bars and the middle one. The stresses are in kN/cm²."""

    def stresses(x: np.ndarray) -> np.ndarray:
        outer, middle = x
        stiffness = np.sqrt(2) * outer**2 + 2 * outer * middle
        return 2 * np.array(
            [(np.sqrt(2) * outer + middle) / stiffness, middle / stiffness, 1 / (outer + np.sqrt(2) * middle)]
        )

    return design(
        "three-bar-truss",
        lambda x: 100 * (2 * np.sqrt(2) * x[0] + x[1]),
        stresses,
        [2, 2, 2],
        x0=[0.5, 0.5],
        bounds=(0, 1),
        optimum=263.895843,
    )


def pressure_vessel() -> LimitedProblem:
    """Dollars, by the thicknesses of shell and heads (continuous here), and the radius and length in inches."""

    def cost(x: np.ndarray) -> float:
        shell, head, radius, length = x
        steel = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return steel + shell**2 * (3.1661 * length + 19.84 * radius)

    return design(
        "pressure-vessel",
        cost,
        lambda x: np.array([-np.pi * x[2] ** 2 * (x[3] + 4 / 3 * x[2])]),
        [-1_296_000],
        x0=[1.25, 0.75, 50, 120],
        bounds=([0.0625, 0.0625, 10, 10], [6.1875, 6.1875, 200, 200]),
        rows=([[-1, 0, 0.0193, 0], [0, -1, 0.00954, 0]], -np.inf, 0),
        optimum=5885.33277,
    )


def i_beam() -> LimitedProblem:
    """Its deflection, by its height, its width and two thicknesses in cm. Its area and its stress are limited."""

    def inertia(x: np.ndarray) -> float:
        height, width, web, flange = x
        return (web * (height - 2 * flange) ** 3 + 2 * width * flange * (flange**2 + 3 * (height - flange) ** 2)) / 12

    def outputs(x: np.ndarray) -> np.ndarray:
        height, width, web, flange = x
        sideways = ((height - 2 * flange) * web**3 + 2 * flange * width**3) / 12
        stress = 15_000 * height / inertia(x) + 1250 * width / sideways
        return np.array([2 * width * flange + web * (height - 2 * flange), stress])

    return design(
        "i-beam",
        lambda x: 5000 / inertia(x),
        outputs,
        [300, 6],
        x0=[50, 30, 3, 3],
        bounds=([10, 10, 0.9, 0.9], [80, 50, 5, 5]),
        optimum=0.013074119,
    )


def bulkhead() -> LimitedProblem:
    """The weight of a tanker's corrugated wall, by a fold's width, depth and length and the plate's thickness in cm."""

    def pitch(x: np.ndarray) -> float:
        return x[0] + np.sqrt(abs(x[2] ** 2 - x[1] ** 2))

    def outputs(x: np.ndarray) -> np.ndarray:
        width, depth, length, plate = x
        modulus = plate * depth * (0.4 * width + length / 6)
        inertia = plate * depth**2 * (0.2 * width + length / 12)
        return np.array([8.94 * pitch(x) / modulus, 2.2 * (8.94 * pitch(x)) ** (4 / 3) / inertia])

    return design(
        "bulkhead",
        lambda x: 5.885 * x[3] * (x[0] + x[2]) / pitch(x),
        outputs,
        [1, 1],
        x0=[50, 30, 60, 2],
        bounds=([0, 0, 0, 1.05], [100, 100, 100, 5]),
        rows=([[0.0156, 0, 0, -1], [0, 0, 0.0156, -1], [0, 1, -1, 0]], -np.inf, [-0.15, -0.15, 0]),
        optimum=6.842958,
    )


def design_problems() -> list[LimitedProblem]:
    return [welded_beam(), spring(), speed_reducer(), three_bar_truss(), pressure_vessel(), i_beam(), bulkhead()]
