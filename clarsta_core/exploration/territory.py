"""The box in which the search looks, and coordinates for some of its variables."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.exploration import tuning
from clarsta_core.findings import Finding
from clarsta_core.guide.seats import feasible_near
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.units import natural_units
from clarsta_core.state import stored
from clarsta_core.tuning import WIDEST_LOG_RANGE


def lap(context: Context) -> int:
    """The unit in which effort is counted."""
    return context.region.free_dimension + 1


def is_large(context: Context) -> bool:
    return context.region.free_dimension > tuning.MOST_IN_BLOCK


@stored("block", "origin variables basis low width")
@dataclass
class Block:
    """Some independent variables, each from 0 to 1 across the territory. The others stay as they are at the origin."""

    origin: Vector
    variables: Indices
    basis: sparse.csr_array | None  # how x changes with each, where others follow them
    low: Vector
    width: Vector

    def __len__(self) -> int:
        return len(self.variables)

    def coordinates(self, x: Vector) -> Vector:
        return (x[..., self.variables] - self.low) / self.width

    def limits(self, context: Context) -> tuple[Vector, Vector]:
        return self.coordinates(context.region.lower), self.coordinates(context.region.upper)

    def move(self, change: Vector) -> Vector:
        """Of x, for this change of the coordinates."""
        if self.basis is not None:
            return np.asarray((change * self.width) @ self.basis)
        move = np.zeros(len(self.origin))
        move[self.variables] = change * self.width
        return move

    def place(self, context: Context, coordinates: Vector) -> Vector | None:
        """The nearest feasible point, unless none was found on the grid."""
        return feasible_near(context, self.origin + self.move(coordinates - self.coordinates(self.origin)))


@stored("territory", "middle half is_open", shared=True)
@dataclass
class Territory:
    """It holds the whole set, but for the variables with no bound. For those it widens around the start."""

    middle: Vector
    half: Vector  # of each range; 0 where there is none
    is_open: Mask

    @classmethod
    def of(cls, context: Context, x0: Vector, logs: Indices | None) -> Self:
        region, units = context.region, natural_units(context.region, x0)
        middle, half, is_open = units.anchor, units.unit / 2, ~(units.ranged | region.fixed)
        if logs is not None:
            is_open[logs] = (region.upper - region.lower)[logs] >= WIDEST_LOG_RANGE
        if is_open.any() and not region.is_box:
            least, most = _extent(context, np.flatnonzero(is_open))
            is_found = is_open & (most - least < tuning.ENDLESS_SHARE * tuning.FAR_OUT * context.scale)
            middle, half = np.where(is_found, (least + most) / 2, middle), np.where(is_found, (most - least) / 2, half)
            is_open &= ~is_found
        return cls(np.where(is_open, x0, middle), np.where(is_open, 0.0, half), is_open)

    @property
    def findings(self) -> list[Finding]:
        return [Finding("no_bounds", np.flatnonzero(self.is_open).tolist())] if self.is_open.any() else []

    def center(self, context: Context) -> Vector | None:
        region = context.region
        return feasible_near(context, self.middle if region.is_box or region.projection else region.interior)

    def offsets(self, context: Context, xs: Vector, x: Vector) -> Vector:
        """In ranges."""
        return (xs - x) / (2 * np.where(self.half > 0, self.half, context.scale))

    def block(self, context: Context, origin: Vector, most: int, first: int | None = None) -> Block:
        """Of at most so many variables, from the `first` on or else by chance. With no bound, chance sets the reach."""
        region, rng, hull = context.region, context.rng, context.region.hull()
        among, count = len(hull.independent), min(most, len(hull.independent))
        rows = rng.choice(among, count, replace=False) if first is None else (first + rng.permutation(count)) % among
        variables = hull.independent[rows]
        middle, half = self.middle[variables], self.half[variables]
        if (half == 0).any():
            farthest = 1 + context.evaluations / (tuning.WIDENING_LAPS * lap(context))
            reach = tuning.OPEN_REACH * farthest ** rng.random()
            widened = np.maximum(reach * context.scale[variables], tuning.BEYOND_BEST * abs(origin[variables] - middle))
            half = np.where(half > 0, half, widened)
        low, high = (
            np.maximum(middle - half, region.lower[variables]),
            np.minimum(middle + half, region.upper[variables]),
        )
        basis = None if region.elimination is None else hull.basis[rows]
        return Block(origin, variables, basis, low, np.where(high > low, high - low, half))


def _extent(context: Context, variables: Indices) -> tuple[Vector, Vector]:
    """The box around the projections of points that lie far out. It is huge along any variable with no bound."""
    region, scale = context.region, context.scale
    if len(variables) <= tuning.MOST_SOUNDED:
        directions = (np.arange(region.dimension) == variables[:, None]).astype(float)
    else:  # not the run's generator: a search may be switched on and off
        directions = np.random.default_rng(0).standard_normal((tuning.RANDOM_SOUNDINGS, region.dimension))
    moves = tuning.FAR_OUT * scale * np.vstack((directions, -directions))
    ends = np.array([region.project(region.interior + move, scale) for move in moves])
    return ends.min(axis=0), ends.max(axis=0)
