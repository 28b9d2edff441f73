"""The constraints that a point lies on, and the directions that keep it there."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets import Region
from clarsta_core.sets.hull import eliminate
from clarsta_core.sets.limits import scaled_rows, with_entries
from clarsta_core.sets.outcomes import Deadline

OF_THE_BOUND, OF_THE_SCALE = 1e-12, 1e-14  # how far rounding may leave a variable from a bound that it is on
EDGE_PROBE = 1e-6  # of the scale, to each side, to learn whether a `Projection` ends there
ELIMINATION_SECONDS = 5.0


@dataclass(eq=False)
class Binding:
    region: Region
    x: Vector
    scale: Vector
    reach: float = 0.0  # in units of the scale; a constraint this near counts too

    @cached_property
    def sides(self) -> Indices:
        """-1 for a variable at its lower bound, 1 at its upper, else 0."""
        reach = np.maximum(OF_THE_BOUND * np.abs(self.x), max(OF_THE_SCALE, self.reach) * self.scale)
        below, above = self.x - self.region.lower, self.region.upper - self.x
        return np.where(np.minimum(below, above) <= reach, np.where(below <= above, -1, 1), 0)

    @cached_property
    def rows(self) -> Mask:
        """The equalities among them."""
        region = self.region
        near = self.reach * scaled_rows(region.rows, self.scale)[1]
        return region.equalities | (region.row_excess(self.x) >= -region.row_allowance(self.x, 1.0) - near)

    @property
    def is_curved(self) -> bool:
        """Whether a ball binds, or a set that is known only by its projection."""
        region = self.region
        near = self.reach * self.scale.max()
        return bool((region.ball_excess(self.x) >= -region.ball_allowance(1.0) - near).any()) or self.is_on_projection

    @cached_property
    def is_on_projection(self) -> bool:
        region = self.region
        if region.projection is None:
            return False
        # Unless a line lies in the supporting plane, which an irregular one does not, it leaves the set on one side.
        move = EDGE_PROBE * self.scale * np.random.default_rng(0).standard_normal(len(self.x))
        missed = [np.linalg.norm(np.asarray(region.projection(y.copy())) - y) for y in (self.x + move, self.x - move)]
        return bool(max(missed) > EDGE_PROBE * np.linalg.norm(move))

    def directions(self, weight: Vector) -> sparse.csr_array:
        """A basis, as rows, of the moves along all bounds and rows that bind. Variables of large `weight` follow."""
        held, part = self.sides != 0, self.region.rows[self.rows]
        part = with_entries(part, part.data * ~held[part.indices])
        part.eliminate_zeros()
        part = part[np.diff(part.indptr) > 0]
        zeros, space = np.zeros(part.shape[0]), Region.whole_space(len(held))
        lower, upper = np.where(held, 0.0, -np.inf), np.where(held, 0.0, np.inf)
        face = replace(space, lower=lower, upper=upper, rows=part, row_lower=zeros, row_upper=zeros)
        return eliminate(face, weight, Deadline(ELIMINATION_SECONDS))[0].basis
