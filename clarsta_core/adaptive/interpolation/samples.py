"""The points that were evaluated, and which of them a model should see."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored


class Nearby(NamedTuple):
    """The samples around a centre, by their positions in `Samples`."""

    offsets: Vector  # of all
    usable: Indices  # the nearest with sensible values, without the centre
    failed: Indices


@stored("samples", "coordinates values center jump")
@dataclass
class Samples:
    """Points by their independent variables, oldest first. Failed ones have NaN."""

    coordinates: Vector
    values: Vector
    center: int = 0
    jump: float = np.inf  # the height of a step in f, once one was met

    @property
    def distinct_values(self) -> Vector:
        return np.unique(self.values[~np.isnan(self.values)])

    @property
    def is_full(self) -> bool:
        return len(self.values) > self._capacity

    def add(self, coordinates: Vector, values: Vector) -> None:
        self.coordinates, self.values = np.vstack((self.coordinates, coordinates)), np.append(self.values, values)

    def move_center(self, position: int) -> None:
        self.center = position

    def around(self, place: Neighbourhood, noisy: bool) -> Nearby:
        capacity, offsets = self._most_in_model(noisy), place.offsets(self.coordinates)
        distances, level = np.linalg.norm(offsets, axis=1), self.values[self.center]
        order = np.argsort(distances, kind="stable")
        order = order[(distances[order] > tuning.SAME_POINT) & (distances[order] < tuning.OUT_OF_SIGHT)]
        steepness = np.abs(self.values[order] - level) / (distances[order] * (1 + distances[order]))
        sloping = np.sort(steepness[steepness > 0][:capacity])
        usual = max(sloping[len(sloping) // 4] if len(sloping) else 0.0, abs(level))
        sensible = (steepness <= tuning.OUTLIER * usual) & (self.values[order] - level < self.jump / 2)
        return Nearby(offsets, order[sensible][:capacity], order[~sensible])

    def look_for_jump(self, nearby: Nearby) -> bool:
        """Whether the near values lie on two shelves far apart. The upper ones count as failures from now on."""
        distances = np.linalg.norm(nearby.offsets[nearby.usable], axis=1)
        near = distances <= tuning.JUMP_REACH
        rises, distances = self.values[nearby.usable[near]] - self.values[self.center], distances[near]
        upper = rises > rises.max(initial=0.0) / 2
        if upper.sum() < tuning.SHELF_POINTS or len(np.unique(rises[~upper & (rises != 0)])) < 2:
            return False
        height, spread = rises[upper].min(), max(np.ptp(rises[upper]), abs(rises[~upper]).max())
        if height < tuning.JUMP_SHOWS * spread or distances[upper].max() < 2 * distances[upper].min():
            return False
        self.jump = float(height)
        return True

    def strike_penalties(self, nearby: Nearby) -> None:
        """Turns near outliers into failures for good, or enough of them would come to look usual."""
        near = nearby.failed[np.linalg.norm(nearby.offsets[nearby.failed], axis=1) <= tuning.FENCE_REACH]
        self.values[near[self.values[near] > self.values[self.center]]] = np.nan

    def forget_farthest(self, place: Neighbourhood) -> None:
        if self.is_full:
            distances = np.linalg.norm(place.offsets(self.coordinates), axis=1)
            distances[self.center] = -1
            self._keep(np.sort(np.argsort(distances, kind="stable")[: self._capacity]))

    def forget_beyond(self, place: Neighbourhood, distance: float) -> None:
        self._keep(np.flatnonzero(np.linalg.norm(place.offsets(self.coordinates), axis=1) <= distance))

    def _most_in_model(self, noisy: bool) -> int:
        """Under noise a model takes as many points as it can, to average over."""
        dimension = self.coordinates.shape[1]
        wanted = int(tuning.SURPLUS * (dimension + 1) * (dimension + 2) / 2) + 3
        return tuning.MOST_POINTS if noisy else min(wanted, tuning.MOST_POINTS)

    @property
    def _capacity(self) -> int:
        """Twice what a model takes, as the centre moves and may need others."""
        return 2 * tuning.MOST_POINTS

    def _keep(self, kept: Indices) -> None:
        self.coordinates, self.values = self.coordinates[kept], self.values[kept]
        self.center = int(np.searchsorted(kept, self.center))


def fence(nearby: Nearby) -> tuple[Vector, Vector]:
    """The halfspace normal @ z ≤ room that parts the good points from the failed ones, as one row or none.

    It has the widest margin, as in a support vector machine. One failure gets no fence, as programs fail by chance too.
    """
    near = np.linalg.norm(nearby.offsets, axis=1) <= tuning.FENCE_REACH
    failed, good = (nearby.offsets[which[near[which]]] for which in (nearby.failed, nearby.usable))
    no_fence = failed[:0], np.empty(0)
    if len(failed) < 2:
        return no_fence
    # A least-distance problem, solved through its dual: normal @ z − room is ≥ 1 where f failed and ≤ −1 elsewhere.
    points = np.vstack((failed, good, np.zeros(failed.shape[1])))
    sides = np.where(np.arange(len(points)) < len(failed), 1.0, -1.0)
    system = np.vstack((points.T * sides, -sides, np.ones(len(points))))
    target = np.eye(len(system))[-1]
    weights, distance = nnls(system, target, maxiter=tuning.NNLS_STEPS * len(points))
    if distance < tuning.SAME_POINT:
        return no_fence
    *normal, room, _ = system @ weights  # scaled so that the margin on each side is distance²
    return np.array([normal]), np.array([room - tuning.FENCE_CAUTION * distance**2])
