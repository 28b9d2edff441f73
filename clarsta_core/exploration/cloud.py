"""A normal distribution that follows its best draws, as in the covariance matrix adaptation of Hansen (2016)."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("cloud", "mean size axes lengths path size_path")
@dataclass
class Cloud:
    mean: Vector
    size: float
    axes: Vector  # a column for each
    lengths: Vector  # along those, in sizes
    path: Vector  # where the mean has lately moved,
    size_path: Vector  # and the same in standard coordinates

    @classmethod
    def round(cls, mean: Vector, size: float) -> Self:
        return cls(mean, size, np.eye(len(mean)), np.ones(len(mean)), np.zeros(len(mean)), np.zeros(len(mean)))

    @staticmethod
    def usual_members(dimension: int) -> int:
        return 4 + int(3 * math.log(dimension))

    @property
    def deviation(self) -> float:
        """Along the longest axis."""
        return self.size * float(self.lengths.max())

    @property
    def usual_length(self) -> float:
        """Of a draw, in standard coordinates."""
        return math.sqrt(2) * math.exp(math.lgamma((len(self.mean) + 1) / 2) - math.lgamma(len(self.mean) / 2))

    def placed(self, standard: Vector) -> Vector:
        return self.mean + self.size * (standard @ self.axes * self.lengths) @ self.axes.T

    def standardized(self, points: Vector) -> Vector:
        return ((points - self.mean) @ self.axes / self.lengths) @ self.axes.T / self.size

    def follow(self, ranked: Vector) -> None:
        """Takes a generation, the best first. Any point will do: one that lies far out is drawn in (Hansen, 2011)."""
        n, parents = len(self.mean), ranked[: len(ranked) // 2]
        weights = np.log((len(parents) + 0.5) / np.arange(1, len(parents) + 1))
        weights /= weights.sum()
        mass = 1 / float(weights @ weights)
        path_rate, size_rate = (4 + mass / n) / (n + 4 + 2 * mass / n), (mass + 2) / (n + mass + 5)
        by_path = 2 / ((n + 1.3) ** 2 + mass)
        by_steps = min(1 - by_path, 2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass))
        damping = 1 + size_rate + 2 * max(math.sqrt((mass - 1) / (n + 1)) - 1, 0.0)

        standard = self.standardized(parents)
        longest = math.sqrt(n) + 2 * n / (n + 2)
        shares = longest / np.maximum(np.linalg.norm(standard, axis=1, keepdims=True), longest)
        steps = shares * (parents - self.mean) / self.size
        self.mean = self.mean + self.size * weights @ steps
        self.path = _faded(self.path, weights @ steps, path_rate, mass)
        self.size_path = _faded(self.size_path, weights @ (shares * standard), size_rate, mass)
        self.size *= math.exp(min(size_rate / damping * (np.linalg.norm(self.size_path) / self.usual_length - 1), 1.0))

        kept = (1 - by_path - by_steps) * (self.axes * self.lengths**2) @ self.axes.T
        variances, self.axes = np.linalg.eigh(
            kept + by_path * np.outer(self.path, self.path) + by_steps * (steps.T * weights) @ steps
        )
        self.lengths = np.sqrt(np.maximum(variances, tuning.NARROWEST**2 * (variances.max() or 1.0)))


def _faded(path: Vector, step: Vector, rate: float, mass: float) -> Vector:
    return (1 - rate) * path + math.sqrt(rate * (2 - rate) * mass) * step
