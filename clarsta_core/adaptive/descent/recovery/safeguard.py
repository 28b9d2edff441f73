"""The iteration of Chen, Hare and Wiebe, on fresh Gaussian subspaces, as a check on the main engine.

It needs no smoothness and no curvature, and its samples lie far enough out to see past a kink, a plateau or a maximum.
"""

from dataclasses import dataclass

from clarsta_core.adaptive.descent.recovery import tuning
from clarsta_core.adaptive.phase import Phase
from clarsta_core.classic import Classic
from clarsta_core.method import Context
from clarsta_core.parameters import ClassicSettings
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("safeguard", "classic smallest_radius")
@dataclass
class Safeguard(Phase[Point]):
    classic: Classic
    smallest_radius: float

    @classmethod
    def begin(cls, context: Context, start: Point, thorough: bool) -> "Safeguard":
        """Looks for descent after the main engine has found none: where f seems smooth, only at long distances."""
        wanted = max(tuning.SAFEGUARD_SUBSPACE, context.settings.parallelism - 1)
        size = min(wanted, tuning.WIDEST_SAFEGUARD_SUBSPACE, context.region.free_dimension)
        constants = ClassicSettings(
            subspace_dimension=size,
            random_directions=size,
            refresh_period=1,
            subproblem="shadow",  # the slice of the set by a subspace is one point at a vertex; its shadow is not
            shrink_factor=tuning.SAFEGUARD_SHRINK,
        )
        depth = tuning.THOROUGH_DEPTH if thorough else tuning.BRIEF_DEPTH
        return cls(Classic.begin(context, start, constants), depth * context.settings.initial_radius)

    @property
    def done(self) -> bool:
        return self.classic.iterations >= tuning.SAFEGUARD_ITERATIONS or self.classic.radius < self.smallest_radius

    @property
    def result(self) -> Point:
        return self.classic.incumbent

    def propose(self, context: Context) -> Round | None:
        proposal = self.classic.propose(context)
        return proposal if isinstance(proposal, Round) else None

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.classic.absorb(context, points, values)
