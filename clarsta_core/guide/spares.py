"""Points for seats that no model claims. They cost next to nothing to choose, at any dimension."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import pdist

from clarsta_core.guide import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Vector


def spread(context: Context, center: Vector, count: int) -> Iterator[Vector]:
    """A Latin hypercube around the centre, pushed inside the bounds: of several, the one that keeps farthest apart."""
    region, rng, hull = context.region, context.rng, context.region.hull(context.scale)
    own, lower, upper = (each[hull.independent] for each in (center, region.lower, region.upper))
    half = tuning.SPREAD * _usual_length(context) * context.scale[hull.independent]
    low, width = np.maximum(np.minimum(own - half, upper - 2 * half), lower), np.minimum(2 * half, upper - lower)
    levels = np.tile(np.arange(count)[:, None], len(own))
    cubes = [
        (rng.permuted(levels, axis=0) + rng.random(levels.shape)) / count for _ in range(tuning.CUBES // count + 1)
    ]
    cube = max(cubes, key=lambda shares: pdist(np.vstack(((own - low) / width, shares))).min())
    yield from center + (low + cube * width - own) @ hull.basis


def scattered(context: Context, center: Vector, shortest: float) -> Iterator[Vector]:
    """Random moves of a few variables, at all lengths from `shortest` (in units of the scale) to beyond the first step.

    The short ones serve the models, and the long ones may find what a local method cannot see.
    """
    rng, hull = context.rng, context.region.hull(context.scale)
    count = min(len(hull.independent), tuning.MOST_MOVED)
    longest = tuning.SPREAD * _usual_length(context) * count**0.5
    shortest = float(np.clip(shortest, *np.multiply(tuning.SHORTEST_SPARE, longest)))
    steps = context.grid.spacing(center) / context.scale if context.grid else np.zeros(len(center))
    while True:
        moved = rng.choice(len(hull.independent), count, replace=False)
        variables, length = hull.independent[moved], shortest * (longest / shortest) ** rng.random()
        sizes = np.maximum(length / count**0.5, steps[variables] * rng.exponential())
        yield _inside(
            context, center, (sizes * context.scale[variables] * rng.standard_normal(count)) @ hull.basis[moved]
        )


def _inside(context: Context, center: Vector, move: Vector) -> Vector:
    """It turns back at a bound. At a large problem's rows it stops short, as a projection would cost too much."""
    region = context.region
    if region.elimination is None:
        move = np.where((center + move < region.lower) | (center + move > region.upper), -move, move)
    if region.is_box or region.projection is not None:
        return center + move
    inward = region.interior - center
    inward *= min(context.distance(center + move, center) / (context.distance(region.interior, center) or 1.0), 1.0)
    for start in (center, center + context.rng.random() * inward):
        room = region.room(start, np.array([move, -move])).clip(0.0, 1.0)
        if room.max() > tuning.SPARE_ROOM:
            break
    return start + (room[0] if room[0] >= room[1] else -room[1]) * move


def _usual_length(context: Context) -> float:
    """Each variable's part of the first step."""
    return context.settings.initial_radius / context.region.free_dimension**0.5
