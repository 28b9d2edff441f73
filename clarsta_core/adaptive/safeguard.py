"""The published iteration, on fresh Gaussian subspaces, as a check on the main engine.

It needs no smoothness and no curvature, and its samples lie far enough out to see past a kink, a plateau or a saddle.
"""

from dataclasses import dataclass

from clarsta_core.classic import Classic
from clarsta_core.method import Context, Verdict
from clarsta_core.parameters import ClassicSettings
from clarsta_core.rounds import Point, Round, Vector

SUBSPACE = 3  # the paper's choice
WIDEST_SUBSPACE = 16  # with workers to spare
SHRINK = 0.25  # faster than the paper's 0.5: at a true minimum every iteration is a loss
BRIEF_DEPTH, THOROUGH_DEPTH = 1e-2, 1e-7  # a rescue tries radii from the initial one down to this share of it
RESCUE_ITERATIONS = 40  # if it is still gaining by then, the main engine will gain faster


@dataclass
class Safeguard:
    classic: Classic
    smallest_radius: float
    iterations: int

    @classmethod
    def rescue(cls, context: Context, start: Point, thorough: bool) -> "Safeguard":
        """Looks for descent after the main engine has found none: where f seems smooth, only at long distances."""
        radius = context.settings.initial_radius
        depth = THOROUGH_DEPTH if thorough else BRIEF_DEPTH
        return cls(_classic(context, start, radius), depth * radius, RESCUE_ITERATIONS)

    @classmethod
    def refresh(cls, context: Context, start: Point, radius: float) -> "Safeguard":
        """One iteration, so that no direction goes unsampled for long."""
        return cls(_classic(context, start, radius), 0.0, 1)

    @property
    def done(self) -> bool:
        return self.classic.iterations >= self.iterations or self.classic.radius < self.smallest_radius

    @property
    def found(self) -> Point:
        return self.classic.incumbent

    def propose(self, context: Context) -> Round | Verdict:
        return self.classic.propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.classic.absorb(context, points, values)


def _classic(context: Context, start: Point, radius: float) -> Classic:
    size = min(max(SUBSPACE, context.settings.parallelism - 1), WIDEST_SUBSPACE, context.region.free_dimension)
    # The slice of the set by a subspace is one point at a vertex; its shadow is not.
    constants = ClassicSettings(
        subspace_dimension=size, random_directions=size, refresh_period=1, subproblem="shadow", shrink_factor=SHRINK
    )
    return Classic.begin(context, start, constants=constants, radius=radius)
