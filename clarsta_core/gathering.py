"""Collects the results of one round as they come, in any order, until its method can go on."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.fingerprints import paired, round_fingerprints
from clarsta_core.rounds import OTHER_ROUND, Indices, Quorum, Round, Vector, stacked
from clarsta_core.state import stored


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

    def followed_by(self, later: "Results") -> Self:
        residuals, outputs = stacked(self.residuals, later.residuals), stacked(self.outputs, later.outputs)
        costs = np.append(self.costs, later.costs)
        return type(self)(self.points.joined(later.points), costs, residuals, outputs, later.last_predictions)


@stored("gathering", "points own places others arrivals")
@dataclass
class Gathering:
    """A result belongs to the round if its point does, whoever asked for it."""

    points: Round
    own: Results | None = None
    places: Indices = field(default_factory=lambda: np.empty(0, np.int64))  # of those, in the round
    others: Results | None = None
    arrivals: int = 0  # of any results, since it began

    @property
    def quorum(self) -> Quorum:
        return self.points.quorum or Quorum(len(self.points), len(self.points))

    @property
    def missing(self) -> Indices:
        """The places that have no result yet. The leading ones come first."""
        return np.delete(np.arange(len(self.points)), self.places)

    @property
    def is_enough(self) -> bool:
        quorum = self.quorum
        if len(self.places) == len(self.points):
            return True
        has_news = bool(self.own or (self.others and quorum.welcomes_others))
        leading = int(np.count_nonzero(self.places < quorum.leading))
        return has_news and leading >= quorum.enough and self.arrivals >= quorum.in_all

    def take(self, results: Results) -> Results | None:
        """Keeps those that it lacks, and gives back the rest."""
        missing, self.arrivals = self.missing, self.arrivals + len(results)
        found = paired(round_fingerprints(results.points), round_fingerprints(self.points)[missing])
        if len(mine := np.flatnonzero(found >= 0)):
            places = missing[found[mine]]
            new = replace(results.only(mine), points=self.points.only(places))
            self.own, self.places = self.own.followed_by(new) if self.own else new, np.append(self.places, places)
        return results.only(np.flatnonzero(found < 0)) or None

    def keep_others(self, results: Results, most: int) -> None:
        """Results that it did not ask for, such as late ones. Only the latest `most` stay."""
        others = self.others.followed_by(results) if self.others else results
        self.others = others.only(np.arange(len(others))[-most:])

    def whole(self) -> tuple[Round, Vector]:
        """What the method absorbs: the round's results in the round's order, and then any others that it welcomes."""
        order = np.argsort(self.places)
        results, places = self.own.only(order) if self.own else None, self.places[order]
        if self.others and self.quorum.welcomes_others:
            results = results.followed_by(self.others) if results else self.others
            places = np.append(places, np.full(len(self.others), OTHER_ROUND))
        assert results is not None
        latest = (self.own or results).last_predictions
        return replace(results.round, quorum=self.points.quorum, places=places, last_predictions=latest), results.costs
