"""A benchmark problem whose program gives residuals."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.problems.problem import Problem

Residuals = Callable[[np.ndarray], np.ndarray]


class FitProblem(Problem):
    """Minimize the sum of squares of `residuals` within bounds. `levels` holds that sum at each accuracy.

    A solver sees each residual times 1 + `noise` N(0, 1).
    """

    def __init__(
        self,
        name: str,
        residuals: Residuals,
        x0: ArrayLike,
        levels: Sequence[float],
        *,
        bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
        noise: float = 0.0,
    ) -> None:
        # A model may overflow far from its start, which is a failed evaluation like any other.
        self.residuals = np.errstate(all="ignore")(residuals)
        self.levels, self.noise = levels, noise
        start = np.clip(np.asarray(x0, dtype=float), *bounds)
        super().__init__(name, lambda x: sum_of_squares(self.residuals(x)), start, bounds=bounds, optimum=np.nan)


@np.errstate(all="ignore")
def sum_of_squares(residuals: np.ndarray) -> float:
    return float(residuals @ residuals)
