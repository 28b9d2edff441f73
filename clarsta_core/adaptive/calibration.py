"""Checks a guessed scale against f itself, and mends it where the variables turn out to be in very different units."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.centering import center_for
from clarsta_core.adaptive.focus import Focus
from clarsta_core.adaptive.frame import Frame
from clarsta_core.adaptive.stencil import Stencil
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Round, Vector

SPREAD = 1e3  # curvatures that differ by less are left to the model
LENGTHS = (1e-4, 1e-2, 1.0)  # in units of the scale; each is tried where the one before showed no curvature
SIGNIFICANT = 30.0  # times the error of a curvature


@dataclass
class Calibration:
    start: Point
    noise: float
    frame: Frame
    bends: Vector  # NaN where none has shown
    variables: Indices  # those being sampled
    stencil: Stencil
    attempt: int = 0
    all_variables: bool = False

    @classmethod
    def begin(cls, context: Context, start: Point, noise: float, focus: Focus) -> "Calibration":
        """Starts with a spot check. Only if those curvatures differ are all measured."""
        frame = Frame.at(context, start.x)
        variables = focus.spot_check(frame.independent, context.rng)
        stencil = _stencil(context, start, frame, variables, LENGTHS[0])
        return cls(start, noise, frame, np.full(len(start.x), np.nan), variables, stencil)

    @property
    def done(self) -> bool:
        return self.stencil.done

    def propose(self, context: Context) -> Round:
        return self.stencil.propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.stencil.absorb(values, np.inf)
        if not self.stencil.done:
            return
        bends, errors = self.stencil.bends(self.noise)
        shown = abs(bends) > SIGNIFICANT * errors
        self.bends[self.variables[shown]] = abs(bends[shown])
        self.variables, self.attempt = self.variables[~shown], self.attempt + 1
        if not len(self.variables) or self.attempt == len(LENGTHS):
            if self.all_variables or not self._differ:
                return
            self.variables = self.frame.independent[np.isnan(self.bends[self.frame.independent])]
            self.attempt, self.all_variables = 0, True
        if len(self.variables):
            self.stencil = _stencil(context, self.start, self.frame, self.variables, LENGTHS[self.attempt])

    def scale(self, context: Context) -> Vector | None:
        """A scale in which every measured curvature is the same, if the old one was far from that."""
        if not self._differ:
            return None
        scale = context.scale * np.nan_to_num(np.sqrt(np.nanmedian(self.bends) / self.bends), nan=1.0)
        width = context.region.upper - context.region.lower
        return np.clip(scale * min((width / scale)[width > 0].min(), 1.0), 1e-100, 1e100)

    @property
    def _differ(self) -> bool:
        return bool(np.fmax.reduce(self.bends) > SPREAD * np.fmin.reduce(self.bends))


def _stencil(context: Context, start: Point, frame: Frame, variables: Indices, length: float) -> Stencil:
    count = len(variables)
    directions = frame.directions(context.scale, variables, np.ones(count), np.arange(count + 1))
    lengths = np.full(count, length)
    center, room = center_for(context, start, directions, lengths, frame.eliminated, both_sides=False)
    return Stencil.around(center, directions, room, lengths, np.ones(count, bool), 0)
