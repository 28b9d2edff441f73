"""The user's results as a method sees them: to be made small, and of a size that can be squared."""

import math

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.fits import Misfit
from clarsta_core.method import LARGEST_COST, LARGEST_RESIDUAL, Context
from clarsta_core.rounds import Point, Vector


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
