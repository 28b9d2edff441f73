"""The quadratic model: the likeliest Taylor expansion of f, given the values at nearby points.

f is taken to be a polynomial with random coefficients. Nothing is assumed of its gradient, its Hessian has size 1, and
each higher order is smaller by about a factor `roughness`. With few points, the likeliest Hessian is then the least one
that interpolates. With many, the higher orders absorb the far points' misfit, so that no point has to be thrown away.
This is universal kriging with a polynomial kernel; its limit for few points is Powell's least Frobenius norm (2004).

Lengths are in radii of the trust region, and everything is measured from its centre.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import lapack

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("texture", "roughness noise_variance")
@dataclass
class Texture:
    """How far f is from a quadratic on the trust region, relative to its curvature."""

    roughness: float = tuning.FIRST_ROUGHNESS
    noise_variance: float = 0.0

    def rescaled(self, factor: float) -> "Texture":
        """The same function, seen with a radius that is `factor` times as large."""
        roughness = float(np.clip(self.roughness * factor, *tuning.ROUGHNESS_LIMITS))
        return Texture(roughness, min(self.noise_variance / factor**4, tuning.LARGEST_NOISE_VARIANCE))


class LocalModel(Protocol):
    """What the iteration asks of a model. `Model` explains the fields."""

    @property
    def gradient(self) -> Vector: ...

    @property
    def doubt(self) -> Vector: ...

    def decrease(self, step: Vector) -> float: ...

    def minimizer(self, place: Neighbourhood, size: float = 1.0) -> Step:
        """In a place that is `size` times as large as the model's own."""


class Model(NamedTuple):
    gradient: Vector
    hessian: Vector
    doubt: Vector  # ‖z @ doubt‖ is the standard error of gradient @ z, in units of `error`
    error: float  # the size of f's quadratic part; with well-spread points, also of the model's error
    noise_deviation: float
    misreadings: Vector  # the estimated noise in each point's value, the centre's first
    texture: Texture

    def decrease(self, step: Vector) -> float:
        return -float(step @ (self.gradient + 0.5 * self.hessian @ step))

    def minimizer(self, place: Neighbourhood, size: float = 1.0) -> Step:
        return place.minimize(size * self.gradient, size**2 * self.hessian)


def fit_model(offsets: Vector, rises: Vector, texture: Texture, stuck: bool) -> Model:
    """Fits f(centre + offset) − f(centre) = rise, with the likeliest texture next to the last one.

    Noise is looked for only when the method is `stuck`: a curved valley looks like it too, but yields to short steps.
    """
    count, dimension = offsets.shape
    unit = float(np.abs(rises).max()) or 1.0
    data = _Data(offsets, rises / unit)
    fit = _Fit(data, texture)
    if count >= dimension + tuning.SPARE_POINTS:
        low, high = tuning.ROUGHNESS_LIMITS
        rougher = (min(2 * texture.roughness, high), max(texture.roughness / 2, low))
        fit = _likeliest(fit, [Texture(roughness, texture.noise_variance) for roughness in rougher])
        variances = [texture.noise_variance * tuning.NOISE_FACTOR, texture.noise_variance / tuning.NOISE_FACTOR, 0.0]
        if stuck and not texture.noise_variance:
            variances = [tuning.FIRST_NOISE_VARIANCE * float(np.sort(data.squares)[dimension // 2]) ** 2]
        fit = _likeliest(fit, [Texture(fit.texture.roughness, variance) for variance in variances])
    return fit.model(unit)


class _Data:
    """What the fits with different textures share."""

    def __init__(self, offsets: Vector, rises: Vector) -> None:
        self.offsets, self.columns = offsets, np.column_stack((offsets, rises))
        products = offsets @ offsets.T
        self.squares = products.diagonal().copy()
        second = products * products
        self.cubic, self.quartic = second * products, tuning.QUARTIC * second * second
        # The outer product lets the Hessian have a free multiple of the identity: the region's shape aims at just that.
        self.quadratic = second + np.outer(self.squares, self.squares)


class _Fit:
    """Generalized least squares for the gradient, with everything else as correlated error."""

    def __init__(self, data: _Data, texture: Texture) -> None:
        self.data, self.texture = data, texture
        count, dimension = data.offsets.shape
        diagonal, order = np.diag_indices(count), texture.roughness**2
        # Every rise holds the noise of the centre's value as well as its own.
        covariance = data.quadratic + order * data.cubic + order**2 * data.quartic + texture.noise_variance
        covariance[diagonal] += tuning.REMAINDER * order**3 * data.squares**5 + texture.noise_variance
        self.weights = 1 / np.sqrt(covariance[diagonal])
        covariance *= np.outer(self.weights, self.weights)
        covariance[diagonal] += tuning.JITTER * count
        self.factor = lapack.dpotrf(covariance, lower=True)[0]
        self.whitened = lapack.dtrtrs(self.factor, data.columns * self.weights[:, None], lower=True)[0]
        prior = np.diag(np.append(np.full(dimension, tuning.GRADIENT_PRIOR), 0.0))
        self.triangle = np.asarray(np.linalg.qr(np.vstack((self.whitened, prior)), mode="r"))

        pivots, freedom = np.abs(self.triangle.diagonal()), max(count - dimension, 1)
        self.error = float(pivots[-1] / np.sqrt(freedom))
        volume = np.log(self.factor.diagonal() / self.weights).sum() + np.log(pivots[:-1]).sum()
        burden = tuning.NOISE_EVIDENCE if texture.noise_variance else 0.0
        self.surprise = freedom * np.log(self.error + tuning.NO_ERROR) + volume + burden

    def model(self, unit: float) -> Model:
        offsets, variance = self.data.offsets, self.texture.noise_variance
        doubt = lapack.dtrtri(self.triangle[:-1, :-1])[0]
        gradient = doubt @ self.triangle[:-1, -1]
        misfit = self.whitened[:, -1] - self.whitened[:, :-1] @ gradient
        pulls = unit * self.weights * lapack.dtrtrs(self.factor, misfit, lower=True, trans=1)[0]
        hessian = 2 * (offsets.T * pulls) @ offsets + 2 * (pulls @ self.data.squares) * np.eye(len(gradient))
        misreadings, error = variance * np.append(-pulls.sum(), pulls), unit * self.error
        return Model(unit * gradient, hessian, doubt, error, error * variance**0.5, misreadings, self.texture)


def _likeliest(fit: _Fit, rivals: list[Texture]) -> _Fit:
    """The first of the rivals that explains the values better, or else `fit`."""
    for texture in rivals:
        if texture != fit.texture and (rival := _Fit(fit.data, texture)).surprise < fit.surprise:
            return rival
    return fit
