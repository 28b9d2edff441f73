"""The user's results as a method sees them: to be made small, and of a size that can be squared."""

import math
from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.fits import Misfit, sum_of_squares
from clarsta_core.method import LARGEST_COST, LARGEST_RESIDUAL, Context
from clarsta_core.rounds import Point, Round, Vector


class Told(NamedTuple):
    """The results of some points, a row for each. Where an evaluation failed, its value and its rows are NaN."""

    values: list[float]
    outputs: Vector | None = None
    predictions: Vector | None = None  # as they came
    residuals: Vector | None = None

    @classmethod
    def of(cls, context: Context, values: list[float], outputs: Vector | None) -> Self:
        """Each value is finite, or NaN."""
        if (limits := context.limits) and outputs is not None:
            values = np.where(np.isfinite(outputs[:, limits.limited]).all(axis=1), values, np.nan).tolist()
            outputs[np.isnan(values)] = np.nan
        return cls(values, outputs)

    @classmethod
    def of_predictions(cls, context: Context, predictions: Vector, outputs: Vector | None) -> Self:
        assert context.misfit is not None
        residuals = np.array([context.misfit.residuals(row) for row in predictions])
        told = cls.of(context, [sum_of_squares(row) for row in residuals], outputs)
        residuals[np.isnan(told.values)] = np.nan
        residuals.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL, out=residuals)
        return told._replace(predictions=predictions, residuals=residuals)

    @classmethod
    def of_failures(cls, context: Context, count: int) -> Self:
        outputs = np.full((count, len(context.outputs.names)), np.nan) if context.outputs else None
        if context.misfit:
            return cls.of_predictions(context, np.full((count, context.misfit.size), np.nan), outputs)
        return cls([math.nan] * count, outputs)

    @property
    def last_predictions(self) -> Vector | None:
        return None if self.predictions is None else self.predictions[-1]

    def as_absorbed(self, context: Context, points: Round) -> tuple[Round, Vector]:
        """The points with their rows, and the costs."""
        rows = replace(points, residuals=self.residuals, last_predictions=self.last_predictions, outputs=self.outputs)
        return rows, np.array(costs_of(context, self.values))

    def archived(self, context: Context, points: Round) -> Archive:
        points, costs = self.as_absorbed(context, points)
        return Archive(np.array(list(points)), costs, points.residuals, points.outputs if context.limits else None)


def costs_of(context: Context, values: list[float]) -> list[float]:
    cost = context.ranking.cost
    return [cost(math.copysign(LARGEST_COST, value) if abs(value) > LARGEST_COST else value) for value in values]


def as_archive(context: Context, points: list[Point]) -> Archive:
    residuals = _residuals(context.misfit, points) if context.misfit else None
    outputs = np.array([point.outputs for point in points]) if context.limits else None
    costs = np.array(costs_of(context, [point.value for point in points]))
    return Archive(np.array([point.x for point in points]), costs, residuals, outputs)


def _residuals(misfit: Misfit, points: list[Point]) -> Vector:
    residuals = np.array([misfit.residuals(np.asarray(point.predictions)) for point in points])
    return residuals.clip(-LARGEST_RESIDUAL, LARGEST_RESIDUAL, out=residuals)
