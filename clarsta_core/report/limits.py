"""The limits that a point lies on or near, as the user stated them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.derivatives import FirstDerivatives
from clarsta_core.report import tuning
from clarsta_core.report.site import Site
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets import Constraint, Halfspace
from clarsta_core.sets.limits import EPSILON, Limits, intersection
from clarsta_core.sets.reading import read_as_stated
from clarsta_core.standard_errors.linearization import column_norms, times_columns


@dataclass(frozen=True)
class Walls:
    """A row for each limit. `normals` are the slopes of what it limits, by the variables in units of the scale."""

    kinds: np.ndarray
    names: np.ndarray
    normals: sparse.csr_array
    limits: Vector  # the lower and the upper one
    distances: Vector  # to each of those
    reaches: Vector  # how near it must be to be a candidate
    owners: Indices  # a bound's variable, or an output's row among the slopes

    def __len__(self) -> int:
        return len(self.kinds)

    @property
    def sides(self) -> Vector:
        """1 at the upper limit, -1 at the lower, and 0 at both."""
        are_near = self.distances <= self.reaches[:, None]
        is_on = self.distances <= tuning.ON_LIMIT
        are_near = np.where(is_on.any(axis=1, keepdims=True), is_on, are_near)
        return 1.0 * are_near[:, 1] - are_near[:, 0]

    @property
    def gaps(self) -> Vector:
        return self.distances.min(axis=1)

    @property
    def are_equalities(self) -> Mask:
        """An output's has a tolerance, and so two sides."""
        return (self.limits[:, 0] == self.limits[:, 1]) & (self.kinds != "output")

    def only(self, kept: Mask) -> Self:
        return type(self)(*(getattr(self, each.name)[kept] for each in fields(self)))

    def joined(self, other: "Walls") -> Self:
        pairs = [(getattr(self, each.name), getattr(other, each.name)) for each in fields(self)]
        return type(self)(*(sparse.vstack(p, "csr") if sparse.issparse(p[0]) else np.concatenate(p) for p in pairs))


def hard_walls(site: Site, constraints: Sequence[Constraint] | None) -> Walls:
    """With no `constraints`, the set's own simplified ones stand in, whose names and units mean nothing."""
    dimension, scale = len(site.x), site.context.scale
    parts: Mapping[int, Limits] = (
        read_as_stated(dimension, constraints) if constraints is not None else {0: site.context.region}
    )
    stated = intersection(Limits.whole_space(dimension), list(parts.values()))
    row_names = [
        f"constraints/{place}" + ("" if constraints and isinstance(constraints[place], Halfspace) else f"/{row}")
        for place, part in parts.items()
        for row in range(len(part.row_lower))
    ]
    ball_names = [f"constraints/{place}" for place, part in parts.items() for _ in part.radii]
    spokes = site.x - stated.centers
    lengths = np.linalg.norm(spokes, axis=1)

    rows = times_columns(stated.rows, scale), stated.rows @ site.x, (stated.row_lower, stated.row_upper)
    balls = sparse.csr_array(spokes / lengths[:, None] * scale), lengths, (-np.inf * stated.radii, stated.radii)
    return (
        _bounds(site, stated)
        .joined(_near(site, "row", row_names, *rows, rounding=EPSILON * (abs(stated.rows) @ abs(site.x))))
        .joined(_near(site, "ball", ball_names, *balls, rounding=stated.ball_rounding))
    )


def output_walls(site: Site, gradient: FirstDerivatives | None) -> Walls | None:
    """Where an output's slopes are unknown, its own size stands in for their length."""
    outputs, values = site.context.limits, site.best.outputs
    if outputs is None or values is None or not site.meets_limits:
        return None
    limited, rows = np.unique(outputs.sides.outputs, return_index=True)
    values, sides = values[limited], np.column_stack((outputs.lower, outputs.upper))[limited]
    normals, deviations = np.full((len(limited), len(site.x)), np.nan), np.zeros(len(limited))
    if gradient and gradient.deviations is not None and len(gradient.values) > 1:
        normals = gradient.values[1 + rows] * outputs.sides.signs[rows, None] * site.context.scale
        deviations = gradient.deviations[1 + rows]
    lengths = np.linalg.norm(np.nan_to_num(normals), axis=1)
    lengths = np.where(lengths > 0, lengths, abs(values))
    slacks = np.column_stack((values - sides[:, 0], sides[:, 1] - values)) + outputs.tolerance[limited, None]
    distances = np.where(slacks > 0, slacks / lengths[:, None], 0.0)
    reaches = _reach(site) + np.nan_to_num(tuning.LIMIT_DEVIATIONS * deviations / lengths, posinf=0.0)
    reaches = np.where(sides[:, 0] == sides[:, 1], np.inf, reaches)
    kinds, names = np.full(len(limited), "output"), np.array(outputs.names, object)[limited]
    walls = Walls(kinds, names, sparse.csr_array(normals), sides, distances, reaches, 1 + rows)
    return walls.only(walls.gaps <= reaches)


def _bounds(site: Site, stated: Limits) -> Walls:
    """Those of a stepped variable are drawn in to its grid."""
    variables, rates = site.variables, site.context.scale * site.units
    x, limits = (variables.to_user(site.x), variables) if variables else (site.x, stated)
    names = site.names or [f"x[{index}]" for index in range(len(x))]
    normals = sparse.diags_array(rates, format="csr")
    return _near(site, "bound", names, normals, x, (limits.lower, limits.upper), rounding=EPSILON * abs(x))


def _near(
    site: Site,
    kind: str,
    names: Sequence[str],
    normals: sparse.csr_array,
    levels: Vector,
    sides: tuple[Vector, Vector],
    rounding: Vector,
) -> Walls:
    slacks = np.column_stack((levels - sides[0], sides[1] - levels)) - tuning.ROUNDED_SLACK * rounding[:, None]
    distances = np.maximum(slacks, 0.0) / column_norms(normals.T)[:, None]
    count, limits = len(names), np.column_stack(sides)
    reaches = np.full(count, _reach(site))
    walls = Walls(np.full(count, kind), np.array(names, object), normals, limits, distances, reaches, np.arange(count))
    return walls.only(walls.gaps <= reaches)


def _reach(site: Site) -> float:
    return tuning.CLOSE_UNDER_NOISE if site.believed else tuning.CLOSE_TO_LIMIT
