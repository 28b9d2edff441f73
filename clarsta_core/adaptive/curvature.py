"""The curvature that is kept from one iteration to the next: limited-memory BFGS on top of a learned diagonal."""

from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import lapack

from clarsta_core.adaptive.diagonal import Diagonal
from clarsta_core.rounds import Indices, Vector

MOST_PAIRS = 20  # more gained nothing
FEWEST_PAIRS = 10
PAIR_ENTRIES = 40_000  # between those limits, as many pairs as keep the state this small
LEAST_ANGLE = 1e-8  # a step and a change of slope that are nearer a right angle than this say nothing safe
SIGNIFICANT = 2.0  # a change of slope must be this many times its error, or the model would learn the noise


@dataclass
class Hessian:
    """The positive definite matrix diag(diagonal) + columnsᵀ · diag(signs) · columns."""

    diagonal: Vector
    columns: Vector
    signs: Vector

    def times(self, vector: Vector) -> Vector:
        return self.diagonal * vector + (self.signs * (self.columns @ vector)) @ self.columns

    def along(self, directions: Vector) -> Vector:
        """The curvature along each row."""
        return directions**2 @ self.diagonal + (directions @ self.columns.T) ** 2 @ self.signs

    def on(self, variables: Indices) -> "Hessian":
        return Hessian(self.diagonal[variables], self.columns[:, variables], self.signs)


@dataclass
class Curvature:
    """Pairs of a step and the change of gradient along it. They lie in a ring, so an update rewrites two arrays."""

    diagonal: Diagonal
    size: float = 0.0  # what multiplies the diagonal's shape; 0 until a step has been tried
    steps: list[Vector] = field(default_factory=list)
    changes: list[Vector] = field(default_factory=list)
    oldest: int = 0

    def learn(self, step: Vector, change: Vector, free_change: Vector, variances: Vector) -> bool:
        """Keeps the pair if it shows positive curvature. `free_change` leaves out what the constraints hold."""
        length, bend, square = np.sqrt(step @ step), step @ change, change @ change
        doubt = max(LEAST_ANGLE * length * np.sqrt(square), SIGNIFICANT * np.sqrt(step**2 @ variances))
        if not (bend > doubt and SIGNIFICANT * variances.sum() < square < np.inf):
            return False
        free = free_change != 0
        self.diagonal.learn(step * free, change * free)
        shape = self.diagonal.shape
        # Directions that no pair covers get the larger of the two usual estimates: too long a step there would stir
        # up variables that had settled.
        across = (free_change**2 - variances * free) @ (1 / shape) / bend
        self.size = float(max(bend / (step @ (shape * step)), across))
        if len(self.steps) < min(max(PAIR_ENTRIES // len(step), FEWEST_PAIRS), MOST_PAIRS):
            self.steps.append(step / length)
            self.changes.append(change / length)
        else:
            self.steps[self.oldest], self.changes[self.oldest] = step / length, change / length
            self.oldest = (self.oldest + 1) % len(self.steps)
        return True

    def forget(self) -> None:
        self.size, self.steps, self.changes, self.oldest = 0.0, [], [], 0

    def hessian(self) -> Hessian:
        """The compact form of Byrd, Nocedal and Schnabel, as a sum of squares less a sum of squares."""
        diagonal = self.size * self.diagonal.shape
        steps = np.array(self.steps[self.oldest :] + self.steps[: self.oldest])
        changes = np.array(self.changes[self.oldest :] + self.changes[: self.oldest])
        while len(steps):
            products = steps @ changes.T
            bends = np.sqrt(products.diagonal())
            earlier = np.tril(products, -1) / bends
            gained, weighted = changes / bends[:, None], steps * diagonal
            factor, failed = lapack.dpotrf(weighted @ steps.T + earlier @ earlier.T, lower=True)
            if not failed:
                lost = lapack.dtrtri(factor, lower=True)[0] @ (weighted + earlier @ gained)
                return Hessian(diagonal, np.vstack((gained, lost)), np.repeat([1.0, -1.0], len(steps)))
            steps, changes = steps[1:], changes[1:]
        return Hessian(diagonal, np.empty((0, len(diagonal))), np.empty(0))
