"""Measures how far f stays a parabola, by comparing a few slopes at two distances.

Under noise that decides how far out two-sided samples may lie: on a quadratic, the farther the better.
"""

import math
from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.gradient import tuning
from clarsta_core.adaptive.descent.gradient.importance import VariableImportance
from clarsta_core.adaptive.descent.gradient.records import Accuracy
from clarsta_core.adaptive.descent.gradient.spacing import Spacing
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for
from clarsta_core.adaptive.sampling.spot_check import spot_check
from clarsta_core.adaptive.sampling.stencil import Sampling, Stencil, readings_for
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("third_derivative_probe", "stencil sizes accuracy reach")
@dataclass
class ThirdDerivativeProbe(Sampling[float]):
    """The stencil has each variable twice: far out first, then nearer."""

    stencil: Stencil
    sizes: Vector
    accuracy: Accuracy
    reach: float  # as it was believed before

    @classmethod
    def at(
        cls, context: Context, start: Point, spacing: Spacing, accuracy: Accuracy, importance: VariableImportance
    ) -> "ThirdDerivativeProbe":
        basis = SamplingBasis.at(context, start.x, spacing.usual_length(accuracy))
        variables = np.tile(spot_check(importance.awake(basis.independent), importance.shares, context.rng), 2)
        count, sizes = len(variables), spacing.sizes(variables)
        directions = basis.along_each(context.scale, variables)
        _, usual = spacing.lengths(sizes, accuracy, abs(start.x / context.scale)[variables])
        lengths = tuning.REACH_PROBE_FARTHER * usual
        center, room = center_for(context, start, directions, lengths, basis.followers, both_sides=False)
        stencil = Stencil.around(center, directions, room, lengths, np.ones(count, bool), readings_for(count, True))
        stencil.draw_in(slice(count // 2, None), tuning.REACH_PROBE_FARTHER)
        return cls(stencil, sizes[: count // 2], accuracy, spacing.reach)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.stencil.absorb(points, values, self.accuracy.cliff)

    @property
    def result(self) -> float:
        """The distance over which the curvature changes by its own size."""
        reaches = self.reach * tuning.REACH_FACTORS
        slopes, errors = (both.reshape(2, -1) for both in self.stencil.slopes(self.accuracy.deviation, 0.0))
        # A slope from samples at a and b errs by the third derivative times a b / 3!.
        levers = np.diff(self.stencil.offsets.prod(axis=1).reshape(2, -1), axis=0) / math.factorial(3)
        variances = (errors**2).sum(axis=0) + (levers * self.sizes / reaches[:, None]) ** 2
        misfits = np.log(variances) + np.diff(slopes, axis=0) ** 2 / variances
        complete = np.isfinite(self.stencil.values.reshape(2, -1, 2)).all(axis=(0, 2))
        surprises = np.nansum(misfits[:, complete], axis=1) + (np.log(tuning.REACH_FACTORS) / tuning.REACH_DOUBT) ** 2
        return float(np.clip(reaches[surprises.argmin()], *tuning.REACH_LIMITS))
