"""How far the value and each output can be trusted. Each has its own rounding and its own noise."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import Result, head, limits_of, vectors_of
from clarsta_core.adaptive.limits.tuning import LOUDER
from clarsta_core.adaptive.noise import tuning
from clarsta_core.adaptive.noise.level import Rounding
from clarsta_core.adaptive.noise.probe import NoiseProbe, is_straight, read_noise
from clarsta_core.adaptive.noise.resolution import Resolution
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("vector_noise", "roundings probed measured resolution random probed_at sure", shared=True)
@dataclass
class VectorNoise:
    """Deviations are those of the value and the excesses."""

    roundings: list[Rounding]  # of the value, then of each output
    probed: Vector
    measured: Vector  # the same, as the models have revised it
    resolution: Resolution | None  # of a fit's predictions
    random: bool = False
    probed_at: Vector | None = None  # the sizes of the value and the outputs at the last probe
    sure: Point | None = None  # under random noise, the last point that was believed to be safely inside the limits

    @classmethod
    def blank(cls, context: Context) -> Self:
        roundings = [Rounding() for _ in range(1 + np.count_nonzero(limits_of(context).limited))]
        return cls(
            roundings, np.zeros(head(context)), np.zeros(head(context)), Resolution() if context.misfit else None
        )

    def observe(self, context: Context, points: Round, values: Vector) -> None:
        """Reads the digits. A number that has not changed may be round by nature."""
        assert points.outputs is not None and context.best is not None and context.best.outputs is not None
        limited = limits_of(context).limited
        columns, usual = (values, *points.outputs.T[limited]), (context.best.value, *context.best.outputs[limited])
        for rounding, column, known in zip(self.roundings, columns, usual, strict=True):
            rounding.observe(column[abs(column) != abs(known)])
        if self.resolution:
            self.resolution.observe(context, points)

    def deviations(self, context: Context, vector: Vector) -> Vector:
        return np.maximum(self.measured, self._rounded(context, vector))

    def is_slight(self, context: Context, vector: Vector) -> bool:
        """Whether all are as exact as float64 arithmetic leaves them."""
        slight = tuning.SLIGHT_NOISE * sizes_of(context, vector) + tuning.NO_NOISE
        return not self.random and bool((self.deviations(context, vector) <= slight).all())

    @property
    def is_unread(self) -> bool:
        """Whether the digits of some entry are still in doubt."""
        return any(rounding.seen < tuning.TELLING_VALUES and not rounding.is_full for rounding in self.roundings)

    def is_outdated(self, context: Context, vector: Vector) -> bool:
        """Whether there was no probe, or what it found noisy has changed much in size since."""
        if self.probed_at is None:
            return True
        sizes = sizes_of(context, vector) + self.measured
        has_changed = (tuning.OUTGROWN * sizes < self.probed_at) | (
            sizes > tuning.OUTGROWN * (self.probed_at + self.measured)
        )
        return bool((has_changed & (self.measured > 0)).any())

    def take_probe(self, context: Context, probe: "VectorProbe") -> None:
        vector, found = probe.start.vector, probe.result
        explained = tuning.EXPLAINED_BY_ROUNDING * self._rounded(context, vector)
        self.probed_at, self.random = sizes_of(context, vector), self.random or probe.random
        is_real = found > np.maximum(explained * (not self.random), tuning.SLIGHT_NOISE * self.probed_at)
        self.probed = self.measured = np.where(is_real, found, 0.0)

    def revise(self, deviations: Vector) -> None:
        """Takes a model's estimates, for those in which a probe found noise."""
        self.measured = np.where(deviations > 0, np.minimum(deviations, LOUDER * self.probed), self.measured)

    def vouch_for(self, point: Point | None) -> None:
        self.sure = point

    def _rounded(self, context: Context, vector: Vector) -> Vector:
        limits, sizes = limits_of(context), sizes_of(context, vector)
        deviations = np.maximum(tuning.FLOAT_ERROR * sizes, tuning.NO_NOISE)
        for entry, owner in enumerate(np.append(0, np.cumsum(limits.limited)[limits.sides.outputs])):
            if not self.roundings[owner].is_full:
                deviations[entry] = max(deviations[entry], self.roundings[owner].deviation(sizes[entry]))
        if self.resolution and context.misfit:
            deviations[0] = self.resolution.deviation(sizes[0], context.misfit.count)
        return deviations


def sizes_of(context: Context, vector: Vector) -> Vector:
    """Of the value and the outputs, as the program gave them."""
    sides = limits_of(context).sides
    return abs(np.append(vector[0], sides.limits + sides.signs * (vector[1 : head(context)] + sides.tolerances)))


@stored("vector_probe", "start ray deviations is_first shares random")
@dataclass
class VectorProbe(Phase[Vector]):
    """A `NoiseProbe` that is read for the value and for each excess."""

    start: Result
    ray: NoiseProbe
    deviations: Vector
    is_first: bool  # no digits have been read yet
    shares: Vector = field(default_factory=tuning.GLANCE.copy)
    random: bool = False

    @classmethod
    def at(cls, context: Context, start: Result, is_first: bool) -> Self:
        ray = NoiseProbe.at(context, Point(start.x, start.value), glance_first=True)
        return cls(start, ray, np.zeros(head(context)), is_first, ray.shares)

    @property
    def done(self) -> bool:
        return not len(self.shares)

    @property
    def result(self) -> Vector:
        return self.deviations

    def propose(self, context: Context) -> Round:
        return self.ray.points(context, self.shares)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        count, self.shares = head(context), np.empty(0)
        rises = vectors_of(context, points, values)[:, :count] - self.start.vector[:count]
        if len(values) == len(tuning.GLANCE):
            # An entry that does not stir may be rounded, which only longer moves show.
            sizes = np.maximum(sizes_of(context, self.start.vector), abs(self.start.vector[:count]))
            if not (all(map(is_straight, *rises, sizes)) and (rises[0].all() or not self.is_first)):
                self.shares = tuning.PROBE_SHARES
            return
        is_random = abs(rises[1] - rises[0]) > 0
        rises = np.vstack((np.zeros(count), rises[2:] - np.nan_to_num(rises[0])))
        known, lengths = ~np.isnan(rises[:, 0]), self.ray.length * tuning.PROBE_SHARES[1:]
        readings = [read_noise(lengths[known], *each) for each in zip(rises[known].T, is_random, strict=True)]
        self.deviations, self.random = np.array([each.deviation for each in readings]), bool(is_random.any())
