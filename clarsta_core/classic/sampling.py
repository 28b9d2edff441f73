"""Where to sample when no point may leave the feasible set."""

import numpy as np

from clarsta_core.classic import tuning
from clarsta_core.classic.space import Space
from clarsta_core.rounds import Vector


def placed_inside(space: Space, x: Vector, directions: Vector) -> tuple[Vector, Vector]:
    """A centre, and directions from it that end inside the set. The centre is x itself wherever that will do."""
    region, changes = space.region, space.stretched(directions)
    if region.is_box:
        below, above = x - region.lower, region.upper - x
        fits = (-below <= changes) & (changes <= above)
        inward = np.where(above >= below, 1, -1) * np.minimum(np.abs(changes), np.maximum(below, above))
        return x, np.where(fits, directions, space.shrunk(inward))
    forward, backward = np.split(region.room(x, np.vstack((changes, -changes))) >= 1, 2)
    if (forward | backward).all():
        return x, np.where(forward[:, None], directions, -directions)
    # If interior + t d is inside, then by convexity so is z + d, for z a share 1 / t of the way to the interior.
    room = region.room(region.interior, changes)
    share = min(1 / room.min(), tuning.FARTHEST_MOVE)
    return space.project(x + share * (region.interior - x)), directions * np.minimum(share * room, 1)[:, None]
