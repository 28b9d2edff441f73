"""Optima of equal value may be two ends of one flat valley, or of a plateau. A point between them tells."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.exploration import tuning
from clarsta_core.exploration.asked import Asked, Seen
from clarsta_core.exploration.optima import Optima, Optimum
from clarsta_core.exploration.ranks import rank_of
from clarsta_core.exploration.territory import Territory
from clarsta_core.fingerprints import Fingerprints, among, fingerprints
from clarsta_core.gathering import Results
from clarsta_core.guide.seats import feasible_near
from clarsta_core.method import Context
from clarsta_core.state import stored


@stored("ties", "territory asked checked")
@dataclass
class Ties:
    territory: Territory
    asked: Asked = field(default_factory=Asked)  # a note has both optima's points
    checked: Fingerprints = field(default_factory=lambda: np.empty(0, np.int64))

    def review(self, context: Context, optima: Optima, seen: Seen, spread: float) -> None:
        """Holds each new optimum against the nearest of its equals."""
        self._enter_best(context, optima, spread)
        if optima.x is None or np.array_equal(marks := fingerprints(optima.x), self.checked):
            return
        is_new, self.checked = ~among(marks, self.checked), marks
        for row in np.flatnonzero(is_new):
            is_new[row] = False
            is_tied = (abs(optima.costs - optima.costs[row]) <= tuning.EQUAL_OPTIMA * spread) & ~is_new
            if len(tied := np.setdiff1d(np.flatnonzero(is_tied), row)):
                own, others = optima.x[row], optima.x[tied]
                other = others[np.linalg.norm(self.territory.offsets(context, others, own), axis=1).argmin()]
                x = feasible_near(context, own + tuning.BETWEEN * (other - own))
                if x is not None and seen.admits(context, x):
                    self.asked.add(x, *own, *other)

    def _enter_best(self, context: Context, optima: Optima, spread: float) -> None:
        """It heads the list. So if it only ties with the best optimum, it is checked before any search ends there."""
        best = context.best
        is_tied = best and optima and 0 < optima.costs[0] - context.least_cost <= tuning.EQUAL_OPTIMA * spread
        if best and is_tied and optima.row_of(context, self.territory, best.x, is_noisy=False) is None:
            optima.enter(context, self.territory, Optimum(best.x, context.least_cost, best.outputs, False, 0), False)

    def take(self, context: Context, results: Results | None, optima: Optima, spread: float) -> Results | None:
        mine, notes, rest = self.asked.take(results)
        if mine is None:
            return rest
        for row, note in enumerate(notes):
            one, other = (optima.row_of(context, self.territory, x, is_noisy=False) for x in np.split(note, 2))
            violation, cost = rank_of(context, mine, row)
            if one is None or other is None or one == other or violation:
                continue
            if cost <= optima.costs[max(one, other)] + tuning.EQUAL_OPTIMA * spread:
                optima.merge(one, other)
        return rest
