"""The open round. A budget may end in the middle of one, so it is handed out and told in parts."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.rounds import Round, Vector
from clarsta_core.state import stored

_NOTHING_TOLD = np.empty(0)


@stored("pending", "points told handed_out")
@dataclass
class Pending:
    points: Round | None = None  # None between rounds
    told: Vector = field(default_factory=_NOTHING_TOLD.copy)  # the costs of its first points
    handed_out: int = 0  # how many more await their values

    def open(self, points: Round | None) -> None:
        self.points, self.told = points, _NOTHING_TOLD

    def hand_out(self, most: int) -> Round:
        """The points that await values: those that did before, or else the next ones, up to `most`."""
        assert self.points is not None
        first = self.told.size
        self.handed_out = self.handed_out or min(self.points.feasible.size - first, most)
        return self.points.part(first, first + self.handed_out)

    def take(self, costs: Vector) -> Vector | None:
        """Takes the costs of the points that were handed out. Gives the whole round's, once they complete it."""
        assert self.points is not None
        self.handed_out = 0
        if self.told.size:
            costs = np.concatenate((self.told, costs))
        if costs.size < self.points.feasible.size:
            self.told = costs
            return None
        self.open(None)
        return costs
