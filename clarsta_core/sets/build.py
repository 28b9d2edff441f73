"""From the user's constraints to a `Region`."""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Vector
from clarsta_core.sets.conflict import explain
from clarsta_core.sets.constraints import Constraint, Projection
from clarsta_core.sets.custom import CustomSet, common_interior, explore
from clarsta_core.sets.interior import Analysis, analyse
from clarsta_core.sets.limits import Limits, intersection
from clarsta_core.sets.outcomes import Deadline, Empty
from clarsta_core.sets.reading import read
from clarsta_core.sets.region import Region


def build_region(
    dimension: int, constraints: Sequence[Constraint], near: Vector | None = None, seconds: float | None = None
) -> Region:
    """Checks and analyses the constraints. Where the set is unbounded, its interior point is chosen close to `near`.

    Raises `InvalidInput` for a faulty constraint, for an empty set, and once `seconds` have passed.
    """
    deadline = Deadline(seconds)
    parts, space = read(dimension, constraints), Limits.whole_space(dimension)
    custom = _custom_set(constraints)
    if custom:
        own_interior, parts[int(custom.path[1])] = explore(custom, space, near, deadline)
        near = own_interior
    with np.errstate(all="ignore"):
        try:
            limits, interior, hull = analyse(intersection(space, list(parts.values())), near, deadline)
        except Empty as empty:
            raise explain(space, parts, near, deadline, str(empty)) from None
        if custom:
            interior = common_interior(custom, own_interior, limits, interior, deadline)
    return _region(Analysis(limits, interior, hull), custom)


@np.errstate(all="ignore")
def analysed_again(region: Region, deadline: Deadline) -> Region:
    """A region with no `Projection` whose bounds were changed. Raises `Empty` if they leave no point."""
    limits = Limits(**{field.name: getattr(region, field.name) for field in fields(Limits)})
    return _region(analyse(limits, region.clip(region.interior), deadline))


def _region(analysis: Analysis, custom: CustomSet | None = None) -> Region:
    limits, interior, hull = analysis
    return Region(
        **{field.name: getattr(limits, field.name) for field in fields(Limits)},
        interior=interior,
        free_dimension=len(hull.independent),
        elimination=hull if limits.equalities.any() else None,
        projection_tolerance=custom.tolerance if custom else None,
        projection=custom.function if custom else None,
    )


def _custom_set(constraints: Sequence[Constraint]) -> CustomSet | None:
    custom = None
    for position, constraint in enumerate(constraints):
        if isinstance(constraint, Projection):
            path = ("constraints", position)
            if not callable(constraint.project):
                raise InvalidInput.at((*path, "project"), "must be a function from a point to the set's nearest point")
            if custom:
                raise InvalidInput.at(
                    path, "is a second Projection; give one function that projects on the intersection"
                )
            custom = CustomSet(constraint.project, 0.0, path)
    return custom
