"""The engine for few variables: a trust-region method on a quadratic model that reuses every point."""

from clarsta_core.adaptive.interpolation.engine import Interpolation

__all__ = ["Interpolation"]
