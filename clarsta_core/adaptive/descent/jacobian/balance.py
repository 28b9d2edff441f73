"""Mends the scale of variables whose columns of the Jacobian are far out of line with the others."""

import numpy as np

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.linearization import Linearization
from clarsta_core.adaptive.scale.survey import largest_scale
from clarsta_core.adaptive.scale.tuning import SCALE_LIMITS
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


def balanced_scale(context: Context, linear: Linearization) -> Vector | None:
    """None if the scale will do."""
    lengths = np.sqrt(linear.trusting_guesses().column_squares())
    if not (shows := lengths > 0).any():
        return None
    factors = np.where(shows, np.median(lengths[shows]) / lengths, 1.0)
    if not (abs(np.log(factors)) > np.log(tuning.ODD_COLUMN)).any():
        return None
    factors = np.where(abs(np.log(factors)) > np.log(tuning.MENDED_COLUMN), factors, 1.0)
    if linear.is_whole:  # where units are odd, an empty column is likely one that was lost in the errors
        factors = np.where(shows, factors, tuning.ODD_COLUMN)
    return np.clip(np.minimum(context.scale * factors, largest_scale(context)), *SCALE_LIMITS)
