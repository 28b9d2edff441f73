"""The trust region: an ellipsoid whose size follows the model's success, and whose shape follows its curvature."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.interpolation.model import Model
from clarsta_core.rounds import Vector

POOR, GOOD = 0.1, 0.7  # ratios of the actual decrease to the promised one
SHRINK, GROW = 0.5, 2.0
STRONGEST_SHRINK = 0.1  # after a very short step; more would leave every known point far outside
AUDIBLE = 2.0  # a decrease under this many deviations of the noise says nothing about the model
NOISY_GROWTH = 1.2  # then longer steps are needed to rise above it
FENCED_SHRINK = 0.8  # a failed evaluation also moves the fence, so the radius need not do all the work
RESHAPING = 0.25  # the share of the way to the model's level sets that one step takes; one model alone is not reliable
CURVATURE_SPREAD = 10.0  # curvatures further than this from the median count as if they were not
SLIMMEST = 1e-7  # the shortest axis over the longest; beyond it offsets would lose half their digits


@dataclass
class TrustRegion:
    """The steps z @ axes with ‖z‖ ≤ 1, in the hull's independent variables."""

    unit_axes: Vector  # those of a ball of radius 1 in units of the scale
    shape: Vector  # its longest axis has length 1
    radius: float  # the longest axis, in units of the scale

    @property
    def axes(self) -> Vector:
        return self.radius * self.shape @ self.unit_axes

    def reshape(self, model: Model, promised: float) -> None:
        """Stretches the region along valleys, at the same volume, so that the next model looks rounder."""
        curvatures, directions = np.linalg.eigh(model.hessian)
        # Curvature that is under the slope's effect, or under the model's error, is no reason to stretch.
        logarithms = np.log(np.abs(curvatures) + max(0.5 * promised + model.error, 1e-300))
        spread = np.log(CURVATURE_SPREAD)
        logarithms = np.clip(logarithms - np.median(logarithms), -spread, spread)
        stretch = np.exp(-0.5 * RESHAPING * (logarithms - logarithms.mean()))
        left, lengths, right = np.linalg.svd((directions * stretch) @ directions.T @ self.shape)
        self.shape = (left * np.maximum(lengths / lengths[0], SLIMMEST)) @ right
        self.radius *= float(lengths[0])


def resizing(gain: float, promised: float, length: float, noise: float) -> float:
    """The factor on the radius after a step of `length` radii."""
    if max(promised, abs(gain - promised)) < AUDIBLE * noise:
        return NOISY_GROWTH
    ratio = gain / promised
    if ratio >= GOOD:
        return max(GROW * length, SHRINK)
    if ratio >= POOR:
        return max(length, SHRINK)
    return max(min(length, SHRINK), STRONGEST_SHRINK)
