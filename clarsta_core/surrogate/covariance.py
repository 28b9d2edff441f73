"""How f may vary, as a sum of parts: a polynomial, a bend in each variable alone, and a smooth rest.

Points lie within about ±1, and the best one is at 0, where the polynomial's higher orders vanish.
"""

from typing import NamedTuple

import numpy as np

from clarsta_core.rounds import Vector
from clarsta_core.surrogate import tuning

ORDERS = np.arange(1, 5)


class Covariance(NamedTuple):
    orders: Vector  # the weights of the polynomial's,
    bends: Vector  # of each variable's own square, its next two powers, and its ripples,
    bowl: float  # of a curvature that is the same in all directions,
    rest: float  # and of the rest
    decay: float  # of the rest, with the squared distance
    stretches: Vector  # of each variable

    @classmethod
    def of(cls, logarithms: Vector) -> "Covariance":
        numbers = np.exp(logarithms)
        (bowl, rest, decay), stretches = numbers[7:10], numbers[10:]
        return cls(numbers[:4], numbers[4:7], bowl, rest, decay, stretches / len(stretches) ** 0.5)

    def between(self, points: Vector, others: Vector) -> Vector:
        return Pairs(self, points, others, bends_between(points, others)).covariance

    def with_slopes(self, point: Vector, others: Vector) -> tuple[Vector, Vector]:
        """Between one point and others, and a row of derivatives by that point for each."""
        (square, powers, ripples), alone, gaps = self.bends / len(point), others * point, point - others
        ripple = ripples * np.exp(-tuning.RIPPLE_DECAY * gaps**2)
        bends = (alone * alone * (square + powers * alone * (1 + alone)) + ripple).sum(axis=1)
        bend_rates = alone * (2 * square + powers * alone * (3 + 4 * alone)) * others
        pairs = Pairs(self, point[None], others, None)
        own, stretched = pairs.points[0], pairs.others
        rates = pairs.by_product.T * stretched + 2 * pairs.by_distance.T * (own - stretched)
        rates += 2 * self.bowl * np.outer(pairs.other_squares, own)
        return pairs.covariance[
            0
        ] + bends, rates * self.stretches + bend_rates - 2 * tuning.RIPPLE_DECAY * gaps * ripple


class Pairs:
    """The covariance between two sets of points, and its derivatives."""

    def __init__(self, kernel: Covariance, points: Vector, others: Vector, bends: Vector | None) -> None:
        self._kernel, self._bends = kernel, bends
        self.points, self.others = points * kernel.stretches, others * kernel.stretches
        self._products = products = self.points @ self.others.T
        self._squares, self.other_squares = np.square(self.points).sum(axis=1), np.square(self.others).sum(axis=1)
        self._distances = np.maximum(self._squares[:, None] + self.other_squares - 2 * products, 0.0)
        # Matérn's 5/2 correlation.
        roots = np.sqrt(kernel.decay * self._distances)
        fading = kernel.rest * np.exp(-roots)
        self._near = (1 + roots) * fading
        self._rest = self._near + roots * roots * fading / 3
        first, second, third, fourth = kernel.orders
        self.covariance = products * (first + products * (second + products * (third + products * fourth)))
        self.covariance += tuning.LEVEL + self._rest + np.outer(kernel.bowl * self._squares, self.other_squares)
        if bends is not None:
            self.covariance += np.tensordot(kernel.bends, bends, 1)

    @property
    def by_product(self) -> Vector:
        (first, second, third, fourth), products = ORDERS * self._kernel.orders, self._products
        return first + products * (second + products * (third + products * fourth))

    @property
    def by_distance(self) -> Vector:
        """By its square."""
        return self._near * (self._kernel.decay / -6)

    def gradient(self, pull: Vector) -> Vector:
        """Of Σ pull · covariance by the kernel's logarithms, where both sets are the same."""
        assert self._bends is not None
        kernel, points, by_distance, by_order, term = self._kernel, self.points, pull * self.by_distance, [], pull
        for weight in kernel.orders:
            term = term * self._products
            by_order.append(weight * term.sum())
        by_bend = kernel.bends * (self._bends.reshape(len(kernel.bends), -1) @ pull.ravel())
        by_bowl = kernel.bowl * pull @ self._squares
        others = by_bowl @ self._squares, np.vdot(pull, self._rest), np.vdot(by_distance, self._distances)
        by_stretch = 2 * (points * ((pull * self.by_product - 2 * by_distance) @ points)).sum(axis=0)
        by_stretch += 4 * (by_bowl + by_distance.sum(axis=1)) @ points**2
        return np.concatenate((by_order, by_bend, others, by_stretch))


def bends_between(points: Vector, others: Vector) -> Vector:
    squares = (points * points) @ (others * others).T
    gaps = (np.subtract.outer(own, other) for own, other in zip(points.T, others.T, strict=True))
    ripples = sum(np.exp(-tuning.RIPPLE_DECAY * gap * gap) for gap in gaps)
    return np.array([squares, points**3 @ others.T**3 + points**4 @ others.T**4, ripples]) / points.shape[1]
