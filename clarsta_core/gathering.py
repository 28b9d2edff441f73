"""Collects the results of one round as they come, in any order, until its method can go on."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.fingerprints import among, fingerprints, paired, round_fingerprints
from clarsta_core.rounds import OTHER_ROUND, Indices, Quorum, Round, Vector, stacked
from clarsta_core.state import stored
from clarsta_core.tuning import STAND_IN_SHARES


def _no_places() -> Indices:
    return np.empty(0, np.int64)


@stored("results", "points costs residuals outputs last_predictions")
@dataclass
class Results:
    """Evaluated points, in the order of their arrival. It is what a method absorbs, in a form that is stored."""

    points: Round
    costs: Vector
    residuals: Vector | None = None
    outputs: Vector | None = None
    last_predictions: Vector | None = None

    @classmethod
    def of(cls, points: Round, costs: Vector) -> Self:
        bare = Round(points.base, points.indptr, points.indices, points.values, points.feasible)
        return cls(bare, costs, points.residuals, points.outputs, points.last_predictions)

    def __len__(self) -> int:
        return len(self.costs)

    @property
    def round(self) -> Round:
        """The points with their residuals and outputs."""
        return replace(
            self.points, residuals=self.residuals, outputs=self.outputs, last_predictions=self.last_predictions
        )

    def only(self, kept: Indices) -> Self:
        return self.of(self.round.only(kept), self.costs[kept])

    def after(self, earlier: "Results | None") -> Self:
        """With those in front, if there are any."""
        if not earlier:
            return self
        residuals, outputs = stacked(earlier.residuals, self.residuals), stacked(earlier.outputs, self.outputs)
        costs = np.append(earlier.costs, self.costs)
        return type(self)(earlier.points.joined(self.points), costs, residuals, outputs, self.last_predictions)

    def latest(self, most: int) -> Self:
        return self if len(self) <= most else self.only(np.arange(len(self) - most, len(self)))


@stored("gathering", "points stands_for shares laps own places others arrivals")
@dataclass
class Gathering:
    """A result belongs to the round if its point does, whoever asked for it."""

    points: Round  # the method's, and then any stand-ins
    stands_for: Indices = field(default_factory=_no_places)  # for each stand-in, the place of the method's point,
    shares: Vector = field(default_factory=lambda: np.empty(0))  # and how much of the way to it
    laps: int = 0  # of stand-ins
    own: Results | None = None
    places: Indices = field(default_factory=_no_places)  # of those, in the round
    others: Results | None = None
    arrivals: int = 0  # of any results, since it began

    @property
    def quorum(self) -> Quorum:
        return self.points.quorum or Quorum(len(self.points), len(self.points))

    @property
    def missing(self) -> Indices:
        """The places whose results are still of use. The leading ones come first."""
        is_missing = np.ones(len(self.points), bool)
        if len(self.stands_for):
            is_missing[self._originals[self.places[self._serving]]] = False
            is_missing[self._proposed :] = is_missing[self.stands_for]
        is_missing[self.places] = False
        return np.flatnonzero(is_missing)

    @property
    def is_enough(self) -> bool:
        if not len(missing := self.missing):
            return True
        quorum = self.quorum
        has_news = bool(self.own or (self.others and quorum.welcomes_others))
        # A failure often comes at once, so a round of steps that counted those would see little else.
        good = np.count_nonzero((self.places < quorum.leading) & ~np.isnan(self.own.costs)) if self.own else 0
        has_leading = bool(missing[0] >= quorum.leading or good >= quorum.enough)
        return has_news and has_leading and self.arrivals >= quorum.in_all

    def add_stand_ins(self) -> bool:
        """One more for each missing point, if the method takes any. Whether there are new ones."""
        if not (self.quorum.takes_nearer and self.laps < len(STAND_IN_SHARES)):
            return False
        missing = self.missing
        awaited = missing[missing < self.quorum.leading]
        originals = self.points.only(awaited)
        nearer, self.laps = originals.drawn_in(STAND_IN_SHARES[self.laps]), self.laps + 1
        known = np.append(round_fingerprints(self.points), fingerprints(self.points.base[None]))
        kept = np.flatnonzero(nearer.feasible & ~among(round_fingerprints(nearer), known))
        self.points = replace(self.points.joined(nearer.only(kept)), quorum=self.quorum)
        self.stands_for = np.append(self.stands_for, awaited[kept])
        self.shares = np.append(self.shares, nearer.sizes[kept] / originals.sizes[kept])  # as they were rounded
        return bool(len(kept))

    def take(self, results: Results) -> Results | None:
        """Keeps those that it lacks, and gives back the rest."""
        missing, self.arrivals = self.missing, self.arrivals + len(results)
        found = paired(round_fingerprints(results.points), round_fingerprints(self.points.only(missing)))
        if len(mine := np.flatnonzero(found >= 0)):
            places = missing[found[mine]]
            new = replace(results.only(mine), points=self.points.only(places))
            self.own, self.places = new.after(self.own), np.append(self.places, places)
        return results.only(np.flatnonzero(found < 0)) or None

    def keep_others(self, results: Results, most: int) -> None:
        """Results that it did not ask for, such as late ones. Only the latest `most` stay."""
        self.others = results.after(self.others).latest(most)

    def whole(self) -> tuple[Round, Vector]:
        """What the method absorbs: the round's results in the round's order, and then any others that it welcomes."""
        serving = self._serving
        places, firsts = np.unique(self._originals[self.places[serving]], return_index=True)
        results = self.own.only(serving[firsts]) if self.own else None
        shares = np.append(np.ones(self._proposed), self.shares)[self.places[serving[firsts]]]
        if self.others and self.quorum.welcomes_others:
            results = self.others.after(results)
            places = np.append(places, np.full(len(self.others), OTHER_ROUND))
        assert results is not None
        points = replace(results.round, last_predictions=(self.own or results).last_predictions)
        points = replace(points, quorum=self.points.quorum, places=places, shares=shares if len(self.shares) else None)
        return points, results.costs

    @property
    def _proposed(self) -> int:
        return len(self.points) - len(self.shares)

    @property
    def _originals(self) -> Indices:
        """For each place, that of the method's point."""
        return np.append(np.arange(self._proposed), self.stands_for)

    @property
    def _serving(self) -> Indices:
        """The positions of the results that count, successes first. A stand-in's failure is not its original's."""
        has_failed = np.isnan(self.own.costs) if self.own else np.empty(0, bool)
        return np.append(np.flatnonzero(~has_failed), np.flatnonzero(has_failed & (self.places < self._proposed)))
