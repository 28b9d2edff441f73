"""A benchmark problem: an objective, a start, a feasible set and the least value on that set."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

import clarsta_core

Objective = Callable[[np.ndarray], float]


class Problem:
    """Minimize `objective` subject to bounds, `row_lower <= matrix @ x <= row_upper` and at most one ball.

    Give the `optimum` where it is known, or else the `gradient` of a convex objective, from which it is computed.
    """

    levels: list[float] | None = None  # the values at the three accuracies, where they are no shares of the gap

    def __init__(
        self,
        name: str,
        objective: Objective,
        x0: np.ndarray,
        *,
        bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
        rows: tuple[Any, ArrayLike, ArrayLike] | None = None,
        ball: tuple[ArrayLike, float] | None = None,
        optimum: float | None = None,
        gradient: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self.name, self.objective, self.x0, self.gradient = name, objective, x0, gradient
        self.dimension = n = len(x0)
        self.lower, self.upper = (_vector(side, n) for side in bounds)
        matrix, *sides = rows or ((0, n), 0, 0)
        self.matrix = sparse.csr_array(matrix, dtype=float)
        self.row_lower, self.row_upper = (_vector(side, self.matrix.shape[0]) for side in sides)
        self.ball = None if ball is None else (_vector(ball[0], n), float(ball[1]))
        if optimum is not None:
            self.optimum = optimum

    @property
    def budget(self) -> int:
        return 100 * (self.dimension + 1)

    @property
    def is_box(self) -> bool:
        return self.ball is None and not self.matrix.shape[0]

    @cached_property
    def optimum(self) -> float:
        """The least value, by a solver that is given the exact gradient."""
        if self.gradient is None:
            raise ValueError(f"{self.name} has neither a known optimum nor a gradient")
        if self.is_box:
            method, options = "L-BFGS-B", {"ftol": 0.0, "gtol": 0.0, "maxiter": 50_000, "maxfun": 100_000}
        else:
            method, options = "SLSQP", {"ftol": 1e-15, "maxiter": 5000}
        found = optimize.minimize(
            self.objective, self.x0, jac=self.gradient, method=method, options=options, **self.for_scipy()
        )
        return float(found.fun)

    def constraints(self) -> list[Any]:
        """The feasible set as the core takes it."""
        sets: list[Any] = []
        if np.isfinite(self.lower).any() or np.isfinite(self.upper).any():
            sets.append(clarsta_core.Box(self.lower, self.upper))
        if self.matrix.shape[0]:
            sets.append(clarsta_core.Linear(self.matrix, self.row_lower, self.row_upper))
        if self.ball:
            sets.append(clarsta_core.Ball(*self.ball))
        return sets

    def for_core(self) -> clarsta_core.Problem:
        return clarsta_core.Problem(self.dimension, self.constraints(), x0=self.x0)

    def for_scipy(self) -> dict[str, Any]:
        """The `bounds` and `constraints` arguments of `scipy.optimize.minimize`."""
        equal = self.row_lower == self.row_upper
        constraints = [
            optimize.LinearConstraint(self.matrix[kind].toarray(), self.row_lower[kind], self.row_upper[kind])
            for kind in (equal, ~equal)
            if kind.any()
        ]
        if self.ball:
            center, radius = self.ball
            constraints.append(
                optimize.NonlinearConstraint(
                    lambda x: np.sum((x - center) ** 2), -np.inf, radius**2, jac=lambda x: 2 * (x - center)[None]
                )
            )
        return {"bounds": optimize.Bounds(self.lower, self.upper), "constraints": constraints}

    def outside_bounds(self, x: np.ndarray) -> bool:
        return bool((x < self.lower).any() or (x > self.upper).any())

    def violation(self, x: np.ndarray) -> float:
        """The distance from x to the farthest constraint that it breaks, or 0."""
        worst = max(0.0, (self.lower - x).max(), (x - self.upper).max())
        if self.ball:
            worst = max(worst, np.linalg.norm(x - self.ball[0]) - self.ball[1])
        if self.matrix.shape[0]:
            rows = self.matrix @ x
            worst = max(worst, (np.maximum(self.row_lower - rows, rows - self.row_upper) / self._row_norms).max())
        return float(worst)

    def shuffled(self, rng: np.random.Generator) -> "Problem":
        """The same problem with its variables in a random order."""
        order = rng.permutation(self.dimension)
        back, gradient = np.argsort(order), self.gradient
        return Problem(
            self.name,
            lambda x: self.objective(x[back]),
            self.x0[order],
            bounds=(self.lower[order], self.upper[order]),
            rows=(self.matrix[:, order], self.row_lower, self.row_upper),
            ball=self.ball and (self.ball[0][order], self.ball[1]),
            optimum=None if gradient else self.optimum,
            gradient=None if gradient is None else lambda x: gradient(x[back])[order],
        )

    @cached_property
    def _row_norms(self) -> np.ndarray:
        norms = np.sqrt(self.matrix.power(2).sum(axis=1))
        return np.where(norms > 0, norms, 1.0)


def _vector(value: ArrayLike, size: int) -> np.ndarray:
    return np.broadcast_to(np.asarray(value, dtype=float), size).copy()
