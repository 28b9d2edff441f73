"""A centre and a short step for each variable, such that any mixture of the steps is feasible."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.sampling.basis import Directions, SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for, center_for_any_subset
from clarsta_core.adaptive.sampling.stencil import round_of_samples
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("jacobian_frame", "basis center residuals steps")
@dataclass
class Frame:
    basis: SamplingBasis
    center: Vector
    residuals: Vector | None  # at the centre; None until it is evaluated
    steps: Vector  # in units of the scale, and away from a near bound

    @classmethod
    def at(cls, context: Context, basis: SamplingBasis, x: Vector, residuals: Vector | None, length: float) -> Self:
        region, scale, variables = context.region, context.scale, basis.independent
        lengths = length * np.maximum(
            1.0, tuning.ROUNDING_GUARD * abs(x / scale) * min(tuning.EXACT_LENGTH / length, 1.0)
        )
        center = center_for_any_subset(context, Point(x, 0.0), basis, variables, lengths[variables])
        if region.projection is not None:
            each = basis.along_each(scale, variables[: tuning.TRIED_ROWS])
            reach = np.full(len(each), tuning.PROJECTION_MARGIN * np.linalg.norm(lengths))
            center = center_for(context, center, each, reach, variables[:0], both_sides=True)[0]
        above, below = (region.upper - center.x) / scale, (center.x - region.lower) / scale
        steps = np.where(above >= np.minimum(lengths, below), np.minimum(above, lengths), -np.minimum(below, lengths))
        return cls(basis, center.x, residuals if center.x is x else None, np.where(steps, steps, lengths))

    def samples(self, context: Context, weights: Vector, shares: Vector) -> tuple[Round, Vector]:
        """A point for each row of `weights`, `shares` of the way or as far as there is room, and the shares taken.

        The centre comes last, if its residuals are not known.
        """
        variables, count = self.basis.independent, len(weights)
        moves, starts = (weights * self.steps[variables]).ravel(), len(variables) * np.arange(count + 1)
        directions: Directions = self.basis.directions(context.scale, np.tile(variables, count), moves, starts)
        room = directions.room(context, self.center, abs(shares))
        ahead, behind = np.minimum(room, abs(shares)[:, None]).T
        shares = np.where(np.where(ahead == behind, shares > 0, ahead > behind), ahead, -behind)
        indptr, indices, values = directions.moved(self.center, np.arange(count), shares)
        indptr = np.append(indptr, indptr[-1]) if self.residuals is None else indptr
        return round_of_samples(context, self.center, indptr, indices.astype(np.int32), values), shares

    def rises(self, points: Round, shares: Vector) -> Vector:
        """Of the residuals, for each whole step; NaN where that failed."""
        assert points.residuals is not None
        if self.residuals is None and not np.isnan(points.residuals[-1, 0]):
            self.residuals = points.residuals[-1].copy()
        shares = shares if points.shares is None else shares * points.shares[: len(shares)]
        center = np.nan if self.residuals is None else self.residuals
        return (points.residuals[: len(shares)] - center) / np.where(shares, shares, np.nan)[:, None]
