"""The feasible set as the method sees it: points in the user's coordinates, and steps in units of the scale."""

from clarsta_core.rounds import Vector
from clarsta_core.sets import Region


class Space:
    """Spares the arithmetic of scaling where the scale is 1, as it is in the paper."""

    def __init__(self, region: Region, scale: Vector) -> None:
        self.region, self._given_scale = region, scale
        self.scale = None if (scale == 1).all() else scale

    def is_of(self, region: Region, scale: Vector) -> bool:
        return region is self.region and scale is self._given_scale

    def shrunk(self, changes: Vector) -> Vector:
        """The step that a change in x stands for."""
        return changes if self.scale is None else changes / self.scale

    def stretched(self, steps: Vector) -> Vector:
        """The change in x that a step stands for."""
        return steps if self.scale is None else steps * self.scale

    def project(self, x: Vector) -> Vector:
        return self.region.project(x, self.scale)

    def projected_step(self, x: Vector, step: Vector) -> Vector:
        """proj_C(x + step) − x. A step that stays inside comes back itself, with no digits lost to a large x."""
        target = x + self.stretched(step)
        projected = self.project(target)
        return step if projected is target else self.shrunk(projected - x)

    def into_hull(self, steps: Vector) -> Vector:
        if self.region.free_dimension == self.region.dimension:
            return steps
        return self.shrunk(self.region.tangent(self.stretched(steps), self.scale))
