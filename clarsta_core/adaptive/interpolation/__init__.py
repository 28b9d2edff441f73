"""The engine for few variables: a trust-region method on a model that reuses every point. See `iteration`."""

from clarsta_core.adaptive.interpolation.fitting.iteration import FitInterpolation
from clarsta_core.adaptive.interpolation.iteration import Interpolation
from clarsta_core.adaptive.interpolation.values import ValueInterpolation

__all__ = ["FitInterpolation", "Interpolation", "ValueInterpolation"]
