"""The default method. `engines` is the place to start reading."""

from clarsta_core.adaptive.engines import Adaptive
from clarsta_core.adaptive.limits.stages import Limited

__all__ = ["Adaptive", "Limited"]
