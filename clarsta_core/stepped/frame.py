"""Coordinates for some of the variables around a point of the grid, and the feasible set in them."""

from functools import cached_property

import numpy as np

from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.grid import Grid


def grid_of(context: Context) -> Grid:
    assert context.grid is not None
    return context.grid


class Frame:
    """An offset z stands for the centre with `units · z` added to its `variables`."""

    def __init__(self, context: Context, center: Vector, variables: Indices, units: Vector) -> None:
        self.center, self.variables, self.units = center, variables, units
        self._region, self._grid, self._scale = context.region, grid_of(context), context.scale
        self.lower, self.upper = (
            (side - center)[variables] / units for side in (self._region.lower, self._region.upper)
        )
        self.spacing = self._grid.spacing(center)[variables] / units
        self.is_stepped: Mask = self.spacing > 0
        self._ratios = self._grid.ratios(center)[variables]

    def steps(self, offsets: Vector, place: int | slice = slice(None)) -> Vector:
        """From the centre, of the variables at this place; any number for one that has none."""
        return self._converted(offsets / np.where(self.is_stepped, self.spacing, 1.0)[place], place, is_to_steps=True)

    def offsets(self, steps: Vector, place: int | slice = slice(None)) -> Vector:
        return self._converted(steps, place, is_to_steps=False) * self.spacing[place]

    def pattern(self, offsets: Vector) -> Vector:
        """The whole numbers of steps that each stepped variable has moved."""
        return np.rint(self.steps(offsets))[..., self.is_stepped] + 0.0

    def offset_of(self, part: Vector) -> Vector:
        """`part` has the entries of `variables`."""
        return (part - self.center[self.variables]) / self.units

    def point(self, offset: Vector, exactly: bool = False) -> Vector | None:
        """The feasible point with the nearest steps, if moving the frame's continuous variables makes one."""
        region, x = self._region, self.center.copy()
        moved = x[self.variables] + self.units * offset
        on_sides = [offset <= self.lower, offset >= self.upper]
        x[self.variables] = np.select(on_sides, [region.lower[self.variables], region.upper[self.variables]], moved)
        if not np.isfinite(x).all():
            return None
        x = self._grid.rounded(region.clip(x))
        return None if exactly and not region.contains(x) else region.nearest_holding(x, self._held, self._scale)

    def along_equalities(self, offsets: Vector, held: Mask) -> Vector:
        """The nearest offsets that keep the equalities, whatever the grid."""
        rows, lower, upper = self.rows
        if not (normals := rows[lower == upper] * ~held).any():
            return offsets.copy()
        return offsets - offsets @ np.linalg.pinv(normals) @ normals

    @cached_property
    def rows(self) -> tuple[Vector, Vector, Vector]:
        """Those that the variables stand in, and their sides."""
        region = self._region
        part = region.rows[:, self.variables]
        touched, sums = np.diff(part.indptr) > 0, region.matrix @ self.center
        lower = np.where(region.equalities, 0.0, np.minimum(region.row_lower - sums, 0.0))
        upper = np.where(region.equalities, 0.0, np.maximum(region.row_upper - sums, 0.0))
        return part[touched].toarray() * self.units, lower[touched], upper[touched]

    def balls(self, offset: Vector) -> tuple[Vector, Vector]:
        """For each, (distance² − radius²) / 2 and its gradient."""
        x = self.center.copy()
        x[self.variables] += self.units * offset
        away = x - self._region.centers
        return (np.vecdot(away, away) - self._region.radii**2) / 2, away[:, self.variables] * self.units

    @cached_property
    def _held(self) -> Indices:
        return np.delete(np.arange(len(self.center)), self.variables[~self.is_stepped])

    def _converted(self, numbers: Vector, place: int | slice, is_to_steps: bool) -> Vector:
        """On a log scale, the steps grow shorter upwards."""
        if not (ratios := self._ratios[place]).any():
            return numbers
        first = np.log1p(ratios)
        curved = np.expm1(first * numbers) / ratios if is_to_steps else np.log1p(ratios * numbers) / first
        return np.where(ratios > 0, curved, numbers)
