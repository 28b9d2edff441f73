"""Where samples may go: directions that keep the equalities, and a centre with room for them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Vector
from clarsta_core.sets import Region

ENOUGH = 0.5  # a sample may be cut to this share of its length before the centre moves for it
DEEPEST = 0.25  # the centre gives up at most this share of the interior point's distance from a constraint


@dataclass
class Frame:
    """The variables that are sampled. With equalities, the others follow them through `basis`."""

    independent: Indices
    eliminated: Indices
    basis: sparse.csr_array | None

    @classmethod
    def at(cls, context: Context, x: Vector) -> "Frame":
        region = context.region
        varying = region.lower < region.upper
        if region.free_dimension == np.count_nonzero(varying):
            return cls(np.flatnonzero(varying), np.empty(0, np.intp), None)
        # A variable that follows the others must be able to go both ways.
        hull = region.hull(np.minimum(np.minimum(x - region.lower, region.upper - x), context.scale))
        varying[hull.independent] = False
        return cls(hull.independent, np.flatnonzero(varying), hull.basis)

    def directions(self, scale: Vector, variables: Indices, weights: Vector, indptr: Indices) -> sparse.csr_array:
        """Row j moves the `variables` from `indptr[j]` to `indptr[j + 1]` by their `weights`, in units of the scale."""
        moves = sparse.csr_array((weights * scale[variables], variables, indptr), (len(indptr) - 1, len(scale)))
        return moves if self.basis is None else moves[:, self.independent] @ self.basis


def room_for(context: Context, x: Vector, directions: sparse.csr_array) -> Vector:
    """For each direction, how far x can go forward, and backward."""
    region = context.region
    if not context.settings.feasible_samples:
        return np.full((directions.shape[0], 2), np.inf)
    if not region.is_box:
        return np.column_stack((region.room(x, directions), region.room(x, -directions)))
    variables, moves = directions.indices, directions.data
    gaps = np.array(((region.upper - x)[variables], (x - region.lower)[variables]))
    limits = np.where(moves > 0, gaps, gaps[::-1]) / abs(moves)
    return np.fmin.reduceat(limits, directions.indptr[:-1], axis=1).T


def center_for(
    context: Context, start: Point, directions: sparse.csr_array, lengths: Vector, bounded: Indices
) -> tuple[Point, Vector]:
    """`start` or the nearest point with room for every direction on one side, and that room.

    The variables `bounded` get room from their bounds too; for the others the choice of side must do.
    """
    room = room_for(context, start.x, directions)
    if (room.max(axis=1) >= ENOUGH * lengths).all() or (context.region.is_box and not len(bounded)):
        return start, room
    region, moves = context.region, (directions * lengths[:, None]).tocsr()
    reach = np.zeros(len(start.x))
    reach[bounded] = abs(moves).max(axis=0).toarray()[bounded]
    rises = abs(region.rows @ moves.T).max(axis=1).toarray() if region.rows.shape[0] else np.empty(0)
    squares = (moves * moves).sum(axis=1)
    swells = (abs(moves @ (start.x - region.centers).T) + squares[:, None] / 2).max(axis=0) / region.radii
    center = _inward(context, start, reach, rises, swells)
    if region.projection is not None:
        center = _toward_interior(context, center, directions, lengths)
    return center, room_for(context, center.x, directions)


def center_for_any_subset(context: Context, start: Point, frame: Frame, variables: Indices, lengths: Vector) -> Point:
    """`start` or the nearest point from which each of `variables` may move by its length, whatever the others do."""
    region = context.region
    if region.is_box or not context.settings.feasible_samples:
        return start
    reach, own = np.zeros((2, len(start.x)))
    reach[variables] = lengths * context.scale[variables]
    if frame.basis is not None:
        reach = reach[frame.independent] @ abs(frame.basis)
        own[frame.eliminated] = reach[frame.eliminated]
    rises = abs(region.rows) @ reach if region.rows.shape[0] else np.empty(0)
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
        return (
            lower + np.clip(DEEPEST * (inside - lower), 0, margin * (lower < upper)),
            upper - np.clip(DEEPEST * (upper - inside), 0, margin * (lower < upper)),
        )

    lower, upper = sides(region.lower, region.upper, region.interior, reach)
    kept = ((lower <= x) & (x <= upper)).all()
    row_lower, row_upper, radii = region.row_lower, region.row_upper, region.radii
    if len(rises):
        row_lower, row_upper = sides(row_lower, row_upper, region.rows @ region.interior, rises)
        levels = region.rows @ x
        kept &= ((row_lower <= levels) & (levels <= row_upper) | (row_lower == row_upper)).all()
    if len(swells):
        radii = radii - np.clip(DEEPEST * (radii - np.linalg.norm(region.interior - region.centers, axis=1)), 0, swells)
        kept &= (np.linalg.norm(x - region.centers, axis=1) <= radii).all()
    if kept:
        return None
    return replace(region, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper, radii=radii)


def _toward_interior(context: Context, start: Point, directions: sparse.csr_array, lengths: Vector) -> Point:
    """For a set known only by its projection. Room is concave in the centre, which tells how far to go."""
    interior = context.region.interior
    here, there = room_for(context, start.x, directions), room_for(context, interior, directions)
    wanted = lengths[:, None]
    shares = np.where(here >= wanted, 0.0, wanted / np.minimum(there, 1 / DEEPEST)).min(axis=1)
    share = min(float(shares.max()), DEEPEST)
    return Point(context.region.project(start.x + share * (interior - start.x)), np.nan) if share else start
