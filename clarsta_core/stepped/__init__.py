"""The default method where variables have steps. docs/variables.md describes it."""

from clarsta_core.stepped.stages import Stepped

__all__ = ["Stepped"]
