"""The likeliest polynomial through the samples, for each entry of their results, and how sure it is anywhere.

It is the interpolation engine's kriging (`adaptive/interpolation/model.py`) with two differences. On a grid the
samples cannot close in on the centre, so it also predicts at points, with a standard error. And as it must serve with
far fewer points than fix a quadratic, it learns how much likelier a square is than a product of two variables.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.linalg import lapack

from clarsta_core.rounds import Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning

NoiseIs = Literal["absent", "possible", "certain"]


@stored("grid_prior", "higher_orders separable noise turn")
@dataclass(frozen=True)
class Prior:
    """Variances, beside that of the quadratic part."""

    higher_orders: float = tuning.FIRST_HIGHER_ORDERS
    separable: float = tuning.FIRST_SEPARABLE
    noise: float = 0.0
    turn: int = 0  # the change to try next

    def changed(self, first_noise: float) -> Self:
        name, factor = tuning.PRIOR_CHANGES[self.turn]
        if name == "noise":
            return replace(self, noise=factor * self.noise if self.noise or factor < 1 else first_noise)
        limits = tuning.SEPARABLE_LIMITS if name == "separable" else tuning.HIGHER_ORDER_LIMITS
        return replace(self, **{name: np.clip(factor * getattr(self, name), *limits).item()})

    def passed(self) -> Self:
        return replace(self, turn=(self.turn + 1) % len(tuning.PRIOR_CHANGES))

    def covariance(self, products: "Products") -> Vector:
        order = self.higher_orders
        joint = products.quadratic + order * products.cubic + tuning.QUARTIC_VARIANCE * order**2 * products.quartic
        return joint + self.separable * (products.squares + order * products.cubes)

    def remainder(self, points: Vector) -> Vector:
        return tuning.REMAINDER_VARIANCE * self.higher_orders**3 * np.vecdot(points, points) ** 5


class Products:
    """What the covariances between two sets of points share under any prior."""

    def __init__(self, these: Vector, those: Vector) -> None:
        inner = these @ those.T
        second = inner * inner
        self.quadratic = second + np.outer(np.vecdot(these, these), np.vecdot(those, those))
        self.cubic, self.quartic = second * inner, second * second
        self.squares, self.cubes = these**2 @ those.T**2, (these * these**2) @ (those * those**2).T


class Model:
    """Offsets and rises are from the centre, which has no row. The first `head` entries each have a size of their own;
    the others, a fit's residuals, share one."""

    def __init__(self, offsets: Vector, rises: Vector, head: int, prior: Prior, products: Products) -> None:
        self.offsets, self.rises, self.head, self.prior, self._products = offsets, rises, head, prior, products
        count, dimension = offsets.shape
        # Every rise holds the noise of the centre's value as well as its own.
        covariance, diagonal = prior.covariance(products) + prior.noise, np.diag_indices(count)
        covariance[diagonal] += prior.remainder(offsets) + prior.noise
        self._weights = 1 / np.sqrt(np.maximum(covariance[diagonal], np.finfo(float).tiny))
        covariance *= self._weights
        covariance *= self._weights[:, None]
        covariance[diagonal] = 1 + tuning.KERNEL_JITTER * count * dimension
        self._factor = lapack.dpotrf(covariance, lower=True)[0] if count else covariance
        self._linear, whitened = self._whitened(offsets), self._whitened(rises)
        slope_variance = tuning.SLOPE_VARIANCE * np.vecdot(offsets, offsets).max(initial=1.0)
        basis, self._triangle = np.linalg.qr(np.vstack((self._linear, np.eye(dimension) / slope_variance**0.5)))
        self.slopes = _solved(self._triangle, basis[:count].T @ whitened)
        self._misfit = whitened - self._linear @ self.slopes

        freedom = max(count - dimension, 1)
        squares = np.square(self._misfit).sum(axis=0) + np.square(self.slopes).sum(axis=0) / slope_variance
        self.sizes = np.sqrt(squares[:head] / freedom)  # of each entry's quadratic part
        pooled = np.append(squares[:head], squares[head:].sum())
        volume = np.log(self._factor.diagonal() / self._weights).sum() + np.log(abs(self._triangle.diagonal())).sum()
        misfit = np.log(pooled[pooled > 0]).mean() if pooled.any() else 0.0
        self.surprise = freedom * misfit / 2 + volume + (tuning.NOISE_IS_LIKELIER if prior.noise else 0.0)
        self._pulls: Vector | None = None

    @classmethod
    def likeliest(
        cls, offsets: Vector, rises: Vector, head: int, prior: Prior, changes: int, noise_is: NoiseIs
    ) -> Self:
        """Tries so many changes to the prior. One that is kept is tried again."""
        products = Products(offsets, offsets)
        count, dimension = offsets.shape
        variances = np.sort(products.quadratic.diagonal()[offsets.any(axis=1)])
        first_noise = tuning.FIRST_NOISE_SHARE * float(variances[:dimension].max(initial=0.0) or 1.0)
        prior = replace(prior, noise=first_noise) if noise_is == "certain" and not prior.noise else prior
        model = cls(offsets, rises, head, prior, products)
        if count < dimension + tuning.SPARE_SAMPLES:
            return model
        for _ in range(len(tuning.PRIOR_CHANGES) + changes):
            other = prior.changed(first_noise)
            if changes and other != prior and noise_is != ("absent" if other.noise else "certain"):
                changes, rival = changes - 1, cls(offsets, rises, head, other, products)
                if rival.surprise < model.surprise - tuning.LIKELIER:
                    model, prior = rival, other
                    continue
            elif not changes:
                break
            prior = prior.passed()
        return model._with_turn(prior)

    @property
    def pulls(self) -> Vector:
        """The weight of each sample's covariance in each entry's prediction."""
        if self._pulls is None:
            self._pulls = self._weights[:, None] * _solved(self._factor.T, self._misfit)
        return self._pulls

    @property
    def luck(self) -> Vector:
        """The estimated noise in the centre's results."""
        return -self.prior.noise * self.pulls.sum(axis=0)

    def hessian(self, weights: Vector) -> Vector:
        """Of a weighted sum of the first entries."""
        offsets, pulls = self.offsets, self.pulls[:, : len(weights)] @ weights
        squares = pulls @ offsets**2
        return 2 * (offsets.T * pulls) @ offsets + 2 * np.diag(squares.sum() + self.prior.separable * squares)

    def predict(self, points: Vector) -> Vector:
        """A row of rises for each point."""
        return points @ self.slopes + self.prior.covariance(Products(points, self.offsets)) @ self.pulls

    def gradients(self, point: Vector, entries: slice) -> Vector:
        """A row for each of these entries."""
        offsets, order, separable = self.offsets, self.prior.higher_orders, self.prior.separable
        inner = offsets @ point
        along = 2 * inner + 3 * order * inner**2 + 4 * tuning.QUARTIC_VARIANCE * order**2 * inner**3
        changes = along[:, None] * offsets + 2 * np.outer(np.vecdot(offsets, offsets), point)
        changes += separable * offsets**2 * (2 * point + 3 * order * point**2 * offsets)
        return self.slopes[:, entries].T + self.pulls[:, entries].T @ changes

    def doubt(self, points: Vector) -> Vector:
        """The covariance of the rises at these points, in units of an entry's size squared."""
        own = self.prior.covariance(Products(points, points)) + np.diag(self.prior.remainder(points))
        known = self._whitened(self.prior.covariance(Products(self.offsets, points)))
        unknown = _solved(self._triangle.T, points.T - self._linear.T @ known, lower=True)
        return own - known.T @ known + unknown.T @ unknown

    def spread(self, points: Vector) -> Vector:
        """In the same units, the standard error that the bends of f would leave even if its slope were known."""
        return np.sqrt(self.prior.covariance(Products(points, points)).diagonal() + self.prior.noise)

    def errors(self, points: Vector) -> Vector:
        """The standard errors of the first entries: a row for each point."""
        return np.outer(np.sqrt(np.maximum(self.doubt(points).diagonal(), 0.0)), self.sizes)

    def _with_turn(self, prior: Prior) -> Self:
        self.prior = prior
        return self

    def _whitened(self, columns: Vector) -> Vector:
        return _solved(self._factor, columns * self._weights[:, None], lower=True)


def _solved(triangle: Vector, columns: Vector, lower: bool = False) -> Vector:
    return lapack.dtrtrs(triangle, columns, lower=lower)[0] if columns.size else columns
