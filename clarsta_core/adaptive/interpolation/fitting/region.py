"""The trust region of a fit: how it starts, and how it follows the steps."""

import numpy as np

from clarsta_core.adaptive.interpolation.fitting import tuning
from clarsta_core.adaptive.interpolation.neighbourhood import Chart
from clarsta_core.adaptive.interpolation.samples import Nearby, fence
from clarsta_core.adaptive.interpolation.trust import TrustRegion
from clarsta_core.adaptive.interpolation.tuning import AUDIBLE, FENCED_SHRINK, POOR_RATIO
from clarsta_core.adaptive.scale.guess import default_radius
from clarsta_core.adaptive.scale.tuning import LEFT_BY_ROUNDING
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


def first_region(context: Context, chart: Chart, x: Vector, is_first: bool) -> TrustRegion:
    """A parameter's first guess says more of its size than the start of any other problem does."""
    settings = context.settings
    trust = TrustRegion(chart.unit_axes(context.scale), np.eye(len(chart.independent)), settings.initial_radius)
    if is_first and context.scale_is_guessed:
        sizes = (abs(x) / context.scale)[chart.independent]
        sizes = np.where(sizes > LEFT_BY_ROUNDING, np.minimum(2 * sizes, tuning.LARGEST_OWN_SIZE), 1.0)
        trust.stretch(np.diag(sizes**tuning.OWN_SIZE))
    is_default = settings.initial_radius == default_radius(context.region)
    radius = tuning.FIT_RADIUS * trust.radius if is_default else settings.initial_radius
    trust.resize(min(radius, settings.max_radius) / trust.radius)
    return trust


def resizing(gain: float, promised: float, length: float, deviation: float, nearby: Nearby) -> float:
    """The factor on the radius after a step of `length` radii. A failed evaluation has gained −∞."""
    ratio = gain / promised
    if gain == -np.inf and fence(nearby)[1].size:
        return FENCED_SHRINK
    if max(promised, abs(gain - promised)) < AUDIBLE * deviation:
        return tuning.INAUDIBLE_GROWTH
    if abs(ratio - 1) < tuning.EXACT_RATIO:
        return max(tuning.EXACT_GROWTH * length, tuning.RADIUS_KEPT)
    if ratio >= tuning.FAIR_RATIO:
        return max(tuning.FAIR_GROWTH * length, tuning.RADIUS_KEPT)
    if ratio >= POOR_RATIO:
        return max(tuning.MIDDLING_GROWTH * length, tuning.RADIUS_KEPT)
    return max(tuning.POOR_SHRINK * length, tuning.LEAST_KEPT)
