"""The derivatives that the main engine's samples and steps have given."""

import numpy as np

from clarsta_core.adaptive.descent.gradient.records import Gradient
from clarsta_core.adaptive.descent.gradient.sampler import GradientSampler
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.derivatives import Derivatives, FirstDerivatives, SecondDerivatives, own_moves
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


def of_samples(context: Context, gradient: Gradient, sampler: GradientSampler, noise: Noise) -> list[Derivatives]:
    x, known = gradient.center.x, list[Derivatives]()
    if gradient.thin is None or not gradient.thin.any():
        first = np.where(gradient.measured, [gradient.slopes, gradient.errors], _left_out(context, x, sampler))
        first[:, context.region.fixed] = np.nan
        known.append(FirstDerivatives("differences", x, *first[:, None] / context.scale))
    if not noise.roughness:  # that is as likely a kink, at which short samples feign any curvature
        second = np.array([sampler.spacing.second_derivatives, sampler.spacing.errors]) / context.scale**2
        second[:, context.region.tied] = np.nan  # others followed these in their samples
        known.append(SecondDerivatives("differences", x, *second))
    return known


def of_pairs(context: Context, x: Vector, curvature: Curvature) -> list[Derivatives]:
    """By the BFGS model. A variable whose slope has never changed has none."""
    if not curvature.steps:
        return []
    hessian, region, scale = curvature.hessian(), context.region, context.scale
    bends = (hessian.diagonal + hessian.signs @ hessian.columns**2) * np.any(curvature.changes, axis=0) / scale**2
    bends[region.tied] = np.nan
    if region.tied.any() and (own := own_moves(region, scale)):
        variables, moves = own
        bends[variables] = hessian.along(moves / scale) / moves[np.arange(len(variables)), variables] ** 2
    return [SecondDerivatives("steps", x, bends, np.zeros(len(x)))]


def _left_out(context: Context, x: Vector, sampler: GradientSampler) -> Vector:
    """The slopes and errors of variables that got no sample: they sleep at a bound, or have had hardly any slope."""
    importance, region = sampler.importance, context.region
    if not sampler.explored:
        return np.full((2, len(x)), np.nan)
    pressure = np.maximum(importance.pressure, 0.0)
    slopes = np.where(x - region.lower < region.upper - x, pressure, -pressure)
    return np.array([slopes, pressure / 2 + np.sqrt(importance.shares) * sampler.steepness])
