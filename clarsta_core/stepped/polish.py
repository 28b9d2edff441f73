"""The default method on the continuous variables, with the stepped ones held at the best point's values."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from clarsta_core.adaptive import Adaptive, Limited
from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.fingerprints import among, fingerprints
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Indices, Point, Round, Vector
from clarsta_core.sets import Region
from clarsta_core.sets.build import analysed_again
from clarsta_core.sets.outcomes import Deadline, Empty
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.neighbours import a_hair_from
from clarsta_core.stepped.samples import Sample
from clarsta_core.stepped.sweep import one_block


@stored("grid_polish", "memory first_scale region method wanted known sources verdict")
@dataclass
class Polish:
    """That method asks for some points again. Unless results are random, it is answered from the archive."""

    memory: Memory
    first_scale: Vector
    region: Region
    method: Adaptive | Limited
    wanted: Round | None = None  # its open round, if only a part was handed out
    known: Archive | None = None  # the results of the others
    sources: Indices | None = None  # for each of its points, a row of those followed by the new ones
    verdict: Verdict | None = None

    @classmethod
    def begin(cls, context: Context, memory: Memory, is_first: bool) -> Self | None:
        """None if no continuous variable can move."""
        best = Sample.best(context)
        try:
            region = analysed_again(context.region.holding(best.x, grid_of(context).variables), Deadline(None))
        except Empty:  # it is one point, which rounding has hidden
            return None
        if not region.free_dimension:
            return None
        with context.within(region):
            start = Point(best.x, best.cost)
            if context.limits:
                return cls(memory, context.scale, region, Limited.begin(context, start))
            if is_first and one_block(context) is None:  # the scale is still a guess
                return cls(memory, context.scale, region, Adaptive.begin(context, start))
            return cls(memory, context.scale, region, Adaptive.resuming(context, start, memory.first_value, None))

    def derivatives(self, context: Context) -> list[Derivatives]:
        with context.within(self.region):
            return self.method.derivatives(context)

    def propose(self, context: Context) -> Round | None:
        answered = 0
        while True:
            with context.within(self.region):
                proposal = self.method.propose(context)
            if not isinstance(proposal, Round):
                self.verdict = proposal
                return None
            if self.memory.is_random or answered == tuning.MOST_KNOWN_ROUNDS:
                return proposal
            if new := self._new_part(context, proposal):
                return new
            self.absorb(context, None, np.empty(0))
            answered += 1

    def absorb(self, context: Context, points: Round | None, values: Vector) -> None:
        if self.wanted is not None and self.known is not None and self.sources is not None:
            known, sources = self.known, self.sources
            residuals, outputs = (
                None if old is None else (old if points is None else np.vstack((old, getattr(points, name))))[sources]
                for name, old in (("residuals", known.residuals), ("outputs", known.outputs))
            )
            points, values = (
                replace(self.wanted, residuals=residuals, outputs=outputs),
                np.append(known.costs, values)[sources],
            )
            self.wanted = self.known = self.sources = None
        assert points is not None
        with context.within(self.region):
            self.method.absorb(context, points, values)

    def adopt(self, context: Context, better: Point) -> None:
        with context.within(self.region):
            self.method.adopt(context, better)

    def _new_part(self, context: Context, points: Round) -> Round | None:
        archive, wanted = context.archive, np.array([fingerprints(x[None])[0] for x in points])
        if archive is None or (context.misfit and archive.residuals is None):
            return points
        kept = np.flatnonzero(among(held := fingerprints(archive.x), wanted))
        places = {int(fingerprint): row for row, fingerprint in enumerate(held[kept])}
        new: list[int] = []
        for position, fingerprint in enumerate(wanted.tolist()):
            if fingerprint not in places:
                places[fingerprint] = len(kept) + len(new)
                new.append(position)
        are_forgotten = among(wanted, self.memory.points) & ~among(wanted, held)  # seen, but no longer in the archive
        if len(new) == len(points) and not are_forgotten.any():
            return points
        self.wanted, self.known = points, archive.only(kept)
        self.sources = np.array([places[fingerprint] for fingerprint in wanted.tolist()])
        xs = [a_hair_from(context, points[place]) if are_forgotten[place] else points[place] for place in new]
        return Round.of_points(points.base, xs) if new else None
