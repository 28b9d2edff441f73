"""The slopes of every entry of the results, from one sample, or two, along each variable."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import Result, vectors_of
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for
from clarsta_core.adaptive.sampling.stencil import CENTER, Sampling, Stencil
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Point, Round, Vector
from clarsta_core.state import stored


@stored("slopes", "center matrix spreads movable bends bend_spread")
@dataclass
class Slopes:
    """In units of the scale. With equalities, only slopes along them mean anything."""

    center: Result
    matrix: Vector  # a row for each entry
    spreads: Vector  # for each variable, the error of a slope over that of a reading
    movable: Mask  # the others' samples failed
    bends: Vector  # each entry's mean second derivative; 0 unless both sides were sampled
    bend_spread: float


@stored("differences", "stencil variables readings samples cliff")
@dataclass
class Differences(Sampling[Slopes | None]):
    """The stencil places the samples, and tries again where they fail."""

    stencil: Stencil
    variables: Indices
    readings: Vector  # the centre's vectors
    samples: Vector  # by side and direction, a vector
    cliff: float  # a larger rise of the value counts as a failure

    @classmethod
    def at(
        cls, context: Context, start: Result, lengths: Vector, is_central: bool, readings: int, cliff: float
    ) -> Self:
        """`lengths` has one for each variable. New `readings` of the centre replace the known one."""
        basis = SamplingBasis.at(context, start.x)
        variables = basis.independent
        directions, lengths = basis.along_each(context.scale, variables), lengths[variables]
        point = Point(start.x, start.value)
        center, room = center_for(context, point, directions, lengths, basis.followers, is_central)
        stencil = Stencil.around(center, directions, room, lengths, np.full(len(variables), is_central), readings)
        samples = np.full((1 + is_central, len(variables), len(start.vector)), np.nan)
        return cls(stencil, variables, start.vector[None][: stencil.inherited], samples, cliff)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        asked, vectors = self.stencil.queue[: len(values)], vectors_of(context, points, values)
        self.readings = np.vstack((self.readings, vectors[(asked == CENTER) & ~np.isnan(values)]))
        self.samples[asked[asked != CENTER] % 2, asked[asked != CENTER] // 2] = vectors[asked != CENTER]
        self.stencil.absorb(points, values, self.cliff)

    @property
    def result(self) -> Slopes | None:
        """None if the centre has failed."""
        if not len(self.readings):
            return None
        stencil, center, sides = self.stencil, self.readings.mean(axis=0), len(self.samples)
        offsets = np.where(np.isnan(stencil.values), np.nan, stencil.offsets).T[:sides]
        # Each side's weight in the slope of the parabola through both; or all of it, where it stands alone.
        shares = offsets[::-1] / (offsets[::-1] - offsets) if sides > 1 else offsets * np.nan
        weights = np.nan_to_num(np.where(np.isnan(shares), 1.0, shares) / offsets)
        matrix, spreads = np.zeros((len(center), len(stencil.center))), np.zeros(len(stencil.center))
        matrix[:, self.variables] = (weights[:, :, None] * np.nan_to_num(self.samples - center)).sum(axis=0).T
        spreads[self.variables] = np.sqrt((weights**2).sum(axis=0) + weights.sum(axis=0) ** 2 / len(self.readings))
        movable = np.ones(len(spreads), bool)
        movable[self.variables] = weights.any(axis=0)
        # A mean in which each variable counts by the precision of its second difference.
        curved = (
            np.nan_to_num(2 / (offsets * (offsets - offsets[::-1]))) * ~np.isnan(shares) if sides > 1 else 0 * weights
        )
        precisions = np.nan_to_num(1 / np.square(curved).sum(axis=0), posinf=0.0)
        curved = curved * precisions / (precisions.sum() or 1.0)
        bends = np.einsum("sv,sve->e", curved, np.nan_to_num(self.samples - center))
        spread = float(np.sqrt(np.square(curved).sum() + curved.sum() ** 2 / len(self.readings)))
        return Slopes(Result(stencil.center, center), matrix, spreads, movable, bends, spread)
