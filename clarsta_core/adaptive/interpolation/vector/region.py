"""The trust region of a model of a vector: how it starts, and how it follows the steps."""

from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.interpolation.neighbourhood import Chart
from clarsta_core.adaptive.interpolation.trust import TrustRegion
from clarsta_core.adaptive.interpolation.tuning import AUDIBLE, FENCED_SHRINK, POOR_RATIO
from clarsta_core.adaptive.interpolation.vector import tuning
from clarsta_core.adaptive.scale.guess import default_radius
from clarsta_core.adaptive.scale.tuning import LEFT_BY_ROUNDING
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


class Rules(NamedTuple):
    first: float  # times the usual radius
    own_size: float  # the power of a start's size over its scale that an axis follows
    exact: float  # the actual gain over the promised one is this near to 1,
    fair: float  # or at least this
    after_exact: float  # this and the next three are the next radius, in the step's lengths
    after_fair: float
    after_middling: float
    after_poor: float
    kept: float  # of the radius, after a step that gains,
    least: float  # and after a poor one


def first_region(context: Context, chart: Chart, x: Vector, is_first: bool, rules: Rules) -> TrustRegion:
    """A parameter's first guess says more of its size than the start of any other problem does."""
    settings = context.settings
    trust = TrustRegion(chart.unit_axes(context.scale), np.eye(len(chart.independent)), settings.initial_radius)
    if is_first and context.scale_is_guessed:
        sizes = (abs(x) / context.scale)[chart.independent]
        sizes = np.where(sizes > LEFT_BY_ROUNDING, np.minimum(2 * sizes, tuning.LARGEST_OWN_SIZE), 1.0)
        trust.stretch(np.diag(sizes**rules.own_size))
    is_default = settings.initial_radius == default_radius(context.region)
    radius = rules.first * trust.radius if is_default else settings.initial_radius
    trust.resize(min(radius, settings.max_radius) / trust.radius)
    return trust


def resizing(gain: float, promised: float, length: float, deviation: float, is_fenced: bool, rules: Rules) -> float:
    """The factor on the radius after a step of `length` radii. A failed one gains −∞, and may now be fenced off."""
    ratio = gain / promised
    if is_fenced:
        return FENCED_SHRINK
    if max(promised, abs(gain - promised)) < AUDIBLE * deviation:
        return tuning.INAUDIBLE_GROWTH
    if abs(ratio - 1) < rules.exact:
        return max(rules.after_exact * length, rules.kept)
    if ratio >= rules.fair:
        return max(rules.after_fair * length, rules.kept)
    if ratio >= POOR_RATIO:
        return max(rules.after_middling * length, rules.kept)
    return max(rules.after_poor * length, rules.least)
