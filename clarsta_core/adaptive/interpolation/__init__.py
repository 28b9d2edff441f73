"""The engine for few variables: a trust-region method on a quadratic model that reuses every point. See `iteration`."""

from clarsta_core.adaptive.interpolation.iteration import Interpolation

__all__ = ["Interpolation"]
