"""A bounded store of evaluated points, the user's own among them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core import tuning
from clarsta_core.rounds import Indices, Vector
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
