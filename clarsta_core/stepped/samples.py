"""The evaluated points that differ from an anchor only in a block of the variables."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import excesses_of, head
from clarsta_core.archive import Archive
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.tuning import FEWEST_WITH_RESIDUALS


def models_grid_residuals(context: Context) -> bool:
    """A fit too large to model on a grid has its sum alone."""
    return bool(context.grid and context.misfit and context.misfit.count <= tuning.MOST_GRID_RESIDUALS)


def as_kept(context: Context, points: Archive) -> Archive:
    """For an archive: without residuals that would leave it too little room, unless a grid's model needs them."""
    is_too_wide = points.capacity < FEWEST_WITH_RESIDUALS and not models_grid_residuals(context)
    return replace(points, residuals=None) if is_too_wide else points


def results_of(context: Context, costs: Vector, outputs: Vector | None, residuals: Vector | None) -> Vector:
    """A row for each point."""
    columns = [costs[:, None]]
    if context.limits:
        assert outputs is not None
        columns.append(excesses_of(context, outputs))
    if residuals is not None and models_grid_residuals(context):
        columns.append(residuals)
    return np.hstack(columns)


def archived(context: Context) -> tuple[Vector, Vector]:
    """The archive's points, and their results. After a restart there is only the best."""
    if (archive := context.archive) is None:
        best = Sample.best(context)
        return best.x[None], best.result[None]
    return archive.x, results_of(context, archive.costs, archive.outputs, archive.residuals)


def violations(context: Context, excesses: Vector) -> Vector:
    return context.limits.shares(excesses).sum(axis=-1) if context.limits else np.zeros(excesses.shape[:-1])


@stored("grid_sample", "x result")
@dataclass
class Sample:
    x: Vector
    result: Vector

    @classmethod
    def best(cls, context: Context) -> Self:
        best = context.best
        assert best is not None
        outputs, residuals = (
            None if row is None else row[None] for row in (best.outputs, context.residuals_at(best.x))
        )
        return cls(best.x, results_of(context, np.array([context.least_cost]), outputs, residuals)[0])

    @property
    def cost(self) -> float:
        return float(self.result[0])

    def rank(self, context: Context) -> tuple[float, float]:
        return float(violations(context, self.result[1 : head(context)])), self.cost


@stored("grid_samples", "anchor variables parts results")
@dataclass
class Samples:
    anchor: Vector
    variables: Indices
    parts: Vector  # a row for each point, with its entries of `variables`
    results: Vector  # NaN for a failure

    @classmethod
    def around(cls, context: Context, start: Sample, variables: Indices) -> Self:
        """With those that the archive holds."""
        samples = cls(start.x, variables, np.empty((0, len(variables))), np.empty((0, len(start.result))))
        samples.add(*archived(context))
        if not (samples.parts == start.x[variables]).all(axis=1).any():
            samples.add(start.x[None], start.result[None])
        return samples

    def __getitem__(self, row: int) -> Sample:
        x = self.anchor.copy()
        x[self.variables] = self.parts[row]
        return Sample(x, self.results[row])

    def add(self, xs: Vector, results: Vector) -> None:
        """Those that lie in the block."""
        parts = xs[:, self.variables]
        kept = (xs != self.anchor).sum(axis=1) == (parts != self.anchor[self.variables]).sum(axis=1)
        self.parts, self.results = np.vstack((self.parts, parts[kept])), np.vstack((self.results, results[kept]))

    def trim(self, center: Vector, units: Vector) -> None:
        affordable = tuning.SAMPLED_NUMBERS // self.results.shape[1]
        if len(self.parts) > (most := min(2 * tuning.MODEL_POINTS, affordable)):
            distances = np.linalg.norm((self.parts - center[self.variables]) / units, axis=1)
            kept = np.sort(np.argsort(distances, kind="stable")[:most])
            self.parts, self.results = self.parts[kept], self.results[kept]
