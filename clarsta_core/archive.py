"""A bounded store of evaluated points, the user's own among them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core import tuning
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.state import stored


@stored("archive", "x costs residuals outputs")
@dataclass
class Archive:
    """A row for each point, the oldest first. A failure's are NaN. A point may lie outside the set."""

    x: Vector
    costs: Vector
    residuals: Vector | None = None  # of a fit
    outputs: Vector | None = None  # if any has a limit

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def capacity(self) -> int:
        width = sum(rows.shape[1] for rows in (self.x, self.residuals, self.outputs) if rows is not None)
        return max(min(tuning.ARCHIVE_POINTS, tuning.ARCHIVE_NUMBERS // width), 1)

    @property
    def are_sensible(self) -> Mask:
        """False for a failure, and for a cost that is so far out that it must be a penalty."""
        if np.isnan(self.costs).all():
            return np.zeros(len(self), bool)
        least, usual = np.nanquantile(self.costs, [0.0, 0.5], method="lower")
        return np.asarray(self.costs - least <= tuning.PENALTY * ((usual - least) or abs(least) or np.inf))

    @property
    def loudness(self) -> Vector:
        """The most that repeats have differed, in the cost and in each output, as a share of what that varies by."""
        sensible = self.only(np.flatnonzero(self.are_sensible))
        if not len(differences := sensible._differences()):
            return np.zeros(differences.shape[1])
        least, usual = np.quantile(sensible._readings, [0.0, tuning.USUAL_READING], axis=0)
        return differences.max(axis=0) / np.where(usual > least, usual - least, np.inf)

    @property
    def most_noise(self) -> float:
        """A bound on the noise's deviation at the lowest costs: more would have spread them out."""
        lowest = np.unique(self.costs[~np.isnan(self.costs)])[: tuning.LOWEST_COSTS]
        return tuning.NOISE_OVER_SPREAD * float(np.ptp(lowest)) if len(lowest) == tuning.LOWEST_COSTS else np.inf

    def distinct(self) -> Self:
        """Without repeats that gave the same cost, as they are likelier copies than readings."""
        return self.only(np.sort(np.unique(np.column_stack((self.x, self.costs)), axis=0, return_index=True)[1]))

    def only(self, kept: Indices) -> Self:
        residuals, outputs = (None if rows is None else rows[kept] for rows in (self.residuals, self.outputs))
        return type(self)(self.x[kept], self.costs[kept], residuals, outputs)

    def joined(self, later: "Archive", center: Vector, scale: Vector) -> Self:
        """With these points too. Past its capacity, those farthest from `center` go."""
        residuals, outputs = (
            None if mine is None or theirs is None else np.vstack((mine, theirs))
            for mine, theirs in ((self.residuals, later.residuals), (self.outputs, later.outputs))
        )
        both = type(self)(np.vstack((self.x, later.x)), np.append(self.costs, later.costs), residuals, outputs)
        if len(both) <= both.capacity:
            return both
        distances = np.linalg.norm((both.x - center) / scale, axis=1)
        return both.only(np.sort(np.argsort(distances, kind="stable")[: both.capacity]))

    @property
    def _readings(self) -> Vector:
        outputs = np.empty((len(self), 0)) if self.outputs is None else self.outputs
        return np.column_stack((self.costs, np.where(np.isfinite(outputs), outputs, 0.0)))

    def _differences(self) -> Vector:
        """A row for each repeat: by how much its readings differ from those of the last time."""
        latest: dict[bytes, int] = {}
        pairs = []
        for position, x in enumerate(self.x + 0.0):
            if (earlier := latest.get(key := x.tobytes())) is not None:
                pairs.append((earlier, position))
            latest[key] = position
        readings = self._readings[np.array(pairs, int).reshape(-1, 2)]
        return abs(readings[:, 1] - readings[:, 0])
