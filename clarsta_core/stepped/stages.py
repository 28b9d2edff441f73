"""The order of the stages: search the grid, review the neighbours, search again, polish the continuous variables."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import head
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.findings import Finding
from clarsta_core.method import Context, Verdict
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import tuning
from clarsta_core.stepped.derivatives import with_those_of_grid
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.neighbours import outlook_at
from clarsta_core.stepped.polish import Polish
from clarsta_core.stepped.review import Review
from clarsta_core.stepped.samples import Sample, archived, results_of
from clarsta_core.stepped.search import Errand
from clarsta_core.stepped.sweep import Sweep, one_block

Stage = Sweep | Polish | Review


@stored("stepped", "memory stage polished reviewed idle known")
@dataclass
class Stepped:
    """The verdict takes a review, then a search, and a polish, none of which has led to other steps."""

    memory: Memory
    stage: Stage
    polished: Vector | None = None  # the point whose steps were last polished,
    reviewed: Sample | None = None  # and reviewed
    idle: list[int] = field(default_factory=list)  # the stepped variables that had no effect in that review
    known: list[Derivatives] | None = None  # at the end of that polish

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        units = np.maximum(context.scale, tuning.FEWEST_STEPS * grid_of(context).spacing(start.x))
        memory = Memory(start.value, units, units)
        return cls(memory, Sweep(memory, Errand(context.settings.initial_radius), Sample.best(context)))

    @property
    def recommended(self) -> Point | None:
        if isinstance(self.stage, Polish) and self.memory.is_random:
            return self.stage.method.recommended
        believed = self.memory.believed
        return Point(believed.x, believed.cost) if believed else None

    @property
    def is_unsure(self) -> bool:
        """Whether the best point may have met the limits by luck, and no other is known to meet them."""
        return self.memory.believed is not None and self.memory.may_miss

    def derivatives(self, context: Context) -> list[Derivatives]:
        polished = []
        if self._has_steps_of(context, self.polished):
            polished = self.stage.derivatives(context) if isinstance(self.stage, Polish) else self.known or []
        outlook = outlook_at(context, self.memory, self._center(context))
        return with_those_of_grid(context, polished, outlook) if outlook else polished

    def propose(self, context: Context) -> Round | Verdict:
        xs, results = archived(context)
        is_new = self.memory.hear(xs, results[:, : head(context)])
        if is_new.any() and not isinstance(self.stage, Polish):
            self.stage.hear(context, xs[is_new], results[is_new], is_answer=False)
        while not grid_of(context).has_lost_count(self._center(context).x):
            stage = self.stage
            is_beaten = isinstance(stage, Review) and not self._has_steps_of(context, stage.center.x)
            if not is_beaten and (points := stage.propose(context)):
                return points
            if isinstance(stage, Polish) and stage.verdict == "unbounded":
                break
            if (following := self._after(context, stage)) is None:
                context.report(_with_idle(context, self.idle))
                return "converged"
            self.stage = following
        return "unbounded"

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        xs, results = np.array(list(points)), results_of(context, values, points.outputs, points.residuals)
        self.memory.hear(xs, results[:, : head(context)])
        if isinstance(self.stage, Polish):
            self.stage.absorb(context, points, values)
        else:
            self.stage.hear(context, xs, results, is_answer=True)

    def adopt(self, context: Context, better: Point) -> None:
        """A search in one block needs no telling: it hears of the point from the archive."""
        stage = self.stage
        if isinstance(stage, Polish) and self._has_steps_of(context, self.polished):
            stage.adopt(context, better)
            return
        self.polished = None
        is_heard = isinstance(stage, Review) or (isinstance(stage, Sweep) and one_block(context) is not None)
        if not (is_heard or self.memory.believed):
            self.stage = Sweep(self.memory, Errand(0.0), self._center(context))

    def _after(self, context: Context, ended: Stage) -> Stage | None:
        center = self._center(context)
        if isinstance(ended, Review):
            if not self._has_steps_of(context, ended.center.x):
                return Sweep(self.memory, Errand(0.0), center)
            self.reviewed, self.idle = ended.center, ended.idle_variables(context)
            return Sweep(self.memory, Errand(0.0, tuning.SURE, tuning.LAST_PATIENCE), center)
        if isinstance(ended, Polish):
            self.memory.rescale(context.scale / ended.first_scale)
            self.known = ended.derivatives(context)
        is_reviewed = self._is_reviewed(context, center)
        if self._is_polish_due(context, ended, is_reviewed):
            is_first, self.polished, self.known = self.polished is None, center.x, None
            if polish := Polish.begin(context, self.memory, is_first):
                return polish
        return None if is_reviewed else Review.begin(context, self.memory, center)

    def _is_reviewed(self, context: Context, center: Sample) -> bool:
        if self.reviewed is None or not self._has_steps_of(context, self.reviewed.x):
            return False
        (missed, paid), (violation, cost) = self.reviewed.rank(context), center.rank(context)
        gained = missed - violation if missed else paid - cost
        return bool(self.memory.believed) or gained <= tuning.REVIEW_IS_STALE * (
            missed or abs(self.memory.first_value - cost)
        )

    def _is_polish_due(self, context: Context, ended: Stage, is_reviewed: bool) -> bool:
        """It is wasted on steps that the review then beats, so it waits for that if the search has settled."""
        if self._has_steps_of(context, self.polished):
            return False
        if one_block(context) is None:
            return True
        if self.memory.believed:  # the search has averaged the noise
            return False
        return is_reviewed or (self.polished is None and not (isinstance(ended, Sweep) and ended.is_settled))

    def _center(self, context: Context) -> Sample:
        believed = self.memory.believed
        return believed if believed and one_block(context) is not None else Sample.best(context)

    def _has_steps_of(self, context: Context, x: Vector | None) -> bool:
        stepped = grid_of(context).variables
        return x is not None and np.array_equal(x[stepped], self._center(context).x[stepped])


def _with_idle(context: Context, idle: list[int]) -> list[Finding]:
    """The polish's findings are of the continuous variables alone."""
    without_effect = [each for each in context.findings if each.kind in ("no_effect", "constant")]
    variables = sorted({*idle, *(variable for each in without_effect for variable in each.variables)})
    is_constant = len(variables) == np.count_nonzero(~context.region.fixed)
    others = [each for each in context.findings if each not in without_effect]
    return [Finding("constant" if is_constant else "no_effect", variables), *others] if variables else others
