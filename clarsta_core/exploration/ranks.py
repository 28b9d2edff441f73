"""Compares evaluated points where some have failed, or break the limits on the outputs."""

from typing import NamedTuple

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.exploration import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


class Rank(NamedTuple):
    """The smaller is the better."""

    violation: float
    cost: float

    def lead_over(self, other: "Rank") -> float:
        """In what decides between them. Any value that meets the limits leads without end over one that does not."""
        if self.violation and other.violation:
            return other.violation - self.violation
        return other.cost - self.cost if self.violation == other.violation else np.inf * (other.violation or -1.0)


def best_rank(context: Context) -> Rank:
    return Rank(context.least_violation, context.least_cost)


def rank_of(context: Context, points: Archive, row: int = 0) -> Rank:
    outputs = None if points.outputs is None else points.outputs[row]
    return Rank(context.violation(outputs), float(points.costs[row]))


def violations_of(context: Context, costs: Vector, outputs: Vector | None) -> Vector:
    """Infinite for a failure."""
    violations = [context.violation(row) for row in outputs] if context.limits and outputs is not None else 0.0
    return np.where(np.isnan(costs), np.inf, violations)


def heights(costs: Vector, violations: Vector) -> Vector:
    """One number from 0 up for each point, in their order of merit, and none so wild that it would spoil a model."""
    is_met = violations == 0
    places = np.searchsorted(np.unique(violations), violations) / len(costs)
    if not is_met.any():
        return places
    rises = costs - costs[is_met].min()
    rises = np.minimum(rises, tuning.WILD_HEIGHT * (np.median(rises[is_met]) or np.inf))
    return np.where(is_met, rises, (rises[is_met].max() or 1.0) * (1 + places))


def best_point(context: Context) -> Archive:
    """The run's best point, as a method's results have it."""
    best = context.best
    assert best is not None
    residuals, outputs = (None if row is None else row[None] for row in (context.residuals_at(best.x), best.outputs))
    return Archive(best.x[None], np.array([context.least_cost]), residuals, outputs)
