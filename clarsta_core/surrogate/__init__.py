"""A regression over the evaluated points, near and far: where it sees the optimum, and what would tell most."""

from clarsta_core.surrogate.landscape import Landscape

__all__ = ["Landscape"]
