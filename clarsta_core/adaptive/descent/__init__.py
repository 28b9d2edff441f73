"""The engine for many variables, which has the last word on every problem. Start reading at `iteration`."""

from clarsta_core.adaptive.descent.iteration import Descent

__all__ = ["Descent"]
