"""The published method: Chen, Hare and Wiebe's random subspace trust-region algorithm."""

from clarsta_core.classic.iteration import Classic
from clarsta_core.classic.line import Line

__all__ = ["Classic", "Line"]
