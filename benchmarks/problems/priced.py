"""Convex problems that are built around their solution, so that the price of each limit is known exactly."""

from collections.abc import Collection

import numpy as np

from clarsta_core import Ball, Box, Fit, Halfspace, Linear, Output, Problem

KINDS = ("bound", "row", "ball", "output")


class Priced:
    """Limits of the given `kinds` bind, beside others that do not. `prices` has them by their names in a report.

    With "equality" among the kinds, one binds too. Unless there is a ball, each variable has a unit of its own.
    """

    def __init__(
        self, dimension: int, kinds: Collection[str], seed: int, *, maximize: bool = False, is_fit: bool = False
    ) -> None:
        rng, n = np.random.default_rng([seed, dimension]), dimension
        self._sign, self._size = -1.0 if maximize else 1.0, 10 ** rng.uniform(-3, 4)
        self._units = 10 ** rng.uniform(-3, 3, 1 if "ball" in kinds else n) * np.ones(n)
        self.solution, self.prices = self._units * rng.uniform(2, 4, n), {}
        # In z = (x − solution) / units, each limit adds its normal times its multiplier to the slope.
        self._slope, each = np.zeros(n), max(min(n // (2 * len(kinds) or 1), 10), 1)
        self._stiffness = 10 ** rng.uniform(-1, 1, n)
        self._coupling = rng.normal(size=(min(n, 4), n)) / np.sqrt(n) * np.sqrt(self._stiffness)

        inward = rng.choice([-1.0, 1.0], n)  # every limit has room this way
        constraints = [self._box(rng, inward, each * ("bound" in kinds))]
        constraints += [self._rows(rng, inward, each * ("row" in kinds)), self._halfspace(rng)]
        if "ball" in kinds:
            constraints.append(self._ball(rng, inward))
        if "equality" in kinds:
            normal = rng.normal(size=n)
            normal -= normal @ inward / n * inward
            self._slope += normal
            constraints.append(Linear([normal / self._units], *[normal / self._units @ self.solution] * 2))
        outputs = self._outputs(rng, inward, each) if "output" in kinds else []

        fit, x0 = None, self.solution + self._units * inward * rng.uniform(0.2, 0.6, n)
        if is_fit:
            fit = Fit(size=n + len(self._coupling))
        self._is_fit, direction = is_fit, "maximize" if maximize else "minimize"
        self.problem = Problem(n, constraints, x0, direction=direction, fit=fit, outputs=outputs)

    def value(self, x: np.ndarray) -> np.ndarray | float:
        """For a fit, its residuals."""
        z = (x - self.solution) / self._units
        if self._is_fit:
            own = np.sqrt(self._stiffness) * (z + z**3 / 6) + self._slope / np.sqrt(self._stiffness)
            return np.sqrt(self._size / 2) * np.append(own, self._coupling @ z)
        curved = self._stiffness @ (z**2 / 2 + z**4 / 12) + np.square(self._coupling @ z).sum() / 2
        return self._sign * self._size * (1 + self._slope @ z + curved)

    def outputs(self, x: np.ndarray) -> np.ndarray | None:
        if not self.problem.outputs:
            return None
        z = (x - self.solution) / self._units
        return self._output_units * (1 + self._normals @ z + z @ z / (4 * len(z)))

    def _pressed(self, rng: np.random.Generator, name: str, normal: np.ndarray, unit: float) -> None:
        """The limit holds where normal · z ≤ 0, and its own unit is `unit` of that product."""
        multiplier = 10 ** rng.uniform(-0.7, 0.3)
        self._slope -= multiplier * normal
        self.prices[name] = self._size * multiplier / abs(unit)

    def _outward(self, rng: np.random.Generator, inward: np.ndarray) -> np.ndarray:
        normal = rng.normal(size=len(inward)) - inward
        return normal * -np.sign(normal @ inward) / np.linalg.norm(normal)

    def _box(self, rng: np.random.Generator, inward: np.ndarray, count: int) -> Box:
        below, above = rng.uniform(1, 2, (2, len(inward)))
        for index in rng.choice(len(inward), count, replace=False):
            (below if inward[index] > 0 else above)[index] = 0.0
            self._pressed(rng, f"x[{index}]", -inward * (np.arange(len(inward)) == index), self._units[index])
        return Box(self.solution - below * self._units, self.solution + above * self._units)

    def _rows(self, rng: np.random.Generator, inward: np.ndarray, count: int) -> Linear:
        """The first has room to spare."""
        normals = np.array([self._outward(rng, inward) for _ in range(1 + count)])
        factors = rng.choice([-1, 1], 1 + count) * 10 ** rng.uniform(-2, 2, 1 + count)
        for row in range(1, 1 + count):
            self._pressed(rng, f"constraints/1/{row}", normals[row], factors[row])
        matrix = factors[:, None] * normals / self._units
        limits = matrix @ self.solution + factors * (np.arange(1 + count) == 0)
        return Linear(matrix, np.where(factors < 0, limits, -np.inf), np.where(factors > 0, limits, np.inf))

    def _halfspace(self, rng: np.random.Generator) -> Halfspace:
        normal = rng.normal(size=len(self._units)) / self._units
        return Halfspace(normal, normal @ self.solution + len(normal))

    def _ball(self, rng: np.random.Generator, inward: np.ndarray) -> Ball:
        normal, radius = self._outward(rng, inward), np.sqrt(len(inward)) * self._units[0]
        self._pressed(rng, "constraints/3", normal, self._units[0])
        return Ball(self.solution - radius * normal, radius)

    def _outputs(self, rng: np.random.Generator, inward: np.ndarray, count: int) -> list[Output]:
        """Each is `unit` at the solution: a positive one may be no more, and a negative one no less."""
        self._normals = np.array([self._outward(rng, inward) for _ in range(count)])
        self._output_units = rng.choice([-1, 1], count) * 10 ** rng.uniform(-4, 4, count)
        outputs = []
        for number, (normal, unit) in enumerate(zip(self._normals, self._output_units.tolist(), strict=True)):
            self._pressed(rng, f"output {number}", normal, unit)
            outputs.append(Output(f"output {number}", **{"upper" if unit > 0 else "lower": unit}))
        return outputs
