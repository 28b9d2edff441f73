"""Tries to disprove where the steps have ended, by the method for single values on one merit of the results."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from clarsta_core.adaptive.engines import Adaptive
from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.results import Result, Standing, limits_of, vectors_of
from clarsta_core.adaptive.noise.probe import Reading
from clarsta_core.adaptive.noise.tuning import PROBE_SHARES
from clarsta_core.adaptive.sampling.rays import Rays
from clarsta_core.adaptive.verdict.check import VerdictCheck
from clarsta_core.adaptive.verdict.profile import probed_derivatives
from clarsta_core.derivatives import (
    Derivatives,
    FirstDerivatives,
)
from clarsta_core.method import LARGEST_COST, Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("lagrangian", "origin multipliers slopes firmness safety")
@dataclass
class Lagrangian:
    """The augmented one (Rockafellar, 1973). A point that meets the limits and minimizes it is a solution."""

    origin: Vector
    multipliers: Vector
    slopes: Vector  # of the excesses; 0 for one that is flat, until a point breaks its limit
    firmness: float  # the curvature beyond a limit
    safety: Vector

    @classmethod
    def at(cls, standing: Standing, progress: float, firmness: float) -> Self:
        slopes = np.maximum(standing.slopes[1:], tuning.FLAT_LIMIT * abs(standing.excesses))
        firmness *= max(standing.steepness, progress) or 1.0
        return cls(standing.center.x, standing.multipliers, slopes, firmness, standing.safety)

    def take_slopes(self, context: Context, points: Round, vectors: Vector) -> None:
        """An output may be flat up to its limit, as max(0, excess) is. No merit so far has depended on its slope."""
        excesses = np.nan_to_num(vectors[:, 1 : 1 + len(self.safety)] + self.safety)
        for side in np.flatnonzero((self.slopes == 0) & (excesses > 0).any(axis=0)):
            worst = int(excesses[:, side].argmax())
            self.slopes[side] = excesses[worst, side] / (context.distance(points[worst], self.origin) or 1.0)

    def of(self, vectors: Vector) -> Vector:
        slopes = np.where(self.slopes > 0, self.slopes, 1.0)
        prices, distances = self.multipliers * slopes, (vectors[:, 1 : 1 + len(slopes)] + self.safety) / slopes
        distances = np.maximum(distances, -prices / self.firmness)
        merits = vectors[:, 0] + ((prices + self.firmness * distances / 2) * distances).sum(axis=1)
        return merits.clip(-LARGEST_COST, LARGEST_COST)


class Terms(NamedTuple):
    progress: float  # in value, since the start
    slack: float  # a difference of values that is nothing
    futile: int  # earlier reviews, in a row, whose gains gave no better point
    confirms: bool  # the steps have ended at the best point, so with no gain the verdict stands


@stored("review", "method lagrangian first_merit slack center least is_brief confirms rays")
@dataclass
class Review:
    """With no `lagrangian`, no point has met the limits, and the merit is the violation that ranks the misses."""

    method: Adaptive
    lagrangian: Lagrangian | None
    first_merit: float
    slack: float  # a smaller gain counts only where no limit binds
    center: Result  # the lowest point,
    least: float  # and its merit
    is_brief: bool  # it ends at its first gain, as the steps on the results do better from there
    confirms: bool
    rays: Rays | None = None  # those of its last check, with the rises of the value in place of the merit's

    @classmethod
    def of_solution(cls, context: Context, standing: Standing, noise: VectorNoise, terms: Terms) -> Self:
        """After a futile one, it is thorough. After more, the limits get stiffer, as the gains lay far outside them."""
        stiffenings = max(terms.futile - 1, 0) % tuning.FIRMNESSES
        lagrangian = Lagrangian.at(standing, terms.progress, tuning.FIRST_FIRMNESS * tuning.FIRMER**stiffenings)
        center, is_brief = standing.center, standing.is_settled and (noise.random or not terms.futile)
        start = Point(center.x, float(lagrangian.of(center.vector[None])[0]))
        deviations = np.append(1.0, standing.multipliers) * noise.deviations(context, center.vector)
        reading = Reading(float(np.linalg.norm(deviations)), len(PROBE_SHARES), noise.random)
        method = Adaptive.resuming(
            context, start, start.value + terms.progress, reading if standing.is_settled else None
        )
        return cls(method, lagrangian, start.value, terms.slack, center, start.value, is_brief, terms.confirms)

    @classmethod
    def of_miss(cls, context: Context, closest: Result) -> Self:
        assert context.best is not None
        merit = min(context.least_violation, LARGEST_COST)
        method = Adaptive.resuming(context, Point(closest.x, merit), 2 * merit, None)
        return cls(method, None, merit, (1 - tuning.MUCH_NEARER) * merit, closest, merit, is_brief=False, confirms=True)

    @property
    def gain(self) -> float:
        return self.first_merit - (self.least if self.lagrangian is None else self.method.point.value)

    @property
    def has_gained(self) -> bool:
        if self.lagrangian is None:
            return self.gain > self.slack
        is_valid = (self.center.vector[1 : 1 + len(self.lagrangian.safety)] <= 0).all()
        return self.gain > self.slack or bool(self.gain > 0 and is_valid and not self.lagrangian.multipliers.any())

    @property
    def may_be_cut_short(self) -> bool:
        """Not in the middle of a check, which may hold a gain that the method has yet to take."""
        return self.lagrangian is not None and self.method.interlude is None

    def derivatives(self, context: Context, known: list[Derivatives]) -> list[Derivatives]:
        first = next((each for each in known if isinstance(each, FirstDerivatives)), None)
        if self.rays is None or first is None:
            return []
        return probed_derivatives(context, self.rays, (first.values[0] * context.scale)[self.rays.variables])

    def propose(self, context: Context) -> Round | None:
        """None once it has ended."""
        if self.lagrangian is None and not self.least:
            return None
        proposal = self.method.propose(context)
        is_cut_short = self.is_brief and self.has_gained and self.method.interlude is None
        return proposal if isinstance(proposal, Round) and not is_cut_short else None

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert points.outputs is not None
        vectors = vectors_of(context, points, values)
        if isinstance(check := self.method.interlude, VerdictCheck) and check.trial is None:
            self._note_probes(check.rays, points, values)
        if self.lagrangian:
            self.lagrangian.take_slopes(context, points, vectors)
            merits = self.lagrangian.of(vectors)
        else:
            violations = np.minimum([limits_of(context).violation(row) for row in points.outputs], LARGEST_COST)
            merits = np.where(np.isnan(values), np.nan, violations)
        if (lower := (merits < self.least) & points.feasible).any():
            position = int(np.where(lower, merits, np.inf).argmin())
            self.center, self.least = Result(points[position], vectors[position]), float(merits[position])
        self.method.absorb(context, points, merits)

    def _note_probes(self, checked: Rays, points: Round, values: Vector) -> None:
        if self.rays is None or not len(checked.probes):
            center = Point(checked.center.x, self.center.value)
            self.rays = replace(checked, center=center, planned=np.zeros(len(checked.planned)))
        sampled = checked.sampled_in(points)
        self.rays.note(sampled, checked.planned[sampled], values - self.rays.center.value)
