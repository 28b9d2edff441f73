"""The model of a vector: the likeliest Taylor expansion of each entry, from one factorization for them all.

As in `interpolation.model`, the slopes are free and the higher orders are random, each smaller than the last. Here
those orders are kept in the model, so that a step can bend along a curved valley. The entries share one prior, which is
learned from them all. Variances are sums over the entries, and lengths are in radii of the trust region.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack

from clarsta_core.adaptive.interpolation.tuning import JITTER, NO_ERROR
from clarsta_core.adaptive.interpolation.vector import tuning
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("prior", "curvature bend size noise")
@dataclass(frozen=True)
class Prior:
    """Its lengths do not shrink with the trust region, whose radius is `size` of them."""

    curvature: float  # the variance of the second order
    bend: float  # that of each higher order over the last one's
    size: float
    noise: float = 0.0  # the variance of random noise, as a share of the sum of squares


class Surrogate:
    """`vectors` has the centre's row first, then one for each offset. Each has a noise variance of at least `floor`."""

    def __init__(self, offsets: Vector, vectors: Vector, prior: Prior, floor: float) -> None:
        self.prior, self._offsets, self.floor = prior, offsets, floor
        count, dimension = offsets.shape
        self.freedom = max(count - dimension, 0)  # points beyond those that the slopes need
        self._amplitude, self._bend = prior.curvature * prior.size**4, prior.bend * prior.size**2
        self._own_squares = tuning.ALONE * self._amplitude * offsets**2
        self._sums = np.square(vectors).sum(axis=1)
        self._variances = prior.noise * self._sums + floor
        self._rises, self._products = vectors[1:] - vectors[0], offsets @ offsets.T
        self._squares = self._products.diagonal()
        self._remainder = self._amplitude * tuning.FIFTH_ORDER * self._bend**3 * self._squares**5
        self._smooth = self._kernel(self._products) + self._alone(offsets) + np.diag(self._remainder)

        # Generalized least squares for the slopes. Every rise holds the centre's noise as well as its own.
        self._covariance = covariance = self._smooth + self._variances[0] + np.diag(self._variances[1:])
        weights = covariance.diagonal() ** -0.5
        factor = lapack.dpotrf(covariance * np.outer(weights, weights) + JITTER * count * np.eye(count), lower=True)[0]
        whitening = lapack.dtrtri(factor, lower=True)[0] * weights
        seen = np.linalg.norm(self._rises, axis=1) / (np.sqrt(self._squares) + tuning.SHORTEST_SLOPE)
        steepest = tuning.SLOPE_PRIOR * (np.sqrt(self._sums[0] + floor) + seen.max())
        rotation, triangle = np.linalg.qr(np.vstack((whitening @ offsets, np.eye(dimension) / steepest)), "complete")
        self.doubt = lapack.dtrtri(triangle[:dimension])[0]  # ‖z @ doubt‖ is the standard error of z @ slopes
        self._contrasts = rotation[:count, dimension:].T @ whitening  # of the rises, free of the slopes
        self._along = rotation[:count, :dimension].T @ whitening
        self.refit(vectors)

    def refit(self, vectors: Vector) -> None:
        """Takes other vectors at the same points, and keeps the factorization."""
        self._rises = vectors[1:] - vectors[0]
        self.misfits = self.misfits_of(self._rises)  # independent, and each of variance 1 by the prior
        self._pulls = self._contrasts.T @ self.misfits
        self._slopes = self.doubt @ (self._along @ self._rises)
        self.center = vectors[0] + self._variances[0] * self._pulls.sum(axis=0)

    def misfits_of(self, rises: Vector) -> Vector:
        return self._contrasts @ rises

    @property
    def denoised(self) -> Vector:
        """The vectors less their likeliest noise."""
        observed = self.center - self._variances[0] * self._pulls.sum(axis=0) + self._rises
        return np.vstack((self.center, observed - self._variances[1:, None] * self._pulls))

    def at(self, offset: Vector) -> Vector:
        return self.center + self.rise(offset)

    def rise(self, offset: Vector) -> Vector:
        return offset @ self._slopes + (self._kernel(self._offsets @ offset) + self._alone(offset)) @ self._pulls

    def slopes(self, offset: Vector) -> Vector:
        """A row for each variable."""
        rates = self._offsets.T * self._kernel(self._offsets @ offset, 1)
        rates += 2 * tuning.ALONE * self._amplitude * (offset * self._offsets**2).T
        return self._slopes + rates @ self._pulls

    def hessian(self, offset: Vector, weights: Vector) -> Vector:
        """Of the weighted sum of the entries."""
        pulls, offsets = self._pulls @ weights, self._offsets
        alone = 2 * tuning.ALONE * self._amplitude * pulls @ offsets**2
        return (offsets.T * pulls * self._kernel(offsets @ offset, 2)) @ offsets + np.diag(alone)

    def error(self, offset: Vector) -> float:
        """The standard error of `at`."""
        square, noise = offset @ offset, self._variances[0]
        links = self._kernel(self._offsets @ offset) + self._alone(offset)
        weights = offset @ self.doubt @ self._along + self._contrasts @ links @ self._contrasts
        weights += noise * self._contrasts.sum(axis=1) @ self._contrasts
        own = self._kernel(square) + tuning.ALONE * self._amplitude * (offset**4).sum() + noise
        own += self._amplitude * tuning.FIFTH_ORDER * self._bend**3 * square**5
        return float(np.sqrt(max(own - 2 * weights @ (links + noise) + weights @ self._covariance @ weights, 0.0)))

    def explained(self, summed: bool) -> tuple[Vector, Vector]:
        """The misfit that the curvature and the noise explain of each entry, and what each is expected to explain."""
        pulls, contrasts, variances = self._pulls, self._contrasts, self._variances
        noisy = variances[1:] @ pulls**2 + variances[0] * pulls.sum(axis=0) ** 2
        found = np.array((np.maximum(np.square(self.misfits).sum(axis=0) - noisy, 0.0), noisy))
        due = (contrasts**2 @ variances[1:]).sum() + variances[0] * np.square(contrasts.sum(axis=1)).sum()
        return found.sum(axis=1, keepdims=True) if summed else found, np.array((max(self.freedom - due, 0.0), due))

    def learned(self, weights: Vector | None = None) -> tuple[Prior, Vector]:
        """A likelier prior, and a matrix for the region's axes: one step of MacKay's fixed point (1992).

        A part of the covariance grows by the misfit that it explains, over the misfit that it is expected to explain.
        The entries count by their `weights`.
        """
        pulls = self._pulls if weights is None else self._pulls * weights
        found, expected, prior = pulls @ pulls.T, self._contrasts.T @ self._contrasts, self.prior

        def growth(part: Vector, inertia: float, overall: float = 1.0) -> float:
            return max(
                float(((found * part).sum() / overall + inertia) / (abs((expected * part).sum()) + inertia)), NO_ERROR
            )

        overall = growth(self._smooth, tuning.CURVATURE_INERTIA)
        higher = self._kernel(self._products) - self._amplitude * self._products**2 + np.diag(self._remainder)
        bending = _within(growth(higher, tuning.BEND_INERTIA, overall), 1 / tuning.BEND_CHANGE, tuning.BEND_CHANGE)
        noise = prior.noise
        if noise:
            noise *= growth(noise * (np.diag(self._sums[1:]) + self._sums[0]), tuning.NOISE_INERTIA)
        bend = _within(prior.bend * bending, *tuning.BEND_LIMITS)
        curvature = _within(prior.curvature * overall, *tuning.CURVATURE_LIMITS)
        stretch = _stretch(self._by_axes(found) / overall, self._by_axes(expected))
        is_sound = np.isfinite([curvature, bend, noise]).all()
        return replace(prior, curvature=curvature, bend=bend, noise=noise) if is_sound else prior, stretch

    def _by_axes(self, weights: Vector) -> Vector:
        """The derivative of Σ weights · covariance by the logarithm of each axis's weight in the products."""
        offsets, squared = self._offsets, self._offsets**2
        rates = weights * self._kernel(self._products, 1)
        alone = 2 * tuning.ALONE * self._amplitude * (squared * (weights @ squared)).sum(axis=0)
        return offsets.T @ rates @ offsets + np.diag(alone)

    def _kernel(self, products: Vector, derivative: int = 0) -> Vector:
        """The covariance of orders 2 to 4, from the products of offsets; or a derivative by them."""
        third = self._bend * products
        fourth = tuning.FOURTH_ORDER * third**2
        if derivative == 0:
            return self._amplitude * products**2 * (1 + third + fourth)
        if derivative == 1:
            return self._amplitude * products * (2 + 3 * third + 4 * fourth)
        return self._amplitude * (2 + 3 * (2 * third + 4 * fourth))

    def _alone(self, offsets: Vector) -> Vector:
        """A variable's own curvature is apt to be larger than that which it shares with another."""
        return self._own_squares @ (offsets**2).T


def finite(numbers: Vector) -> Vector:
    """`np.nan_to_num`, which is slow where it has nothing to do."""
    return numbers if np.isfinite(numbers).all() else np.nan_to_num(numbers)


def rotated(residuals: Vector) -> Vector:
    """Few entries in place of many, with the same sums of squares in every mixture of the rows."""
    if residuals.shape[1] <= 2 * len(residuals):
        return residuals
    few = np.asarray(np.linalg.qr(np.vstack((residuals[0], residuals[1:] - residuals[0])).T, mode="r")).T
    few[1:] += few[0]
    return few


def expected_losses(hessian: Vector, exposure: float, doubt: Vector, flat_reach: float) -> tuple[Vector, Vector]:
    """What the minimizer of a model loses by the `doubt` in its slopes along each of some directions, largest first.

    `exposure` is the variance that an error of variance 1 in the surrogate gives the model.
    """
    curvatures, axes = np.linalg.eigh(finite(hessian))
    # Along a flat direction an error costs no more than it gives within the trust region.
    flattest = flat_reach * np.sqrt(exposure) * np.linalg.norm(axes.T @ doubt, axis=1)
    softness = axes / np.sqrt(np.maximum(curvatures, 0.0) + flattest + tuning.NO_CURVATURE)
    directions, errors, _ = np.linalg.svd(finite(softness.T @ doubt))
    directions = (softness @ directions).T
    return exposure * errors**2, directions / np.linalg.norm(directions, axis=1, keepdims=True)


def _within(number: float, least: float, most: float) -> float:
    return float(min(max(number, least), most))


def _stretch(explained: Vector, due: Vector) -> Vector:
    """Shortens the directions that curve more than is due, and keeps the volume."""
    ratios = (abs(explained.diagonal()) + tuning.AXIS_INERTIA) / (abs(due.diagonal()) + tuning.AXIS_INERTIA)
    changes = np.clip(finite(np.log(ratios)), -tuning.AXIS_CHANGE, tuning.AXIS_CHANGE)
    along_axes = np.exp(-tuning.AXIS_LEARNING * (changes - changes.mean()))
    totals, directions = np.linalg.eigh(finite(explained + due))
    whitening = directions / np.sqrt(abs(totals) + tuning.SHEAR_INERTIA) @ directions.T
    excess, directions = np.linalg.eigh(finite(whitening @ (explained - due) @ whitening))
    excess = excess.clip(-1, 1)
    return along_axes[:, None] * (directions * np.exp(-tuning.SHEAR_LEARNING * (excess - excess.mean()))) @ directions.T
