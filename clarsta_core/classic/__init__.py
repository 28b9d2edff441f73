"""The published method: Chen, Hare and Wiebe's random subspace trust-region algorithm."""

from clarsta_core.classic.iteration import Classic

__all__ = ["Classic"]
