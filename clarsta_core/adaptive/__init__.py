"""The default method."""

from dataclasses import dataclass


@dataclass
class Adaptive:
    """Under construction."""
