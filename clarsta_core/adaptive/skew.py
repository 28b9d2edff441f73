"""Measures how far f stays a parabola, by comparing a few slopes at two distances.

Under noise that decides how far out two-sided samples may lie: on a quadratic, the farther the better.
"""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.centering import center_for
from clarsta_core.adaptive.focus import Focus
from clarsta_core.adaptive.frame import Frame
from clarsta_core.adaptive.gradient import Accuracy
from clarsta_core.adaptive.spacing import Spacing
from clarsta_core.adaptive.stencil import Stencil, readings_for
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector

FARTHER = 2.5  # than a gradient's samples; at their own distance, the error of truncation is hidden by the noise
FACTORS = np.exp(np.linspace(-3, 3, 25))  # on the earlier belief; the likeliest of them is taken
DOUBT = 1.2  # in the logarithm of that belief
REACHES = (0.02, 20.0)  # of the scale; so that one freak reading cannot shrink the samples to nothing


@dataclass
class Skew:
    """The stencil has each variable twice: far out first, then nearer."""

    stencil: Stencil
    sizes: Vector
    accuracy: Accuracy

    @classmethod
    def at(cls, context: Context, start: Point, spacing: Spacing, accuracy: Accuracy, focus: Focus) -> "Skew":
        frame = Frame.at(context, start.x, spacing.usual_length(accuracy))
        variables = np.tile(focus.spot_check(focus.awake(frame.independent), context.rng), 2)
        count, sizes = len(variables), spacing.sizes(variables)
        directions = frame.directions(context.scale, variables, np.ones(count), np.arange(count + 1))
        lengths = FARTHER * spacing.lengths(sizes, accuracy, abs(start.x / context.scale)[variables])[1]
        center, room = center_for(context, start, directions, lengths, frame.followers, both_sides=False)
        stencil = Stencil.around(center, directions, room, lengths, np.ones(count, bool), readings_for(count, True))
        stencil.offsets[count // 2 :] /= FARTHER
        return cls(stencil, sizes[: count // 2], accuracy)

    @property
    def done(self) -> bool:
        return self.stencil.done

    def propose(self, context: Context) -> Round:
        return self.stencil.propose(context)

    def absorb(self, values: Vector) -> None:
        self.stencil.absorb(values, self.accuracy.cliff)

    def corrected(self, reach: float) -> float:
        """The distance over which the curvature changes by its own size, given an earlier belief in `reach`."""
        slopes, errors = (both.reshape(2, -1) for both in self.stencil.slopes(self.accuracy.noise, 0.0))
        # A slope from samples at a and b errs by the third derivative times a b / 6.
        levers = np.diff(self.stencil.offsets.prod(axis=1).reshape(2, -1), axis=0) / 6
        variances = (errors**2).sum(axis=0) + (levers * self.sizes / (reach * FACTORS[:, None])) ** 2
        misfits = np.log(variances) + np.diff(slopes, axis=0) ** 2 / variances
        complete = np.isfinite(self.stencil.values.reshape(2, -1, 2)).all(axis=(0, 2))
        surprises = np.nansum(misfits[:, complete], axis=1) + (np.log(FACTORS) / DOUBT) ** 2
        return float(np.clip(reach * FACTORS[surprises.argmin()], *REACHES))
