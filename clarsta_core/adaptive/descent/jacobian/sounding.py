"""Finds the length at which samples are straightest: shorter ones show noise or rounding, and longer ones curvature."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.jacobian import tuning
from clarsta_core.adaptive.descent.jacobian.frame import Frame
from clarsta_core.adaptive.noise.tuning import FLOAT_ERROR, OUTGROWN
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.state import stored


@stored("jacobian_precision", "length error noise sounded_at")
@dataclass
class Precision:
    length: float = tuning.EXACT_LENGTH  # of a sample in each variable, in units of the scale
    error: float = 0.0  # of a sample's rises, as a share of them
    noise: float = 0.0  # in the residuals, as the root of a sum of squares
    sounded_at: float = np.inf  # the value where these were measured

    @property
    def is_noisy(self) -> bool:
        return self.error > tuning.NOISY_ERROR

    def is_outdated(self, value: float) -> bool:
        """Noise may shrink with the residuals, or come to matter as they shrink."""
        return OUTGROWN * value < self.sounded_at

    def tolerances(self, rises: Vector, residuals: Vector) -> Vector:
        """For each row, the misfit that the samples' errors explain."""
        sizes, usual = np.sqrt(np.mean(rises**2, axis=0)), np.sqrt(np.mean(residuals**2))
        exact = tuning.EXACT_ERROR * (sizes + self.length * usual) + tuning.ERROR_MARGIN * FLOAT_ERROR * abs(residuals)
        return exact + tuning.ERROR_MARGIN * (self.error * sizes + self.noise / np.sqrt(len(residuals)))


@stored("sounding", "frame origin residuals length factor best shares")
@dataclass
class Sounding(Phase[Precision]):
    """Each round goes a whole and half a step along one direction. Lengths grow, or else shrink, while that helps."""

    frame: Frame
    origin: Vector
    residuals: Vector
    length: float
    factor: float  # on the length, from round to round; 0 at the end
    best: Precision | None = None
    shares: Vector | None = None

    @classmethod
    def at(cls, context: Context, frame: Frame, x: Vector, residuals: Vector, length: float) -> Self:
        return cls(frame, x, residuals, length, tuning.SOUNDING_FACTOR)

    @property
    def done(self) -> bool:
        return not self.factor

    @property
    def result(self) -> Precision:
        assert self.best is not None
        return self.best

    def propose(self, context: Context) -> Round:
        weights = context.rng.uniform(0.5, 1, len(self.frame.basis.independent))
        points, self.shares = self.frame.samples(context, np.array([weights, weights]), np.array([1.0, 0.5]))
        return points

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert self.shares is not None
        whole, half = self.frame.rises(points, self.shares)
        bend = float(np.linalg.norm(whole - half))
        error = float(np.fmin(bend / np.linalg.norm(whole) if bend else 1.0, 1.0))
        found = Precision(self.length, error, np.nan_to_num(bend) / 2, float(self.residuals @ self.residuals))
        best, is_second = self.best, self.best is not None and self.best.length * tuning.SOUNDING_FACTOR == self.length
        # Where noise is all that shows, a longer sample has to be tried on trust.
        if best is None or error < best.error or min(error, best.error) > tuning.ALL_NOISE:
            self.best = best = found
        elif is_second and (best.length <= tuning.EXACT_LENGTH or best.noise * tuning.SOUNDING_FACTOR < found.noise):
            self.factor = 1 / tuning.SOUNDING_FACTOR
        else:
            self.factor = 0.0
        self.length = best.length * self.factor
        if best.error < tuning.EXACT_ERROR or not tuning.SOUNDED_LENGTHS[0] <= self.length <= tuning.SOUNDED_LENGTHS[1]:
            self.factor = 0.0
        else:
            self.frame = Frame.at(context, self.frame.basis, self.origin, self.residuals, self.length)
