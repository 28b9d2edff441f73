"""The default method where variables have steps. docs/variables.md describes it."""

from clarsta_core.stepped.samples import as_kept
from clarsta_core.stepped.stages import Stepped

__all__ = ["Stepped", "as_kept"]
