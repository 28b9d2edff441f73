"""Turns a problem and its parameters into the context that a method works in."""

import numpy as np

from clarsta_core import tuning
from clarsta_core.adaptive.scale.guess import default_radius, infer_scale
from clarsta_core.errors import InvalidInput
from clarsta_core.method import Context
from clarsta_core.outcomes import Ranking
from clarsta_core.parameters import Parameters, checked, resolve
from clarsta_core.problem import Problem
from clarsta_core.rounds import Vector
from clarsta_core.sets import build_region


def prepare(problem: Problem, parameters: Parameters, seconds: float | None) -> tuple[Context, Vector, list[str]]:
    """Gives the context, a feasible start, and warnings for the user."""
    given, wanted, scale = checked(parameters), problem.checked_x0(), problem.checked_scale()
    misfit, outputs = problem.checked_fit(), problem.checked_outputs()
    if given["method"] == "classic" and outputs and outputs.limited.any():
        detail = 'is "classic", which takes no limits on outputs; use "adaptive", the default'
        raise InvalidInput.at(("parameters", "method"), detail)
    region = build_region(problem.dimension, problem.constraints, near=wanted, seconds=seconds)
    x0 = region.interior.copy() if wanted is None else region.project(wanted)
    warnings = []
    if wanted is not None and (missed := np.linalg.norm(x0 - wanted)) > tuning.START_ROUNDING * np.linalg.norm(wanted):
        warnings.append(f"x0 is outside the feasible set; the run starts from the nearest point, {missed:.3g} away")

    if given["method"] == "classic":
        scale = np.ones(problem.dimension) if scale is None else scale
        radius = tuning.CLASSIC_FIRST_RADIUS * max(float(np.abs(x0 / scale).max()), 1.0)
    else:
        scale = infer_scale(region, x0) if scale is None else scale
        radius = default_radius(region)
    settings = resolve(given, problem.dimension, region.free_dimension, radius)
    if settings.classic and settings.parallelism > (most := settings.classic.subspace_dimension):
        warnings.append(f"parallelism is {settings.parallelism}, but classic's rounds hold at most {most} points here")
    rng, ranking = np.random.default_rng(settings.seed), Ranking.of(problem.direction)
    return Context(region, scale, settings, rng, ranking, problem.scale is None, misfit, outputs), x0, warnings
