"""Checks a guessed scale against f itself, and mends it where the variables turn out to be in very different units."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.adaptive.sampling.centering import center_for
from clarsta_core.adaptive.sampling.spot_check import spot_check
from clarsta_core.adaptive.sampling.stencil import Sampling, Stencil
from clarsta_core.adaptive.scale import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Round, Vector
from clarsta_core.state import stored


@stored("calibration", "start deviation basis curvatures variables stencil attempt all_variables")
@dataclass
class Calibration(Sampling[Vector | None]):
    start: Point
    deviation: float  # of the noise
    basis: SamplingBasis
    curvatures: Vector  # NaN where none has shown
    variables: Indices  # those being sampled
    stencil: Stencil
    attempt: int = 0
    all_variables: bool = False

    @classmethod
    def begin(cls, context: Context, start: Point, deviation: float, importance: Vector) -> "Calibration":
        """Starts with a spot check. Only if those curvatures differ are all measured."""
        basis = SamplingBasis.at(context, start.x)
        variables = spot_check(basis.independent, importance, context.rng)
        stencil = _stencil(context, start, basis, variables, tuning.CALIBRATION_LENGTHS[0])
        return cls(start, deviation, basis, np.full(len(start.x), np.nan), variables, stencil)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.stencil.absorb(points, values, np.inf)
        if not self.stencil.done:
            return
        curvatures, errors = self.stencil.second_derivatives(self.deviation)
        shown = abs(curvatures) > tuning.CALIBRATED_CURVATURE_SHOWS * errors
        self.curvatures[self.variables[shown]] = abs(curvatures[shown])
        self.variables, self.attempt = self.variables[~shown], self.attempt + 1
        if not len(self.variables) or self.attempt == len(tuning.CALIBRATION_LENGTHS):
            if self.all_variables or not self._differ:
                return
            self.variables = self.basis.independent[np.isnan(self.curvatures[self.basis.independent])]
            self.attempt, self.all_variables = 0, True
        if len(self.variables):
            length = tuning.CALIBRATION_LENGTHS[self.attempt]
            self.stencil = _stencil(context, self.start, self.basis, self.variables, length)

    @property
    def result(self) -> Vector | None:
        """The factors on the scale that make every measured curvature the same, if they were far from that."""
        if not self._differ:
            return None
        return np.nan_to_num(np.sqrt(np.nanmedian(self.curvatures) / self.curvatures), nan=1.0)

    @property
    def _differ(self) -> bool:
        return bool(np.fmax.reduce(self.curvatures) > tuning.CURVATURES_DIFFER * np.fmin.reduce(self.curvatures))


def rescaled(context: Context, factors: Vector) -> Vector:
    """The scale times `factors`, made smaller throughout if it would exceed a variable's range."""
    scale, width = context.scale * factors, context.region.upper - context.region.lower
    return np.clip(scale * min((width / scale)[width > 0].min(), 1.0), *tuning.SCALE_LIMITS)


def _stencil(context: Context, start: Point, basis: SamplingBasis, variables: Indices, length: float) -> Stencil:
    count, directions = len(variables), basis.along_each(context.scale, variables)
    lengths = np.full(count, length)
    center, room = center_for(context, start, directions, lengths, basis.eliminated, both_sides=False)
    return Stencil.around(center, directions, room, lengths, np.ones(count, bool), 0)
