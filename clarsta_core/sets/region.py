"""The feasible set, prepared for the methods."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Indices, Vector
from clarsta_core.sets.custom import CustomSet, UserProjection, nearest_in_both
from clarsta_core.sets.hull import Hull, eliminate, has_few_equalities
from clarsta_core.sets.limits import TIGHT, Limits, Matrix, everywhere
from clarsta_core.sets.linear_systems import tangent_projector
from clarsta_core.sets.nearest import checked_nearest, last_inside
from clarsta_core.sets.outcomes import Deadline, Empty
from clarsta_core.sets.room import room_by_projection, room_in_limits
from clarsta_core.sets.simplify import simplified
from clarsta_core.state import UNSAVED, stored

FARTHEST = 1e140  # distances are squared


@stored(
    "region",
    "lower upper rows row_lower row_upper row_tolerance centers radii",
    "interior free_dimension elimination projection_tolerance",
)
@dataclass(eq=False)
class Region(Limits):
    """A closed convex set that has a point. Rows have length 1, and every equality, hidden or not, has equal sides.

    Each result depends only on the fields and the arguments, so that a run that is loaded goes on bit for bit.
    """

    interior: Vector  # well inside the relative interior
    free_dimension: int  # of the affine hull
    elimination: Hull | None = None  # None where no row is an equality
    projection_tolerance: float | None = None  # None where the set has no `Projection`
    projection: UserProjection | None = field(default=None, metadata=UNSAVED)

    @property
    def dimension(self) -> int:
        return len(self.lower)

    @cached_property
    def is_box(self) -> bool:
        return not len(self.row_lower) and not len(self.radii) and self.projection_tolerance is None

    def attach(self, projection: UserProjection | None) -> None:
        """Gives a loaded region the user's function again."""
        if projection is None and self.projection_tolerance is not None:
            raise InvalidInput.at(
                ("projection",), "is missing: the saved problem has a Projection, so pass its function"
            )
        if projection is not None and self.projection_tolerance is None:
            raise InvalidInput.at(("projection",), "was given, but the saved problem has no Projection")
        self.projection = projection
        vars(self).pop("_custom", None)

    def contains(self, x: Vector) -> bool:
        """The promise of feasibility: the bounds exactly, and everything else within the tolerance."""
        return self.holds(x) and (self._custom is None or self._custom.holds(x))

    def project(self, x: Vector, scale: Vector | None = None) -> Vector:
        """The nearest point in ‖(y − x) / scale‖, which always passes `contains`.

        That is x itself if x is inside, unless it uses more than a thousandth of the tolerance.
        """
        if not np.vdot(x, x) <= FARTHEST**2:
            x = np.clip(np.where(np.isnan(x), self.interior, x), -FARTHEST, FARTHEST)
        if self.is_box:
            y = self.clip(x)
            return x if everywhere(y == x) else y
        custom = self._custom
        if custom is None and self.holds(x, TIGHT):
            return x
        if custom is not None and (scale is None or scale.min() == scale.max()):
            y = custom.project(x)
            if self.holds(y, TIGHT) and ((y == x).all() or custom.holds(y)):
                return x if (y == x).all() else y
        scale = np.ones(len(x)) if scale is None else scale
        with np.errstate(all="ignore"):
            if custom is None:
                y, feasible = checked_nearest(self, x, scale)
            else:
                y = nearest_in_both(custom, self, x, scale)
                feasible = self.contains(y)
            return y if feasible else self._pulled_inside(y)

    def holding(self, x: Vector, held: Indices) -> "Region":
        """With these variables fixed as in x, which it takes for its interior point. It is not analysed again."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[held] = upper[held] = x[held]
        return replace(self, lower=lower, upper=upper, interior=x)

    def nearest_holding(self, x: Vector, held: Indices, scale: Vector) -> Vector | None:
        """As `project`, with the variables `held` where they are. None if no feasible point has them there."""
        if self.contains(x):
            return x
        if self.projection is not None or (part := self.holding(x, held)).fixed.all():
            return None
        try:
            with np.errstate(all="ignore"):
                y = checked_nearest(simplified(part, Deadline(None)), x, scale)[0]
        except Empty:
            return None
        return y if self.contains(y) else None

    def restricted(self, x: Vector, movable: Indices) -> "Region":
        """The set in the variables `movable`, with the others held at the feasible x. It serves only to project."""
        start = x[movable]
        if self.is_box:
            box = replace(Limits.whole_space(len(start)), lower=self.lower[movable], upper=self.upper[movable])
            return Region(**vars(box), interior=start, free_dimension=len(start))
        rows = self.rows[:, movable]
        touched = np.diff(rows.indptr) > 0
        # Sides are measured from x, and take it in where it uses some of the tolerance.
        sums, own = self.matrix @ x, rows @ start
        row_lower = own + np.where(self.equalities, 0, np.minimum(self.row_lower - sums, 0))
        row_upper = own + np.where(self.equalities, 0, np.maximum(self.row_upper - sums, 0))
        used = np.minimum(np.maximum(self.row_excess(x), 0), self.row_tolerance)
        distances, centers = np.linalg.norm(x - self.centers, axis=1), self.centers[:, movable]
        slack = np.maximum(self.radii - distances, 0) * (self.radii + distances)
        radii = np.sqrt(((start - centers) ** 2).sum(axis=1) + slack)
        sides = row_lower[touched], row_upper[touched], (self.row_tolerance - used)[touched]
        part = Region(
            self.lower[movable], self.upper[movable], rows[touched], *sides, centers, radii, start, len(start)
        )
        if self.projection is None:
            return part
        return replace(part, projection_tolerance=0.0, projection=self._slice_projection(x, movable))

    def room(self, x: Vector, directions: Matrix) -> Vector:
        """For each row d of a dense or csr array of directions in the hull, the largest t ≥ 0 with x + t d inside.

        It leaves the tolerance unused. Rounding may still put x + t d past a bound by a unit in the last place.
        """
        room = room_in_limits(self, x, directions)
        if custom := self._custom:
            for index, most in enumerate(room):
                direction = directions[[index]].toarray()[0] if sparse.issparse(directions) else directions[index]
                room[index] = room_by_projection(custom.project, custom.tolerance / 4, x, direction, most)
        return room

    def hull(self, preference: Vector | None = None) -> Hull:
        """A sparse basis of the hull. With few equalities, variables of large `preference` are the ones to follow."""
        if self.elimination is None:
            return self._axes
        if preference is None or not has_few_equalities(self):
            return self.elimination
        largest = preference[np.isfinite(preference)].max(initial=0.0) or 1.0
        hull, implied = eliminate(self, np.clip(preference / largest, 1e-6, 1.0), Deadline(None))
        return self.elimination if len(implied) else hull

    def tangent(self, v: Vector, scale: Vector | None = None) -> Vector:
        """The nearest direction to v, or to each of its rows, that stays in the hull, in the norm of `project`."""
        if self.elimination is not None:
            scale = np.ones(self.dimension) if scale is None else scale / scale.max()
            if (key := scale.tobytes()) not in self._tangents:
                self._tangents.clear()
                self._tangents[key] = tangent_projector(self.rows[self.equalities], scale, has_few_equalities(self))
            v = self._tangents[key](v)
        return v if self.free_dimension == self.dimension else v * ~self.fixed

    @cached_property
    def _tangents(self) -> dict[bytes, Callable[[Matrix], Matrix]]:
        """The factorization for the last scale."""
        return {}

    @cached_property
    def _axes(self) -> Hull:
        return eliminate(self, np.ones(self.dimension), Deadline(None))[0]

    @cached_property
    def _custom(self) -> CustomSet | None:
        return None if self.projection is None else CustomSet(self.projection, self.projection_tolerance or 0.0)

    def _pulled_inside(self, y: Vector) -> Vector:
        """The last resort where a solver failed: a point on the way to the interior one, which is always feasible."""
        along_hull = self.clip(self.interior + self.tangent(y - self.interior))
        return last_inside(self.contains, self.interior, along_hull)

    def _slice_projection(self, x: Vector, movable: Indices) -> UserProjection:
        lower, upper = x.copy(), x.copy()
        lower[movable], upper[movable] = self.lower[movable], self.upper[movable]
        held = replace(self, lower=lower, upper=upper, interior=x, elimination=None)

        def project(part: Vector) -> Vector:
            point = x.copy()
            point[movable] = part
            return part if held.contains(point) else held.project(point)[movable]

        return project
