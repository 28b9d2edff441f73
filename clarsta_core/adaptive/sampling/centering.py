"""Moves the centre of the samples just far enough into the set for all of them to be feasible."""

from dataclasses import replace

import numpy as np

from clarsta_core.adaptive.sampling import tuning
from clarsta_core.adaptive.sampling.basis import Directions, SamplingBasis
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Vector
from clarsta_core.sets import Region


def center_for(
    context: Context, start: Point, directions: Directions, lengths: Vector, bounded: Indices, both_sides: bool
) -> tuple[Point, Vector]:
    """`start` or the nearest point with room for every direction, and that room. A new point has a value of NaN.

    The variables `bounded` get room from their bounds too; for the others the choice of side must do.
    """
    region, room = context.region, directions.room(context, start.x, lengths)
    usable = room.min(axis=1) if both_sides else room.max(axis=1)
    if (usable >= tuning.ENOUGH_ROOM * lengths).all() or (region.is_box and not len(bounded)):
        return start, room
    moves = (directions.matrix(len(start.x)) * lengths[:, None]).tocsr()
    reach = np.zeros(len(start.x))
    reach[bounded] = abs(moves).max(axis=0).toarray()[bounded]
    rises = abs(region.rows @ moves.T).max(axis=1).toarray() if len(region.row_lower) else np.empty(0)
    squares = (moves * moves).sum(axis=1)
    swells = (abs(moves @ (start.x - region.centers).T) + squares[:, None] / 2).max(axis=0) / region.radii
    center = _inward(context, start, reach, rises, swells)
    if region.projection is not None:
        center = _toward_interior(context, center, directions, lengths)
    return center, room if center is start else directions.room(context, center.x, lengths)


def center_for_any_subset(
    context: Context, start: Point, basis: SamplingBasis, variables: Indices, lengths: Vector
) -> Point:
    """`start` or the nearest point from which each of `variables` may move by its length, whatever the others do."""
    region = context.region
    if region.is_box or not context.settings.feasible_samples:
        return start
    reach, own = np.zeros((2, len(start.x)))
    reach[variables] = lengths * context.scale[variables]
    if basis.matrix is not None:
        reach = reach[basis.independent] @ abs(basis.matrix)
        own[basis.followers] = reach[basis.followers]
    rises = region.magnitudes @ reach if len(region.row_lower) else np.empty(0)
    return _inward(context, start, own, rises, np.full(len(region.radii), np.linalg.norm(reach)))


def _inward(context: Context, start: Point, reach: Vector, rises: Vector, swells: Vector) -> Point:
    """The projection of `start` on the set with its bounds, rows and balls drawn in by these margins."""
    inner = _drawn_in(context.region, start.x, reach, rises, swells)
    if inner is None:
        return start
    x = context.region.project(inner.project(start.x, context.scale), context.scale)
    return start if np.array_equal(x, start.x) else Point(x, np.nan)


def _drawn_in(region: Region, x: Vector, reach: Vector, rises: Vector, swells: Vector) -> Region | None:
    """None if x keeps the margins as it is. The margins never exclude the interior point, nor touch an equality."""

    def sides(lower: Vector, upper: Vector, inside: Vector, margin: Vector) -> tuple[Vector, Vector]:
        margin = margin * (lower < upper)
        return (
            lower + np.minimum(tuning.DEEPEST_CENTER * abs(inside - lower), margin),
            upper - np.minimum(tuning.DEEPEST_CENTER * abs(upper - inside), margin),
        )

    lower, upper = sides(region.lower, region.upper, region.interior, reach)
    kept = ((lower <= x) & (x <= upper)).all()
    row_lower, row_upper, radii = region.row_lower, region.row_upper, region.radii
    if len(rises):
        row_lower, row_upper = sides(row_lower, row_upper, region.matrix @ region.interior, rises)
        levels = region.matrix @ x
        kept &= ((row_lower <= levels) & (levels <= row_upper) | region.equalities).all()
    if len(swells):
        depths = radii - np.linalg.norm(region.interior - region.centers, axis=1)
        radii = radii - np.clip(tuning.DEEPEST_CENTER * depths, 0, swells)
        kept &= (np.linalg.norm(x - region.centers, axis=1) <= radii).all()
    if kept:
        return None
    return replace(region, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, radii=radii)


def _toward_interior(context: Context, start: Point, directions: Directions, lengths: Vector) -> Point:
    """For a set known only by its projection. Room is concave in the centre, which tells how far to go."""
    interior, wanted = context.region.interior, lengths[:, None]
    here, there = directions.room(context, start.x, lengths), directions.room(context, interior, lengths)
    shares = np.where(here >= wanted, 0.0, wanted / np.minimum(there, 1 / tuning.DEEPEST_CENTER)).min(axis=1)
    share = min(float(shares.max()), tuning.DEEPEST_CENTER)
    return Point(context.region.project(start.x + share * (interior - start.x)), np.nan) if share else start
