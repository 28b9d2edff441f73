"""The points that a search has asked for, and those that it need not ask for."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.exploration import tuning
from clarsta_core.fingerprints import Fingerprints, among, fingerprints, paired, round_fingerprints
from clarsta_core.gathering import Results
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector, stacked
from clarsta_core.sets.grid import Grid
from clarsta_core.state import stored


def archived(results: Results) -> Archive:
    return Archive(np.array(list(results.points)), results.costs, results.residuals, results.outputs)


@stored("asked", "x notes")
@dataclass
class Asked:
    """Points without a result yet, each with a row of numbers that says what it is for."""

    x: Vector | None = None
    notes: Vector | None = None

    def add(self, x: Vector, *note: float) -> None:
        self.x, self.notes = stacked(self.x, x[None]), stacked(self.notes, np.array([note], float))

    @property
    def purposes(self) -> Vector:
        """The first number of each note."""
        return np.empty(0) if self.notes is None else self.notes[:, 0]

    def take(self, results: Results | None) -> tuple[Archive | None, Vector, Results | None]:
        """Those results that are its own, their notes, and the rest."""
        if self.x is None or self.notes is None or results is None:
            return None, np.empty((0, 0)), results
        if len(self.x) == len(results) == 1:  # as with one worker
            found = np.array([0 if np.array_equal(self.x[0], results.points[0]) else -1])
        else:
            found = paired(round_fingerprints(results.points), fingerprints(self.x))
        if not len(mine := np.flatnonzero(found >= 0)):
            return None, np.empty((0, 0)), results
        notes, left = self.notes[found[mine]], np.delete(np.arange(len(self.x)), found[mine])
        self.x, self.notes = (self.x[left], self.notes[left]) if len(left) else (None, None)
        if len(mine) == len(results):
            return archived(results), notes, None
        return archived(results.only(mine)), notes, results.only(np.flatnonzero(found < 0))


@stored("seen", "marks is_scarce")
@dataclass
class Seen:
    """On a grid, searches often come upon the same point. It is evaluated once, unless values are random."""

    marks: Fingerprints = field(default_factory=lambda: np.empty(0, np.int64))
    is_scarce: bool = False  # new points are so few that only going through the grid finds them

    def note(self, context: Context, points: Round | Vector) -> None:
        if context.grid:
            marks = round_fingerprints(points) if isinstance(points, Round) else fingerprints(points)
            self.marks = np.append(self.marks, marks[~among(marks, self.marks)])[-tuning.KEPT_FINGERPRINTS :]

    def forget(self) -> None:
        self.marks, self.is_scarce = self.marks[:0], False

    def admits(self, context: Context, x: Vector | None) -> bool:
        """Whether x is a point, and a new one. From then on it is not."""
        if x is None or context.grid is None:
            return x is not None
        is_new = not (self.marks == fingerprints(x[None])[0]).any()
        self.note(context, x[None])
        return is_new

    def overlooked(self, context: Context) -> Vector | None:
        """A feasible point that is new, if the grid is small enough to go through."""
        if context.grid is None or context.best is None or (counts := _all_counts(context, context.grid)) is None:
            return None
        grid, region, self.is_scarce = context.grid, context.region, True
        xs = grid.placed(np.tile(context.best.x, (len(counts), 1)), counts)
        for x in context.rng.permutation(xs[~among(fingerprints(xs), self.marks)]):
            if self.admits(context, point := grid.completed(region, x, context.scale)):
                return point
        return None


def _all_counts(context: Context, grid: Grid) -> Vector | None:
    first, last = (np.rint(grid.counts(side)) for side in (context.region.lower, context.region.upper))
    if not np.prod(sizes := last - first + 1) <= tuning.KEPT_FINGERPRINTS:
        return None
    places = np.arange(np.prod(sizes))[:, None] // (np.cumprod(sizes) / sizes)
    return np.asarray(first + places % sizes)
