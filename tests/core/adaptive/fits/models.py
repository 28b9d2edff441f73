"""Models to fit, one for each way in which the method goes about a fit."""

import numpy as np
import pytest
from scipy import optimize

from clarsta_core import Fit, Optimizer, Parameters, Problem
from tests.core.support import flat, solve


class Model:
    """Mildly nonlinear, with a single minimum. Each prediction depends on `entries` of the variables."""

    def __init__(self, n, entries=None, scatter=0.1, seed=0, size=None):
        rng = np.random.default_rng(seed)
        self.n, self.size, entries = n, size or 3 * n, entries or n
        self.matrix = np.zeros((self.size, n))
        for number, row in enumerate(self.matrix):
            columns = np.append(number % n, rng.permutation(np.delete(np.arange(n), number % n))[: entries - 1])
            row[columns] = rng.choice([-1, 1], entries) * rng.uniform(0.5, 1.5, entries) / np.sqrt(entries)
        self.truth = rng.uniform(-1, 1, n)
        self.observed = self(self.truth) + scatter * rng.normal(size=self.size)

    def __call__(self, x):
        inner = self.matrix @ x
        return inner + 0.4 * np.sin(inner + 1)

    def residuals(self, x):
        return self(x) - self.observed

    def jacobian(self, x):
        return (1 + 0.4 * np.cos(self.matrix @ x + 1))[:, None] * self.matrix

    def value(self, x):
        return float(np.square(self.residuals(x)).sum())

    def least(self, **limits):
        """By SciPy, with the exact gradient."""
        found = optimize.minimize(
            self.value,
            np.zeros(self.n),
            jac=lambda x: 2 * self.residuals(x) @ self.jacobian(x),
            method="SLSQP",
            options={"ftol": 1e-14, "maxiter": 1000},
            **limits,
        )
        return found.fun

    def gap(self, x, **limits):
        """The share of the gap at 0 that is left at x."""
        least = self.least(**limits)
        return (self.value(x) - least) / (self.value(np.zeros(self.n)) - least)

    def optimizer(self, constraints=(), *, x0=0, fit=None, **parameters):
        problem = Problem(self.n, list(constraints), x0=x0, fit=Fit(self.observed, **fit or {}))
        return Optimizer(problem, Parameters(**{"seed": 1, "max_evaluations": 100 * self.n + 500} | parameters))


SHAPES = {"few variables": {"n": 5}, "sparse": {"n": 32, "entries": 3}, "dense": {"n": 21}}
every_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def fitted(optimizer, program):
    """Runs to the end, which must be `converged`. Gives the points."""
    points = flat(solve(optimizer, program))
    assert optimizer.stop_reason == "converged"
    return points
