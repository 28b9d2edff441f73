"""The values that stepped variables may take, and the feasible points among them."""

from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property

import numpy as np

from clarsta_core.rounds import Indices, Mask, Vector
from clarsta_core.sets.mixed_integer import nearest_with_whole_numbers
from clarsta_core.sets.outcomes import Deadline
from clarsta_core.sets.region import Region
from clarsta_core.state import stored

ON_THE_GRID = 1e-9  # of a step: how far arithmetic may have left a number from the value that was meant
FROM_A_ROW = 1e-7  # the same for a bound that the analysis of a set has worked out
EXACT_WHOLE, EXACT_POWER = 2.0**53, 22  # a float holds whole numbers and powers of ten up to these


@stored("steps", "origin size lowest highest")
@dataclass(eq=False)
class Steps:
    """The numbers origin + k · size from `lowest` to `highest`, for each of some variables, in the user's units."""

    origin: Vector
    size: Vector
    lowest: Vector
    highest: Vector

    def counts(self, values: Vector) -> Vector:
        """k, which is whole on the grid."""
        return (values - self.origin) / self.size

    def values(self, counts: Vector) -> Vector:
        """As a person would type them: 0.3, not 0.30000000000000004."""
        origin, size, exponents = self._as_decimals
        digits = origin + counts * size
        with np.errstate(all="ignore"):
            values = np.where(np.abs(digits) < EXACT_WHOLE, digits / 10.0**exponents, self.origin + counts * self.size)
        for place in map(tuple, np.argwhere((exponents > EXACT_POWER) & (np.abs(digits) < EXACT_WHOLE))):
            values[place] = float(f"{digits[place]:.0f}e-{exponents[place[-1]]}")
        return np.clip(values, self.lowest, self.highest) + 0.0  # never -0.0

    def only(self, positions: Indices) -> "Steps":
        return Steps(self.origin[positions], self.size[positions], self.lowest[positions], self.highest[positions])

    def slack(self, values: Vector) -> Vector:
        """By how many steps a number may miss the grid, and still be meant to lie on it."""
        return np.maximum(ON_THE_GRID, 4 * np.spacing(np.maximum(np.abs(values), np.abs(self.origin))) / self.size)

    @cached_property
    def _as_decimals(self) -> tuple[Vector, Vector, Indices]:
        """The origins and the sizes as whole numbers, and the powers of ten that they are to be divided by."""
        typed = [[Decimal(repr(number)).normalize() for number in row.tolist()] for row in (self.origin, self.size)]
        exponents = [max(0, *(-int(each.as_tuple().exponent) for each in pair)) for pair in zip(*typed, strict=True)]
        origin, size = ([float(each.scaleb(by)) for each, by in zip(row, exponents, strict=True)] for row in typed)
        return np.array(origin), np.array(size), np.array(exponents)


@stored("grid", "variables steps unit")
@dataclass(eq=False)
class Grid:
    """The stepped variables in a method's coordinates. Its methods take one point, or a row for each."""

    variables: Indices
    steps: Steps
    unit: Vector  # the coordinate of a `log` variable is log(value / unit); 0 for any other

    def counts(self, x: Vector) -> Vector:
        """For each stepped variable, the number of steps from its origin."""
        values = x[..., self.variables]
        values[..., self._is_log] = self.unit[self._is_log] * np.exp(values[..., self._is_log])
        return self.steps.counts(values)

    def coordinates(self, counts: Vector) -> Vector:
        values = self.steps.values(counts)
        values[..., self._is_log] = np.log(values[..., self._is_log] / self.unit[self._is_log])
        return values

    def placed(self, x: Vector, counts: Vector) -> Vector:
        """x, with its stepped variables at these counts."""
        point = x.copy()
        point[..., self.variables] = self.coordinates(counts)
        return point

    def rounded(self, x: Vector) -> Vector:
        return self.placed(x, np.rint(self.counts(x)))

    def holds(self, x: Vector) -> bool:
        return np.array_equal(self.rounded(x), x)

    def has_lost_count(self, x: Vector) -> bool:
        """Whether a variable has gone so far that a float cannot tell its steps apart."""
        return bool(np.abs(self.counts(x)).max() > EXACT_WHOLE / 8)

    def spacing(self, x: Vector) -> Vector:
        """For each variable, the length of a step at the point x; 0 for one that has none."""
        lengths = np.log1p(self.ratios(x))
        lengths[self.variables[~self._is_log]] = self.steps.size[~self._is_log]
        return lengths

    def ratios(self, x: Vector) -> Vector:
        """For each `log` variable with a step, that step over its value at the point x; 0 for any other."""
        ratios, logs = np.zeros(len(x)), self.variables[self._is_log]
        ratios[logs] = self.steps.size[self._is_log] / (self.unit[self._is_log] * np.exp(x[logs]))
        return ratios

    def bounds_in(self, region: Region) -> tuple[Vector, Vector]:
        """The region's bounds, put on the grid. Those that follow from rows are not on it yet."""
        lower, upper, stepped = region.lower.copy(), region.upper.copy(), self.variables
        for side, inward in ((lower, np.ceil), (upper, np.floor)):
            is_finite = np.isfinite(side[stepped])
            counts = self.counts(np.where(np.isfinite(side), side, 0.0))
            counts = inward(np.where(np.abs(counts - np.rint(counts)) <= FROM_A_ROW, np.rint(counts), counts))
            side[stepped[is_finite]] = self.coordinates(counts)[is_finite]
        return lower, upper

    def nearest(
        self, region: Region, x: Vector, scale: Vector | None = None, deadline: Deadline | None = None
    ) -> Vector | None:
        """A feasible point of the grid near x, in units of the scale. None if there is none.

        Without a deadline the search is short, and the same on every machine, so it may miss one.
        """
        point = self.rounded(region.clip(x))
        if region.contains(point):
            return point
        scale = np.ones(len(x)) if scale is None else scale
        # A log variable stands in no row or ball, so rounding it is all there is to do.
        logs, plain = self.variables[self._is_log], ~self._is_log
        whole = self.variables[plain], self.steps.origin[plain], self.steps.size[plain]
        held = region.holding(point, logs)
        return nearest_with_whole_numbers(
            held, held.clip(x), scale, *whole, lambda y: self.completed(region, y, scale), deadline
        )

    def completed(self, region: Region, x: Vector, scale: Vector) -> Vector | None:
        """x with its stepped variables rounded, and the others moved into the region. None if they cannot be."""
        point = self.rounded(region.clip(x))
        return point if region.contains(point) else region.nearest_holding(point, self.variables, scale)

    @cached_property
    def _is_log(self) -> Mask:
        return self.unit > 0
