"""Chooses which engine has the next round."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent import Descent
from clarsta_core.adaptive.interpolation import Interpolation
from clarsta_core.adaptive.progress import RUNAWAY
from clarsta_core.adaptive.safeguard import Safeguard
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector

SMALL = 20  # up to this many free variables, a model that reuses every point needs the fewest evaluations
SMALL_WIDTH = 4  # it has little use for more workers than this, or than it has variables
REFRESH_PERIOD = 50  # iterations of the main engine between two of the safeguard


@dataclass
class Adaptive:
    """Interpolation first on a small problem, then descent, which stops only once the safeguard finds nothing too."""

    engine: Interpolation | Descent
    first_value: float
    safeguard: Safeguard | None = None
    refreshed_at: int = 0

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        if context.region.free_dimension <= SMALL and context.settings.parallelism <= SMALL_WIDTH:
            return cls(Interpolation.begin(context, start), start.value)
        return cls(Descent.begin(context, start, start.value), start.value)

    @property
    def incumbent(self) -> Point:
        return self.engine.point if isinstance(self.engine, Descent) else self.engine.incumbent

    @property
    def recommended(self) -> Point | None:
        """The incumbent where the values are noisy; else None, as the best reading is the best point."""
        engine = self.engine
        noisy = engine.noise.random if isinstance(engine, Descent) else engine.noise > 0
        return self.incumbent if noisy else None

    def propose(self, context: Context) -> Round | Verdict:
        if isinstance(self.engine, Interpolation):
            if isinstance(proposal := self.engine.propose(context), Round):
                return proposal
            self.engine = Descent.begin(context, self.engine.incumbent, self.first_value)
        descent = self.engine
        while descent.progress.travelled <= RUNAWAY * max(context.settings.max_radius / 1e10, 1.0):
            self.safeguard = self.safeguard or self._safeguard_if_due(context, descent)
            if self.safeguard is None:
                return descent.propose(context) if descent.phase else "converged"
            if not self.safeguard.done and isinstance(proposal := self.safeguard.classic.propose(context), Round):
                return proposal
            found, self.safeguard = self.safeguard.classic.incumbent, None
            moved = float(np.linalg.norm((found.x - descent.point.x) / context.scale))
            if moved and descent.progress.counts(found.value, moved, descent.noise.level(found.value)):
                descent.adopt(context, found)
            elif descent.phase is None:
                return "converged"
        return "unbounded"

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        if self.safeguard:
            self.safeguard.classic.absorb(context, points, values)
        elif isinstance(self.engine, Interpolation):
            self.engine.absorb(context, points, values)
        else:
            self.engine.absorb(context, values)

    def adopt(self, context: Context, better: Point) -> None:
        self.safeguard = None
        self.engine.adopt(context, better)

    def _safeguard_if_due(self, context: Context, descent: Descent) -> Safeguard | None:
        if descent.noise.random:  # it keeps the lowest reading, which would be luck; long samples do its work here
            return None
        if descent.phase is None:
            return Safeguard.rescue(context, descent.point)
        if descent.subspaces.surveys < self.refreshed_at + REFRESH_PERIOD:
            return None
        self.refreshed_at = descent.subspaces.surveys
        return Safeguard.refresh(context, descent.point, descent.radius)
