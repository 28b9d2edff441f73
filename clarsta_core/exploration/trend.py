"""A quadratic that is fitted to widely spread points. It sees the bowl under the ripples."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


def coefficients(dimension: int) -> int:
    return (dimension + 1) * (dimension + 2) // 2


@stored("trend", "slopes hessian unexplained")
@dataclass
class Trend:
    slopes: Vector
    hessian: Vector
    unexplained: float  # the share of the heights' variance that it misses

    @classmethod
    def fitted(cls, points: Vector, heights: Vector) -> Self:
        """By least squares, in which low points count more. It has cross terms once there are points enough."""
        count, dimension = points.shape
        has_cross_terms = count > tuning.CROSS_SURPLUS * coefficients(dimension)
        rows, columns = np.triu_indices(dimension) if has_cross_terms else np.diag_indices(dimension)
        weights = np.empty(count)
        weights[np.argsort(heights, kind="stable")] = np.linspace(tuning.BEST_POINT_WEIGHT, 1, count)
        terms = np.column_stack((np.ones(count), points, points[:, rows] * points[:, columns])) * weights[:, None]
        products = terms.T @ terms
        ridge = tuning.TREND_RIDGE * (1 + tuning.TREND_RIDGE * products.diagonal())
        shares = heights / (heights.max() or 1.0)
        found = np.linalg.solve(products + np.diag(ridge), terms.T @ (weights * shares))
        errors, freedom = terms @ found / weights - shares, count - len(found)
        unexplained = float(errors @ errors / (freedom * shares.var())) if freedom > dimension and shares.any() else 1.0
        half = np.zeros((dimension, dimension))
        half[rows, columns] = found[dimension + 1 :]
        return cls(found[1 : dimension + 1].astype(float), half + half.T, unexplained)

    def at(self, points: Vector) -> Vector:
        return np.asarray(points @ self.slopes + np.vecdot(points @ self.hessian, points) / 2)

    def minimizer(self, radius: float) -> Vector:
        """Roughly, within this distance of 0."""
        curvatures, directions = np.linalg.eigh(self.hessian)
        slopes = self.slopes @ directions
        size = max(abs(curvatures).max(), np.linalg.norm(slopes) / radius) or 1.0
        shifts = max(-curvatures[0], 0.0) + size * np.geomspace(*tuning.TREND_SHIFTS)
        steps = -slopes / (curvatures + shifts[:, None])
        return np.asarray(directions @ steps[(np.linalg.norm(steps, axis=1) <= radius).argmax()])
