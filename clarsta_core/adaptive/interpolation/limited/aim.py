"""How far inside the limits a step should end, and which point is safely inside them under noise."""

from typing import NamedTuple, Self

import numpy as np

from clarsta_core.adaptive.interpolation.limited import tuning
from clarsta_core.adaptive.interpolation.limited.entries import Entries
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.results import Result, limits_of, negligible, rounding_margins
from clarsta_core.adaptive.limits.tuning import MARGIN_OF_WIDTH, SURE_MARGIN
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Vector


class Aim(NamedTuple):
    safety: Vector  # against random noise; the limits count as drawn in by this much
    least: Vector  # against the rounding of the arithmetic
    widest: Vector  # where an output has two limits
    best: float  # the value of the best point that meets the limits; infinite if there is none
    negligible: float  # a gain
    longest: float  # a margin may lengthen a step, unless the user limits that

    @classmethod
    def of(cls, context: Context, entries: Entries, noise: VectorNoise, sway: Vector, first_value: float) -> Self:
        """`sway` has, for each excess, the sum of |slope · x|."""
        best, safety = context.best, safety_of(context, entries, noise)
        assert best is not None
        return cls(
            safety,
            rounding_margins(context, sway),
            MARGIN_OF_WIDTH * (limits_of(context).sides.widths - 2 * safety),
            np.inf if context.least_violation else context.ranking.cost(best.value),
            negligible(context, float(entries.center[0]), first_value),
            1.0 if context.settings.limits_steps else np.inf,
        )


def safety_of(context: Context, entries: Entries, noise: VectorNoise) -> Vector:
    deviations = noise.measured[1:] * noise.random
    if not deviations.any():
        return deviations
    errors = np.maximum(entries.errors(entries.origin)[1:], tuning.LEAST_ERROR * deviations) * (deviations > 0)
    return np.minimum(tuning.NOISY_MARGIN * errors, MARGIN_OF_WIDTH * limits_of(context).sides.widths)


def sure_point(
    context: Context, entries: Entries, noise: VectorNoise, center: Result, offset: Vector | None
) -> Point | None:
    """The centre, if the models put it safely inside. Else the last such point, at `offset`, unless refuted."""
    modelled = entries.center[1:] + SURE_MARGIN / tuning.NOISY_MARGIN * safety_of(context, entries, noise)
    read = center.vector[1 : len(entries.center)] - tuning.NOISY_MARGIN * noise.measured[1:]
    if (np.maximum(modelled, read) <= 0).all():
        return Point(center.x, float(entries.center[0]))
    if offset is None or offset @ offset > 1:
        return noise.sure
    return None if (entries.center + entries.rise(offset) > entries.errors(offset))[1:].any() else noise.sure
