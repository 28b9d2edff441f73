"""The optimizer behind SciPy's arguments and results, with no server."""

from clarsta_core.scipy_interface.fitting import least_squares
from clarsta_core.scipy_interface.loop import SUBMITTED_ENTRIES
from clarsta_core.scipy_interface.minimizing import DERIVATIVES, ENDINGS, NEAREST_OPTIONS, SCIPY_NAMES, minimize

__all__ = ["DERIVATIVES", "ENDINGS", "NEAREST_OPTIONS", "SCIPY_NAMES", "SUBMITTED_ENTRIES", "least_squares", "minimize"]
