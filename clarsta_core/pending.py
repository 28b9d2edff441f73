"""The open round. A budget may end in the middle of one, so it is handed out and told in parts."""

from dataclasses import dataclass, field, replace

import numpy as np

from clarsta_core.rounds import Round, Vector, stacked
from clarsta_core.state import stored

_NOTHING_TOLD = np.empty(0)


@stored("pending", "points told handed_out residuals outputs own meant")
@dataclass
class Pending:
    points: Round | None = None  # None between rounds
    told: Vector = field(default_factory=_NOTHING_TOLD.copy)  # the costs of its first points
    handed_out: int = 0  # how many more await their values
    residuals: Vector | None = None  # of a fit: a row for each of `told`
    outputs: Vector | None = None  # likewise
    own: int | None = None  # how many of its first points are the method's, if not all
    meant: Round | None = None  # those as the method gave them, if some were made repeats of their neighbours

    def open(self, points: Round | None, own: int | None = None, meant: Round | None = None) -> None:
        self.points, self.told, self.residuals, self.outputs = points, _NOTHING_TOLD, None, None
        self.own, self.meant = own, meant

    def hand_out(self, most: int) -> Round:
        """The points that await values: those that did before, or else the next ones, up to `most`."""
        assert self.points is not None
        first = self.told.size
        self.handed_out = self.handed_out or min(self.points.feasible.size - first, most)
        return self.points.part(first, first + self.handed_out)

    def take(
        self, costs: Vector, residuals: Vector | None, last: Vector | None, outputs: Vector | None
    ) -> tuple[Round, Vector] | None:
        """Takes the results of the points that were handed out. Gives the method's, once they complete the round.

        `last` has the predictions of the last of them.
        """
        points = self.points
        assert points is not None
        self.handed_out = 0
        if self.told.size:
            costs = np.concatenate((self.told, costs))
            residuals, outputs = stacked(self.residuals, residuals), stacked(self.outputs, outputs)
        if costs.size < points.feasible.size:
            self.told, self.residuals, self.outputs = costs, residuals, outputs
            return None
        own, meant = self.own, self.meant
        self.open(None)
        if own is not None:
            points, costs = meant or points.part(0, own), costs[:own]
            residuals, outputs = (None if rows is None else rows[:own] for rows in (residuals, outputs))
        if residuals is None and outputs is None:
            return points, costs
        return replace(points, residuals=residuals, last_predictions=last, outputs=outputs), costs
