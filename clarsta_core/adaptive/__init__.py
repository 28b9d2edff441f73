"""The default method. `engines` is the place to start reading."""

from clarsta_core.adaptive.engines import Adaptive

__all__ = ["Adaptive"]
