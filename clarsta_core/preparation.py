"""Turns a problem and its parameters into the context that a method works in."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from clarsta_core import tuning
from clarsta_core.adaptive.scale.guess import default_radius, infer_scale
from clarsta_core.errors import InvalidInput
from clarsta_core.method import Context
from clarsta_core.outcomes import Ranking
from clarsta_core.outputs import Outputs
from clarsta_core.parameters import Parameters, checked, resolve
from clarsta_core.problem import Problem
from clarsta_core.rounds import Vector
from clarsta_core.sets import Region, build_region
from clarsta_core.sets.build import analysed_again
from clarsta_core.sets.grid import Grid
from clarsta_core.sets.outcomes import Deadline, Empty
from clarsta_core.variables import Variables

NO_GRID_POINT = "hold at no point of the grid: they can be met only between the steps of the stepped variables"


class Prepared(NamedTuple):
    context: Context
    x0: Vector  # feasible, in the method's coordinates
    warnings: list[str]
    variables: Variables | None  # None where those are the user's


def prepare(problem: Problem, parameters: Parameters, seconds: float | None) -> Prepared:
    given, stated, stated_scale = checked(parameters), problem.checked_x0(), problem.checked_scale()
    misfit, outputs, variables = problem.checked_fit(), problem.checked_outputs(), problem.checked_variables()
    grid, is_classic = variables.grid if variables else None, given["method"] == "classic"
    _refuse_what_classic_lacks(given, outputs, grid)
    deadline, constraints, wanted = Deadline(seconds), problem.constraints, stated
    if variables:
        constraints, wanted = variables.constraints_for_method(constraints), variables.start_for_method(stated)
    near = None if wanted is None else np.nan_to_num(wanted)
    region = build_region(problem.dimension, constraints, near=near, seconds=seconds)
    region = _with_bounds_on(grid, region, deadline) if grid else region
    x0 = _start(region, wanted)

    scale = np.ones(problem.dimension) if is_classic else infer_scale(region, x0)
    if variables and not is_classic:
        scale = variables.scale_for_method(scale)
    if stated_scale is not None:
        scale = np.where(np.isnan(stated_scale), scale, stated_scale / (variables.slopes(x0) if variables else 1.0))
    if grid:
        x0 = _on_the_grid(grid, region, x0, scale, deadline)
    warnings = _on_a_moved_start(stated, variables.to_user(x0) if variables else x0, grid)

    if is_classic:
        radius = tuning.CLASSIC_FIRST_RADIUS * max(float(np.abs(x0 / scale).max()), 1.0)
    else:
        radius = default_radius(region)
    settings = resolve(given, problem.dimension, region.free_dimension, radius)
    if settings.classic and settings.parallelism > (most := settings.classic.subspace_dimension):
        warnings.append(f"parallelism is {settings.parallelism}, but classic's rounds hold at most {most} points here")
    rng, ranking = np.random.default_rng(settings.seed), Ranking.of(problem.direction)
    is_guessed = stated_scale is None or bool(np.isnan(stated_scale).any())
    context = Context(region, scale, settings, rng, ranking, is_guessed, misfit, outputs, grid=grid)
    return Prepared(context, x0, warnings, variables)


def _refuse_what_classic_lacks(given: dict[str, Any], outputs: Outputs | None, grid: Grid | None) -> None:
    if given["method"] != "classic":
        return
    if outputs and outputs.limited.any():
        lack = "takes no limits on outputs"
    elif grid:
        lack = "takes no stepped variables"
    elif given.get("asynchronous"):
        lack = "cannot be asynchronous"
    else:
        return
    raise InvalidInput.at(("parameters", "method"), f'is "classic", which {lack}; use "adaptive", the default')


def _start(region: Region, wanted: Vector | None) -> Vector:
    """The variables that were given no start yield to those that were."""
    if wanted is None:
        return region.interior.copy()
    if not (is_open := np.isnan(wanted)).any():
        return region.project(wanted)
    x = np.where(is_open, region.interior, wanted)
    held = region.nearest_holding(region.clip(x), np.flatnonzero(~is_open), np.ones(len(x)))
    return region.project(x) if held is None else held


def _with_bounds_on(grid: Grid, region: Region, deadline: Deadline) -> Region:
    lower, upper = grid.bounds_in(region)
    if np.array_equal(lower, region.lower) and np.array_equal(upper, region.upper):
        return region
    try:
        part = analysed_again(replace(region, lower=lower, upper=upper), deadline)
    except Empty:
        raise InvalidInput.at(("constraints",), NO_GRID_POINT) from None
    lower, upper = grid.bounds_in(part)  # its analysis may have fixed variables
    if (lower > upper).any():
        raise InvalidInput.at(("constraints",), NO_GRID_POINT)
    return replace(part, lower=lower, upper=upper, interior=np.clip(part.interior, lower, upper))


def _on_the_grid(grid: Grid, region: Region, x0: Vector, scale: Vector, deadline: Deadline) -> Vector:
    if (found := grid.nearest(region, x0, scale, deadline)) is None:
        raise InvalidInput.at(("constraints",), NO_GRID_POINT)
    return found


def _on_a_moved_start(stated: Vector | None, x0: Vector, grid: Grid | None) -> list[str]:
    if stated is None:
        return []
    given = ~np.isnan(stated)
    if (missed := np.linalg.norm((x0 - stated)[given])) <= tuning.START_ROUNDING * np.linalg.norm(stated[given]):
        return []
    where = "outside the feasible set" + (" or off its grid" if grid else "")
    return [f"x0 is {where}; the run starts from the nearest point, {missed:.3g} away"]
