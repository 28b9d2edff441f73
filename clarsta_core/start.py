"""The search for a first point with a value, which every method starts from."""

from dataclasses import dataclass

from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector

# Distances from a failed start, in initial radii: near and far in turn, as the failing region's size is unknown.
DISTANCES = (1.0, 0.1, 3.0, 0.01, 10.0, 1.0, 30.0, 3.0)


@dataclass
class StartSearch:
    """Asks for x0 and, for as long as evaluations fail, for feasible points around it."""

    x0: Vector
    tried: int = 0

    def propose(self, context: Context) -> Round:
        count = 1 if self.tried == 0 else min(context.settings.parallelism, len(DISTANCES))
        points = [self._candidate(context, attempt) for attempt in range(self.tried, self.tried + count)]
        self.tried += count
        return Round.of_points(self.x0, points)

    def _candidate(self, context: Context, attempt: int) -> Vector:
        if attempt == 0:
            return self.x0
        region, scale = context.region, context.scale
        distance = context.settings.initial_radius * DISTANCES[(attempt - 1) % len(DISTANCES)]
        x = region.project(self.x0 + distance * scale * context.rng.standard_normal(len(scale)), scale)
        # Programs fail most at the edge of their range (a logarithm of 0), so step back from it.
        return region.project(x + min(distance, 1.0) * context.rng.uniform(0.1, 0.5) * (region.interior - x), scale)
