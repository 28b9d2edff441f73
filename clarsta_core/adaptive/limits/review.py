"""Tries to disprove where the steps have ended, by the method for single values on one merit of the results."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.engines import Adaptive
from clarsta_core.adaptive.limits import tuning
from clarsta_core.adaptive.limits.noise import VectorNoise
from clarsta_core.adaptive.limits.results import Result, Standing, limits_of, vectors_of
from clarsta_core.adaptive.noise.probe import Reading
from clarsta_core.adaptive.noise.tuning import NO_NOISE, PROBE_SHARES
from clarsta_core.method import LARGEST_COST, Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("lagrangian", "multipliers stiffness safety")
@dataclass
class Lagrangian:
    """The augmented one (Rockafellar, 1973). A point that meets the limits and minimizes it is a solution."""

    multipliers: Vector
    stiffness: Vector
    safety: Vector

    @classmethod
    def at(cls, standing: Standing, progress: float, firmness: float) -> Self:
        count = len(standing.multipliers)
        excesses, slopes = standing.center.vector[1 : 1 + count], standing.slopes
        slope = max(float(slopes[0]), progress) or 1.0
        units = np.maximum(slopes[1:], tuning.FLAT_LIMIT * abs(excesses)) + NO_NOISE**0.25
        return cls(standing.multipliers, firmness * slope / units**2, standing.safety)

    def of(self, vectors: Vector) -> Vector:
        excesses = np.maximum(vectors[:, 1 : 1 + len(self.safety)] + self.safety, -self.multipliers / self.stiffness)
        merits = vectors[:, 0] + ((self.multipliers + self.stiffness * excesses / 2) * excesses).sum(axis=1)
        return merits.clip(-LARGEST_COST, LARGEST_COST)


@stored("review", "method lagrangian first_merit lowest least is_brief")
@dataclass
class Review:
    """With no `lagrangian`, no point has met the limits, and the merit is the violation that ranks the misses."""

    method: Adaptive
    lagrangian: Lagrangian | None
    first_merit: float
    lowest: Result
    least: float  # its merit
    is_brief: bool  # it ends at its first gain, as the steps on the results do better from there

    @classmethod
    def of_solution(
        cls, context: Context, standing: Standing, noise: VectorNoise, progress: float, firmness: float
    ) -> Self:
        lagrangian, center = Lagrangian.at(standing, progress, firmness), standing.center
        merit = float(lagrangian.of(center.vector[None])[0])
        deviations = np.append(1.0, standing.multipliers) * noise.deviations(context, center.vector)
        reading = Reading(float(np.linalg.norm(deviations)), len(PROBE_SHARES), noise.random)
        method = Adaptive.resuming(
            context, Point(center.x, merit), merit + progress, reading if standing.is_settled else None
        )
        return cls(method, lagrangian, merit, center, merit, standing.is_settled)

    @classmethod
    def of_miss(cls, context: Context, closest: Result) -> Self:
        assert context.best is not None
        merit = min(context.violation(context.best.outputs), LARGEST_COST)
        return cls(
            Adaptive.resuming(context, Point(closest.x, merit), 2 * merit, None), None, merit, closest, merit, False
        )

    @property
    def has_gained(self) -> bool:
        if self.lagrangian is None:
            return self.least < tuning.MUCH_NEARER * self.first_merit
        return self.method.point.value < self.first_merit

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
        if self.lagrangian:
            merits = self.lagrangian.of(vectors)
        else:
            violations = np.minimum([limits_of(context).violation(row) for row in points.outputs], LARGEST_COST)
            merits = np.where(np.isnan(values), np.nan, violations)
        if (lower := (merits < self.least) & points.feasible).any():
            position = int(np.where(lower, merits, np.inf).argmin())
            self.lowest, self.least = Result(points[position], vectors[position]), float(merits[position])
        self.method.absorb(context, points, merits)
