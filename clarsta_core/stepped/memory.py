"""What the phases share: which points were evaluated, whether repeats differ, and what the models have learned."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.fingerprints import Fingerprints, among, fingerprints
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.stepped.model import NoiseIs, Prior
from clarsta_core.stepped.samples import Sample


@stored(
    "grid_memory",
    "first_value first_units units prior points readings has_repeated is_random believed may_miss",
    shared=True,
)
@dataclass
class Memory:
    first_value: float
    first_units: Vector
    units: Vector  # the lengths in which f is about as curved along each variable
    prior: Prior = field(default_factory=Prior)
    points: Fingerprints = field(default_factory=lambda: np.empty(0, np.int64))  # the oldest first
    readings: Fingerprints = field(default_factory=lambda: np.empty(0, np.int64))  # of each with its results
    has_repeated: bool = False
    is_random: bool = False  # a point has given two results
    believed: Sample | None = None  # under noise that matters: the best point by the model, with its estimates
    may_miss: bool = False  # the limits, for all that the model can tell

    @property
    def noise_is(self) -> NoiseIs:
        return "certain" if self.is_random else "possible" if self.has_repeated else "absent"

    def has_seen(self, x: Vector) -> bool:
        return bool((self.points == fingerprints(x[None])[0]).any())

    def may_ask(self, x: Vector) -> bool:
        return self.believed is not None or not self.has_seen(x)

    def hear(self, xs: Vector, results: Vector) -> Mask:
        """Notes evaluations. Gives those that are news."""
        points = fingerprints(xs)
        readings = fingerprints(
            np.column_stack((points.view(np.int32).reshape(-1, 2), np.nan_to_num(results, nan=np.inf)))
        )
        is_new = ~among(readings, self.readings)
        worked = is_new & ~np.isnan(results[:, 0])
        again = among(points[worked], self.points).any()
        self.is_random |= bool(again or len(set(points[worked])) < len(set(readings[worked])))
        self.points = np.append(self.points, points[is_new])[-tuning.REMEMBERED_POINTS :]
        self.readings = np.append(self.readings, readings[is_new])[-tuning.REMEMBERED_POINTS :]
        return is_new

    def note_repeat(self) -> None:
        self.has_repeated = True

    def believe(self, center: Sample | None, may_miss: bool) -> None:
        self.believed, self.may_miss = center, may_miss

    def learn(self, prior: Prior, variables: Indices, factors: Vector) -> None:
        """`factors` change the units of these variables."""
        self.prior, self.units = prior, self.units.copy()
        first = self.first_units[variables]
        self.units[variables] = (factors * self.units[variables]).clip(
            first / tuning.UNIT_DRIFT, first * tuning.UNIT_DRIFT
        )

    def rescale(self, factors: Vector) -> None:
        """As the polish has changed the scale."""
        self.first_units, self.units = factors * self.first_units, factors * self.units
