"""How far from the centre to sample: the length at which noise and truncation do the least harm together."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.gradient import Accuracy
from clarsta_core.rounds import Indices, Vector

FIRST_LENGTH = 1e-7  # for exact values, until a curvature is known
SHORTEST = 1e-10  # of the variable's size; less would be lost in the rounding of x
SMALLEST_SIZE = 1e-2  # of the scale; a variable near 0 is still added to larger numbers
LONGEST = 0.5  # of the scale
FIRST_REACH = 0.25  # of the scale; only under random noise is it worth measuring
BOLD = 1.2  # random noise also hides the curvature that the model needs, so samples go this much farther
BEND_DRIFT = 0.2  # the share by which a curvature is taken to change from one gradient to the next
SURPRISE = 3.0  # one that changed by this many times its error starts its average anew
LEAST_DOUBT = 0.1  # a measured curvature is never trusted to better than this share
DOUBT_FADES = 0.5  # each gradient checks only a few forecasts, so earlier ones count too
ONE_SIDED_ERROR = 0.3  # with more of the gradient lost to error, a second sample for each slope pays


@dataclass
class Spacing:
    """The second derivative along each variable, as far as it is known.

    Knowing it lets a lone sample go far out, above the noise, as its truncation error can be subtracted.
    """

    bends: Vector  # NaN where never measured
    bend_errors: Vector
    typical: float = 0.0  # stands in for those
    reach: float = FIRST_REACH  # the distance over which a curvature changes by its own size
    doubt: float = 1.0  # the share by which forecasts of the curvature missed lately

    @classmethod
    def unknown(cls, dimension: int) -> "Spacing":
        return cls(np.full(dimension, np.nan), np.zeros(dimension))

    def sizes(self, variables: Indices) -> Vector:
        """How large the curvature may be."""
        sizes = abs(self.bends[variables]) + self.bend_errors[variables]
        return np.where(sizes > 0, sizes, self.typical)

    def forecast(self, variables: Indices) -> Vector:
        bends = self.bends[variables]
        return np.where(np.isnan(bends), self.typical, bends)

    def needs_two_sides(self, sizes: Vector, accuracy: Accuracy) -> bool:
        error = np.sqrt(2 * accuracy.noise * self._doubt(accuracy) * sizes.sum())
        return bool(error >= ONE_SIDED_ERROR * accuracy.steepness)

    def lengths(self, sizes: Vector, accuracy: Accuracy, magnitudes: Vector | float) -> tuple[Vector, Vector]:
        """The best lengths for one sample and for two, along directions of curvature `sizes`.

        One sample errs by √2 noise/h + doubt · size · h/2, and two by noise/(√2 h) + third derivative · h²/6.
        """
        if not self.typical:
            once = np.full(len(sizes), FIRST_LENGTH) * np.maximum(magnitudes, 1.0)
            return once, 100 * once
        shortest, longest = SHORTEST * np.maximum(magnitudes, SMALLEST_SIZE), np.maximum(1e-2 * magnitudes, LONGEST)
        ratios = accuracy.noise / sizes
        twice = np.cbrt(3 * self.reach * ratios) * (BOLD if accuracy.random else 1.0)
        twice = np.minimum(np.maximum(twice, 100 * shortest), longest)
        return np.minimum(np.maximum(np.sqrt(2.5 / self._doubt(accuracy) * ratios), shortest), twice), twice

    def usual_length(self, accuracy: Accuracy) -> float:
        return float(self.lengths(np.array([self.typical]), accuracy, 1.0)[0][0])

    def learn(self, variables: Indices, bends: Vector, errors: Vector) -> None:
        """Takes the curvatures of variables that were sampled twice."""
        if not len(variables):
            return
        bends, errors = self._averaged(variables, bends, errors)
        found, expected = abs(bends) + errors, self.sizes(variables)
        larger = np.maximum(found, expected)
        missed = np.sqrt(np.mean(((bends - self.forecast(variables)) / larger) ** 2))
        if np.isfinite(missed):
            self.doubt = float(np.clip(DOUBT_FADES * self.doubt + (1 - DOUBT_FADES) * missed, LEAST_DOUBT, 1.0))
        # The few that were measured tell how the curvature of the others has moved.
        drift = float((np.sum(found / larger) / np.sum(expected / larger)) ** (len(variables) / (len(variables) + 1)))
        if 0 < drift < np.inf:
            self.bends, self.bend_errors = drift * self.bends, drift * self.bend_errors
            self.typical *= drift
        else:
            self.typical = float(found.mean())
        self.bends[variables], self.bend_errors[variables] = bends, errors

    def _averaged(self, variables: Indices, bends: Vector, errors: Vector) -> tuple[Vector, Vector]:
        """Weighs each new curvature against the earlier ones, as a Kalman filter does."""
        earlier = self.bends[variables]
        doubts = self.bend_errors[variables] ** 2 + (BEND_DRIFT * earlier) ** 2
        fits = (bends - earlier) ** 2 < SURPRISE**2 * (doubts + errors**2)
        gains = np.where(fits, doubts / (doubts + errors**2), 1.0)
        return np.where(fits, earlier + gains * (bends - earlier), bends), errors * np.sqrt(gains)

    def _doubt(self, accuracy: Accuracy) -> float:
        """With exact values the samples are so near that no curvature is subtracted."""
        return 1.0 if accuracy.exact else self.doubt
