"""The search for a first point with a value, which every method starts from."""

from dataclasses import dataclass

import numpy as np

from clarsta_core import tuning
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.sets.grid import Grid
from clarsta_core.state import stored


@stored("start_search", "x0 tried")
@dataclass
class StartSearch:
    """Asks for x0 and, for as long as evaluations fail, for feasible points around it."""

    x0: Vector
    tried: int = 0

    @property
    def has_tried_all_distances(self) -> bool:
        return self.tried > len(tuning.START_DISTANCES)

    def propose(self, context: Context) -> Round:
        count = 1 if self.tried == 0 else min(context.settings.parallelism, len(tuning.START_DISTANCES))
        points: list[Vector] = []
        for attempt in range(self.tried, self.tried + count):
            x = self._candidate(context, attempt)
            points += self._on_grid(context, context.grid, x, points) if context.grid and attempt else [x]
        self.tried += count
        return Round.of_points(self.x0, points or [self.x0])

    def _on_grid(self, context: Context, grid: Grid, x: Vector, planned: list[Vector]) -> list[Vector]:
        """The nearest point that is new, looking ever farther; none if a small grid has been seen."""
        known = np.vstack((self.x0, *planned, *([context.archive.x] if context.archive else [])))
        for steps in range(tuning.START_STEPS):
            nudge = steps * grid.spacing(self.x0) * context.rng.uniform(-1, 1, len(x))
            found = grid.nearest(context.region, context.region.project(x + nudge, context.scale), context.scale)
            if found is not None and not (known == found).all(axis=1).any():
                return [found]
        return []

    def _candidate(self, context: Context, attempt: int) -> Vector:
        if attempt == 0:
            return self.x0
        region, scale = context.region, context.scale
        distance = context.settings.initial_radius * tuning.START_DISTANCES[(attempt - 1) % len(tuning.START_DISTANCES)]
        x = region.project(self.x0 + distance * scale * context.rng.standard_normal(len(scale)), scale)
        # Programs fail most at the edge of their range (a logarithm of 0), so step back from it.
        inward = min(distance, 1.0) * context.rng.uniform(*tuning.START_INWARD)
        return region.project(x + inward * (region.interior - x), scale)
