"""Coupled convex problems in which half of the variables have steps, and their exact optima."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

DIMENSIONS = (2, 4, 6, 10, 16, 30)
ROWS = ("no row", "a budget", "no row", "a budget of steps", "no row", "a total")
# Each gives its value and its derivative.
LOSSES: dict[str, Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]] = {
    "squares": lambda u: (u**2, 2 * u),
    "quartic": lambda u: (u**2 + 0.05 * u**4, 2 * u + 0.2 * u**3),
    "soft": lambda u: (4 * np.sqrt(4 + u**2) - 8, 4 * u / np.sqrt(4 + u**2)),
    "lopsided": lambda u: (0.2 * u**2 + 4 * np.logaddexp(0, u) - 2 * u, 0.4 * u + 2 * np.tanh(u / 2)),
}


@dataclass
class SteppedProblem:
    """The sum of a loss over `mixing @ (x − center)`, in a box and under at most one row."""

    name: str
    loss: str
    mixing: np.ndarray
    center: np.ndarray
    step: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    x0: np.ndarray
    row: tuple[np.ndarray, float, float] | None

    @classmethod
    def draw(cls, dimension: int, number: int) -> "SteppedProblem":
        rng = np.random.default_rng([dimension, number])
        loss, kind = list(LOSSES)[number % len(LOSSES)], ROWS[(number + number // 12) % len(ROWS)]
        is_stepped = rng.permutation(dimension) < dimension // 2
        unit = rng.choice([1.0, 1.0, 0.5, 0.1, 5.0], dimension)
        rotation = np.linalg.qr(rng.standard_normal((dimension, dimension)))[0]
        stretch = np.geomspace(1, rng.choice([10, 100]), dimension) ** 0.5
        mixing = stretch[:, None] / np.sqrt(stretch.max()) * rotation / unit
        center, x0 = rng.uniform(-6, 6, dimension) * unit, rng.integers(-8, 9, dimension) * unit
        row = None
        if kind != "no row":
            only_steps = kind == "a budget of steps" or (kind == "a total" and dimension >= 6 and number % 4 == 1)
            normal = rng.integers(1, 4, dimension) / unit * (is_stepped if only_steps else 1)
            level = np.floor(normal @ center - np.linalg.norm(normal * unit))
            normal, level = (
                (normal, level) if normal @ x0 <= level else (-normal, -np.ceil(2 * normal @ center - level))
            )
            level = float(np.rint(normal @ x0)) if kind == "a total" else max(level, np.rint(normal @ x0))
            row = normal, level if kind == "a total" else -np.inf, level
        name = f"n = {dimension}, number {number}: {loss}, {kind}"
        return cls(name, loss, mixing, center, unit * is_stepped, -10 * unit, 10 * unit, x0.round(9), row)

    @property
    def budget(self) -> int:
        return 100 * (len(self.x0) + 1)

    def objective(self, x: np.ndarray) -> float:
        return self._with_gradient(x)[0]

    def is_feasible(self, x: np.ndarray) -> bool:
        counts = x[self.step > 0] / self.step[self.step > 0]
        in_row = self.row is None or self.row[1] - 1e-7 <= self.row[0] @ x <= self.row[2] + 1e-7
        return bool(
            in_row
            and (self.lower <= x).all()
            and (x <= self.upper).all()
            and np.allclose(counts, np.rint(counts), rtol=0, atol=1e-9)
        )

    @cached_property
    def optimum(self) -> float:
        """By branch and bound, with the exact gradient."""
        stepped, nodes, count = (
            np.flatnonzero(self.step),
            [(*self._relaxed(self.lower, self.upper, self.x0, 0), self.lower, self.upper)],
            0,
        )
        while True:
            value, _, x, lower, upper = heapq.heappop(nodes)
            counts = x[stepped] / self.step[stepped]
            if (misses := abs(counts - np.rint(counts))).max() < 1e-8:
                return value
            place, variable = misses.argmax(), stepped[misses.argmax()]
            below, above = upper.copy(), lower.copy()
            below[variable], above[variable] = (
                np.array([np.floor(counts[place]), np.ceil(counts[place])]) * self.step[variable]
            )
            for bounds in ((lower, below), (above, upper)):
                count += 1
                heapq.heappush(nodes, (*self._relaxed(*bounds, x, count), *bounds))

    def _relaxed(
        self, lower: np.ndarray, upper: np.ndarray, start: np.ndarray, number: int
    ) -> tuple[float, int, np.ndarray]:
        rows = [optimize.LinearConstraint(self.row[0][None], *self.row[1:])] if self.row else []
        x = optimize.minimize(
            self._with_gradient,
            start.clip(lower, upper),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(lower, np.maximum(lower, upper)),
            constraints=rows,
            options={"ftol": 1e-13, "maxiter": 500},
        ).x
        in_row = self.row is None or self.row[1] - 1e-7 <= self.row[0] @ x <= self.row[2] + 1e-7
        return self.objective(x) if in_row else np.inf, number, x

    def _with_gradient(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        values, slopes = LOSSES[self.loss](self.mixing @ (x - self.center))
        return float(values.sum()), slopes @ self.mixing
