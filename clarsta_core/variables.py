"""The change from the user's variables to the method's and back: a `log` variable is its logarithm there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from clarsta_core import tuning
from clarsta_core.errors import InvalidInput
from clarsta_core.rounds import Indices, Mask, Round, Vector
from clarsta_core.sets import Box, Constraint, Projection
from clarsta_core.sets.grid import EXACT_WHOLE, Grid, Steps
from clarsta_core.sets.limits import Limits, intersection
from clarsta_core.sets.reading import LARGEST_ENTRY, read
from clarsta_core.state import stored


@stored("variables", "unit lower upper grid stand_in original")
@dataclass(eq=False)
class Variables:
    """Its methods take one point, or a row for each."""

    unit: Vector  # the coordinate of a `log` variable is log(value / unit); 0 for any other
    lower: Vector  # the user's bounds, drawn in to the grid
    upper: Vector
    grid: Grid | None
    # The way there and back loses the last bit, and a point of the user's own must come back as it was given.
    stand_in: Vector | None = None
    original: Vector | None = None

    @classmethod
    def of(cls, constraints: Sequence[Constraint], log: Mask, step: Vector, start: Vector | None) -> Self:
        """`start` has NaN where none was given."""
        parts = read(len(log), constraints)
        _refuse_what_does_not_go_together(constraints, parts, log, step)
        boxes = intersection(Limits.whole_space(len(log)), list(parts.values()))
        lower, upper, stepped = boxes.lower.copy(), boxes.upper.copy(), np.flatnonzero(step)
        for index in np.flatnonzero(log).tolist():
            _require_positive(index, lower[index], upper[index], np.nan if start is None else start[index])
        origin = np.where(np.isfinite(lower), lower, 0.0)[stepped]
        lower[log] = np.where(lower > 0, lower, np.minimum(upper, np.where(step, step, 1 / LARGEST_ENTRY)))[log]
        upper[log] = np.minimum(upper, LARGEST_ENTRY)[log]
        steps = _steps_within(stepped, Steps(origin, step[stepped], lower[stepped], upper[stepped]))
        lower[stepped], upper[stepped] = steps.lowest, steps.highest
        unit = np.zeros(len(log))
        unit[log] = _log_start(lower[log], upper[log], None if start is None else start[log])
        return cls(unit, lower, upper, Grid(stepped, steps, unit[stepped]) if len(stepped) else None)

    @cached_property
    def logs(self) -> Indices:
        return np.flatnonzero(self.unit)

    def constraints_for_method(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        """Each keeps its place, so that errors still give its number."""
        kept = [self._without_logs(each) if isinstance(each, Box) else each for each in constraints]
        return [*kept, Box(*self._bounds)]

    def start_for_method(self, start: Vector | None) -> Vector | None:
        """NaN where none was given. A `log` variable's start is its unit."""
        if start is None and not len(self.logs):
            return None
        return np.where(self.unit > 0, 0.0, np.nan if start is None else start)

    def scale_for_method(self, guessed: Vector) -> Vector:
        width = self._bounds[1] - self._bounds[0]
        of_logs = np.where((width > 0) & (width < tuning.WIDEST_LOG_RANGE), width, tuning.LOG_SCALE)
        return np.where(self.unit > 0, of_logs, guessed)

    @np.errstate(all="ignore")
    def to_method(self, x: Vector) -> Vector:
        """A point that is outside the bounds or off the grid stays so. A `log` variable that is not positive is NaN."""
        coordinates, logs = x.copy(), self.logs
        if self.grid:
            steps, values = self.grid.steps, x[..., self.grid.variables]
            meant = steps.values(np.rint(steps.counts(values)))
            is_meant = np.abs(meant - values) <= steps.slack(values) * steps.size
            coordinates[..., self.grid.variables] = np.where(is_meant, meant, values)
        values, (lower, upper) = coordinates[..., logs], (side[logs] for side in self._bounds)
        found = np.where(values > 0, np.log(values / self.unit[logs]), np.nan)
        found = np.where(values < self.lower[logs], np.minimum(found, np.nextafter(lower, -np.inf)), found)
        coordinates[..., logs] = np.where(
            values > self.upper[logs], np.maximum(found, np.nextafter(upper, np.inf)), found
        )
        return coordinates

    def to_user(self, coordinates: Vector) -> Vector:
        if self.original is not None and self.stand_in is not None and np.array_equal(coordinates, self.stand_in):
            return self.original.copy()
        return self._values(coordinates, np.arange(len(coordinates)))

    def round_for_user(self, points: Round) -> Round:
        if not len(self.logs):
            return points
        base = self._values(points.base, np.arange(len(points.base)))
        return replace(points, base=base, values=self._values(points.values, points.indices))

    def slopes(self, coordinates: Vector) -> Vector:
        """Of each of the user's variables by its coordinate."""
        return np.where(self.unit > 0, self.to_user(coordinates), 1.0)

    def remember(self, original: Vector) -> None:
        self.stand_in, self.original = self.to_method(original), original.copy()

    def has_run_off(self, coordinates: Vector) -> bool:
        """Whether a `log` variable with no bound on one side has come to the end of the numbers there."""
        values = self.to_user(coordinates)[self.logs]
        return bool(((values == LARGEST_ENTRY) | (values == 1 / LARGEST_ENTRY)).any())

    @cached_property
    def _bounds(self) -> tuple[Vector, Vector]:
        """In the method's coordinates."""
        lower, upper = self.lower.copy(), self.upper.copy()
        for side in (lower, upper):
            side[self.logs] = np.log(side[self.logs] / self.unit[self.logs])
        return lower, upper

    @cached_property
    def _place_in_grid(self) -> Indices:
        places = np.full(len(self.unit), -1)
        if self.grid:
            places[self.grid.variables] = np.arange(len(self.grid.variables))
        return places

    @np.errstate(all="ignore")
    def _values(self, coordinates: Vector, variables: Indices) -> Vector:
        """Entry i belongs to the variable `variables[i]`."""
        values, where = coordinates.copy(), np.flatnonzero(self.unit[variables])
        given, logs = coordinates[where], variables[where]
        (lowest, highest), lower, upper = (side[logs] for side in self._bounds), self.lower[logs], self.upper[logs]
        found = self.unit[logs] * np.exp(given)
        if self.grid and len(stepped := np.flatnonzero(self._place_in_grid[logs] >= 0)):
            steps = self.grid.steps.only(self._place_in_grid[logs[stepped]])
            found[stepped] = steps.values(np.rint(steps.counts(found[stepped])))
        found = np.where((lowest <= given) & (given <= highest), np.clip(found, lower, upper), found)
        values[where] = np.where(given == lowest, lower, np.where(given == highest, upper, found))
        return values

    def _without_logs(self, box: Box) -> Box:
        part = read(len(self.unit), [box])[0]
        return Box(np.where(self.unit > 0, -np.inf, part.lower), np.where(self.unit > 0, np.inf, part.upper))


def _refuse_what_does_not_go_together(
    constraints: Sequence[Constraint], parts: dict[int, Limits], log: Mask, step: Vector
) -> None:
    for position, constraint in enumerate(constraints):
        if isinstance(constraint, Projection):
            detail = f"is a Projection, which does not go with {'log' if log.any() else 'step'}; use rows and balls"
            raise InvalidInput.at(("constraints", position), detail)
        part = parts[position]
        members = np.arange(len(log)) if len(part.radii) else part.rows.indices
        if len(logs := members[log[members]]):
            kind = "ball" if len(part.radii) else "row"
            detail = (
                f"has x[{logs[0]}] in a {kind}, but that variable is on a log scale, where a {kind} is not convex."
                " Leave log out for it, or make this a limit on an output"
            )
            raise InvalidInput.at(("constraints", position), detail)


def _require_positive(index: int, lower: float, upper: float, start: float) -> None:
    for name, number in (("lower bound", lower), ("upper bound", upper), ("start", start)):
        if -np.inf < number <= 0:
            detail = f"is true, so x[{index}] is positive, but its {name} is {number:g}; give a positive one or none"
            raise InvalidInput.at(("log", int(index)), detail)


def _steps_within(variables: Indices, steps: Steps) -> Steps:
    """Draws the bounds in to the outermost values of the grid."""
    with np.errstate(invalid="ignore"):
        first = np.ceil(steps.counts(steps.lowest) - np.nan_to_num(steps.slack(steps.lowest)))
        last = np.floor(steps.counts(steps.highest) + np.nan_to_num(steps.slack(steps.highest)))
    sizes = np.abs(steps.origin) / steps.size
    for position in np.flatnonzero(sizes > EXACT_WHOLE / 16)[:1]:
        detail = f"is {steps.size[position]:g}, which is lost in rounding beside a value of {steps.origin[position]:g}"
        raise InvalidInput.at(("step", int(variables[position])), detail)
    for position in np.flatnonzero((first > last) & (steps.lowest <= steps.highest))[:1]:
        detail = f"is {steps.size[position]:g}, which leaves x[{variables[position]}] no value within its bounds"
        raise InvalidInput.at(("step", int(variables[position])), detail)
    lowest, highest = (
        np.where(np.isfinite(end) & (first <= last), steps.values(np.nan_to_num(end, posinf=0, neginf=0)), side)
        for end, side in ((first, steps.lowest), (last, steps.highest))
    )
    return replace(steps, lowest=lowest, highest=highest)


def _log_start(lower: Vector, upper: Vector, start: Vector | None) -> Vector:
    """Where none was given: the geometric middle of the bounds, or else 1, kept well inside the one bound there is."""
    is_bounded = (lower > 1 / LARGEST_ENTRY) & (upper < LARGEST_ENTRY)
    inside = np.clip(1.0, lower * tuning.LOG_START_INSIDE, upper / tuning.LOG_START_INSIDE)
    default = np.where(is_bounded, np.sqrt(lower * upper), inside)
    return np.clip(default if start is None else np.where(np.isnan(start), default, start), lower, upper)
