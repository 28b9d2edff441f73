"""The default method where variables have steps. docs/variables.md describes it."""

from clarsta_core.stepped.samples import models_grid_residuals
from clarsta_core.stepped.stages import Stepped

__all__ = ["Stepped", "models_grid_residuals"]
