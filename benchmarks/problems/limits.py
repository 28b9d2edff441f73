"""A benchmark problem whose program gives outputs too, each with an upper limit."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

import clarsta_core
from benchmarks.problems.problem import Objective, Problem

LIMIT_TOLERANCE = 1e-6
MOST_MULTIPLIER_UPDATES, PENALTY, REFERENCE_ACCURACY = 60, 30.0, 1e-7

Outputs = Callable[[np.ndarray], np.ndarray]
Evaluate = Callable[[np.ndarray], tuple[float, np.ndarray]]  # a point's value and outputs: one evaluation


class LimitedProblem(Problem):
    """Minimize `objective` on a convex set, with `outputs(x) <= limits`. A point within `tolerance` of them counts.

    Give the `optimum`, or the `levels` of the three accuracies, or else the `gradient` and the outputs' `jacobian`.
    """

    def __init__(
        self,
        name: str,
        objective: Objective,
        outputs: Outputs,
        limits: ArrayLike,
        x0: ArrayLike,
        *,
        tolerance: ArrayLike = LIMIT_TOLERANCE,
        levels: Sequence[float] | None = None,
        jacobian: Outputs | None = None,
        **others: Any,
    ) -> None:
        # A formula may overflow or divide by zero far from its start, which is a failed evaluation like any other.
        quiet = np.errstate(all="ignore")
        super().__init__(name, quiet(objective), np.asarray(x0, dtype=float), **others)
        self.outputs, self.limits, self.jacobian = quiet(outputs), np.asarray(limits, dtype=float), jacobian
        self.tolerance, self.levels = np.asarray(tolerance), levels

    @cached_property
    def optimum(self) -> float:
        x, multipliers = self.solution
        return float(self.objective(x) + multipliers @ (self.outputs(x) - self.limits))

    @cached_property
    def solution(self) -> tuple[np.ndarray, np.ndarray]:
        """The best point within the bounds and the limits' multipliers, by an augmented Lagrangian.

        SLSQP would take minutes at n = 1000.
        """
        gradient, jacobian = self.gradient, self.jacobian
        if gradient is None or jacobian is None:
            raise ValueError(f"{self.name} has neither a known optimum nor gradients")
        x, multipliers, size = self.x0, np.zeros(len(self.limits)), abs(self.objective(self.x0))
        penalties = PENALTY * size / self.limits**2

        def pulls(x: np.ndarray) -> np.ndarray:
            return np.maximum(multipliers + penalties * (self.outputs(x) - self.limits), 0)

        def merit(x: np.ndarray) -> tuple[float, np.ndarray]:
            pull = pulls(x)
            return self.objective(x) + pull @ (pull / penalties) / 2, gradient(x) + pull @ jacobian(x)

        bounds, options = optimize.Bounds(self.lower, self.upper), {"ftol": 0, "gtol": 0, "maxcor": 30}
        for _ in range(MOST_MULTIPLIER_UPDATES):
            x = optimize.minimize(merit, x, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
            change, multipliers = pulls(x) - multipliers, pulls(x)
            if abs(change / penalties / self.limits).max() < REFERENCE_ACCURACY:
                return x, multipliers
        raise ValueError(f"the optimum of {self.name} was not found")

    def for_core(self) -> clarsta_core.Problem:
        """The limits are exact for us: the tolerance is only the judge's."""
        outputs = [clarsta_core.Output(f"output {index}", upper=limit) for index, limit in enumerate(self.limits)]
        return replace(super().for_core(), outputs=outputs)
