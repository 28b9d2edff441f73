"""A Gaussian process whose covariance, noise and scale of values are chosen by marginal likelihood.

See Rasmussen and Williams (2006), chapter 5. A part of the covariance that the values do not show fades out.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve, lapack, solve_triangular
from scipy.optimize import minimize
from scipy.special import exprel

from clarsta_core.rounds import Vector
from clarsta_core.surrogate import tuning
from clarsta_core.surrogate.covariance import Covariance, Pairs, bends_between


class Warp(NamedTuple):
    """Box and Cox's transformation (1964) of shares from 0 to 1. It can make a bowl of a steep wall or of flat tails.

    Its pole lies just under 0 where `bend` is large, just over 1 where −`bend` is, and nowhere where that is 0.
    """

    bend: float
    power: float

    def of(self, shares: Vector) -> Vector:
        logarithms = self._logarithms(shares)
        return logarithms * exprel(self.power * self.bend * logarithms)

    def log_slopes(self, shares: Vector) -> Vector:
        return (self.power - 1) * self.bend * self._logarithms(shares) + np.log(exprel(self.bend))

    def undone(self, warped: Vector) -> Vector:
        if rate := self.power * self.bend:
            warped = np.log1p(np.maximum(rate * warped, tuning.NEAREST_POLE - 1)) / rate
        return warped * exprel(self.bend * warped) / exprel(self.bend)

    def _logarithms(self, shares: Vector) -> Vector:
        return np.log1p(np.expm1(self.bend) * shares) / self.bend if self.bend else shares


class Regression:
    """Of one or more columns, which share a unit and all settings. If it `may_warp`, predictions are warped."""

    def __init__(self, points: Vector, columns: Vector, may_warp: bool, is_noisy: bool, last: Vector | None) -> None:
        """`last` has the `settings` of a regression on nearly the same points."""
        self._points, self._may_warp, self._bends = points, may_warp, bends_between(points, points)
        self._least, self.range = columns.min(axis=0), float(np.ptp(columns, axis=0).max()) or 1.0
        self._shares = (columns - self._least) / self.range
        # Columns matter to the likelihood only by their products, and those that are alike count as one.
        left, lengths, _ = np.linalg.svd(self._shares - self._shares.mean(axis=0), full_matrices=False)
        self._principal = left * lengths
        self._count = float((lengths @ lengths) ** 2 / (lengths**4).sum()) if lengths.any() else 1.0

        found, self.surprise = self._likeliest(is_noisy, last if len(points) >= tuning.WARM_FROM else None)
        self.settings = found
        self._warp, self._noise, self.kernel = Warp(*found[:2]), float(np.exp(found[2])), Covariance.of(found[3:])
        warped = self._warp.of(self._shares)
        self._mean = warped.mean(axis=0)
        self.unit = self._size(warped - self._mean)
        self._factor = _factorized(Pairs(self.kernel, points, points, self._bends).covariance, self._noise)
        self._weights = cho_solve((self._factor, True), warped - self._mean, check_finite=False)

    @property
    def deviation(self) -> float:
        """Of the noise."""
        return self.unit * self._noise**0.5

    def unwarped(self, predicted: Vector) -> Vector:
        """In the columns' own unit."""
        return self._least + self.range * self._warp.undone(predicted)

    def at(self, points: Vector) -> Vector:
        return self._mean + self.kernel.between(points, self._points) @ self._weights

    def with_slopes(self, point: Vector) -> tuple[Vector, Vector]:
        """The prediction, and a row of slopes for each variable."""
        covariances, rates = self.kernel.with_slopes(point, self._points)
        return self._mean + covariances @ self._weights, rates.T @ self._weights

    def doubt(self, points: Vector) -> Vector:
        """The covariance of a column's true values."""
        known = self.kernel.between(self._points, points)
        explained = solve_triangular(self._factor, known, lower=True, check_finite=False)
        return self.unit**2 * (self.kernel.between(points, points) - explained.T @ explained)

    def errors(self, points: Vector) -> Vector:
        return np.sqrt(self.doubt(points).diagonal().clip(0.0))

    def deviation_at(self, point: Vector) -> float:
        """Of the noise, in the columns' own unit."""
        predicted = self.at(point[None])
        return float((self.unwarped(predicted + self.deviation) - self.unwarped(predicted)).max())

    def _likeliest(self, is_noisy: bool, last: Vector | None) -> tuple[Vector, float]:
        """The warp, and the logarithms of the noise's variance and of the kernel's numbers. And their surprise."""
        noise = tuning.HEARD_NOISE_PRIOR if is_noisy else tuning.NOISE_PRIOR
        stretches = [tuning.STRETCH_PRIOR] * self._points.shape[1]
        priors = np.array([*tuning.WARP_PRIORS, noise, *tuning.KERNEL_PRIORS, *stretches], float)
        means, widths, bounds = priors[:, 0], priors[:, 1], priors[:, 2:]
        bounds[:2] *= self._may_warp

        def surprise(in_widths: Vector) -> tuple[float, Vector]:
            value, gradient = self._surprise(means + widths * in_widths)
            return value + 0.5 * float(in_widths @ in_widths), widths * gradient + in_widths

        bends = tuning.FIRST_BENDS if self._may_warp and last is None else (0.0,)
        starts = [bend * np.eye(len(means))[0] for bend in bends] + ([] if last is None else [(last - means) / widths])
        start = min(starts, key=lambda each: surprise(each)[0])
        tries = tuning.WARM_TRIES if last is not None and start is starts[-1] else tuning.LIKELIHOOD_TRIES
        options = {"maxfun": tries, "ftol": tuning.LIKELIHOOD_TOLERANCE}
        bounds = (bounds - means[:, None]) / widths[:, None]
        found = minimize(surprise, start, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return means + widths * found.x, float(found.fun)

    def _surprise(self, settings: Vector) -> tuple[float, Vector]:
        """The negative logarithm of the likelihood, and its gradient."""
        pairs = Pairs(Covariance.of(settings[3:]), self._points, self._points, self._bends)
        factor = _factorized(pairs.covariance, noise := np.exp(settings[2]))
        inverse, by_warp = _inverse(factor), np.zeros(2)
        columns, squeeze = self._standardized(settings[:2])
        solved = cho_solve((factor, True), columns, check_finite=False)
        if self._may_warp:
            moved = [self._standardized(settings[:2] + step) for step in tuning.WARP_STEP * np.eye(2)]
            by_warp += [np.vdot(solved, other - columns) + squeezed - squeeze for other, squeezed in moved]
        pull = 0.5 * (self._count * inverse - solved @ solved.T)  # the gradient by the covariance
        value = 0.5 * np.vdot(solved, columns) + squeeze + self._count * np.log(factor.diagonal()).sum()
        return value, np.concatenate((by_warp / tuning.WARP_STEP, [noise * pull.trace()], pairs.gradient(pull)))

    def _standardized(self, settings: Vector) -> tuple[Vector, float]:
        """The warped columns at a size of 1, and the negative logarithm of that map's determinant."""
        if not self._may_warp:
            return self._principal / self._size(self._principal), 0.0
        warp = Warp(*settings)
        warped = warp.of(self._shares)
        size = self._size(centered := warped - warped.mean())
        return centered / size, len(warped) * np.log(size) - float(warp.log_slopes(self._shares).sum())

    def _size(self, columns: Vector) -> float:
        return float(np.linalg.norm(columns)) / (len(columns) * self._count) ** 0.5 or 1.0


def _factorized(covariance: Vector, noise: float) -> Vector:
    for share in tuning.STEADYING:
        steadied = covariance + (noise + share * covariance.trace()) * np.eye(len(covariance))
        factor, failed = lapack.dpotrf(steadied, lower=True, clean=True)
        if not failed:
            break
    return np.asarray(factor)


def _inverse(factor: Vector) -> Vector:
    lower = lapack.dpotri(factor, lower=True)[0]
    return lower + np.tril(lower, -1).T
