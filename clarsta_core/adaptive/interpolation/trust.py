"""The trust region: an ellipsoid whose size follows the model's success, and whose shape follows its curvature."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.model import Model
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


@stored("trust_region", "unit_axes shape radius")
@dataclass
class TrustRegion:
    """The steps z @ axes with ‖z‖ ≤ 1, in the hull's independent variables."""

    unit_axes: Vector  # those of a ball of radius 1 in units of the scale
    shape: Vector  # its longest axis has length 1
    radius: float  # the longest axis, in units of the scale

    @property
    def axes(self) -> Vector:
        return self.radius * self.shape @ self.unit_axes

    def resize(self, factor: float) -> None:
        self.radius *= factor

    def stretch(self, factors: Vector) -> None:
        """Makes `factors` @ axes the axes."""
        shape = factors @ self.shape
        longest = float(np.linalg.norm(shape, 2))
        self.shape, self.radius = shape / longest, self.radius * longest

    def take_shape(self, hessian: Vector) -> None:
        """That of the level sets, at the same volume."""
        curvatures, directions = np.linalg.eigh(hessian)
        lengths = (abs(curvatures) / (abs(curvatures).max() or 1.0) + tuning.FLATTEST_TAUGHT) ** -0.5
        self.stretch((directions * lengths / np.exp(np.log(lengths).mean())) @ directions.T)

    def reshape(self, model: Model, promised: float) -> None:
        """Stretches the region along valleys, at the same volume, so that the next model looks rounder."""
        curvatures, directions = np.linalg.eigh(model.hessian)
        # Curvature that is under the slope's effect, or under the model's error, is no reason to stretch.
        logarithms = np.log(np.abs(curvatures) + max(0.5 * promised + model.error, tuning.NO_ERROR))
        spread = np.log(tuning.CURVATURE_SPREAD)
        logarithms = np.clip(logarithms - np.median(logarithms), -spread, spread)
        stretch = np.exp(-0.5 * tuning.RESHAPING * (logarithms - logarithms.mean()))
        left, lengths, right = np.linalg.svd((directions * stretch) @ directions.T @ self.shape)
        self.shape = (left * np.maximum(lengths / lengths[0], tuning.SLIMMEST)) @ right
        self.radius *= float(lengths[0])


def resizing(gain: float, promised: float, length: float, deviation: float) -> float:
    """The factor on the radius after a step of `length` radii."""
    if max(promised, abs(gain - promised)) < tuning.AUDIBLE * deviation:
        return tuning.NOISY_GROWTH
    ratio = gain / promised
    if ratio >= tuning.GOOD_RATIO:
        return max(tuning.REGION_GROWTH * length, tuning.REGION_SHRINK)
    if ratio >= tuning.POOR_RATIO:
        return max(length, tuning.REGION_SHRINK)
    return shrinking_to(length)


def shrinking_to(length: float) -> float:
    """The factor that brings the radius down to `length` radii, within limits."""
    return max(min(length, tuning.REGION_SHRINK), tuning.STRONGEST_SHRINK)
