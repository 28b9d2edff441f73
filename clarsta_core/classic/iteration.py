"""The paper's Algorithm 1, as a state that stops wherever it needs values. Comments number the iteration's steps."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.classic import tuning
from clarsta_core.classic.directions import generate, independent, reuse
from clarsta_core.classic.model import LinearModel, interpolate
from clarsta_core.classic.sampling import placed_inside
from clarsta_core.classic.space import Space
from clarsta_core.classic.subproblem import FORMS
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.method import Context, Verdict
from clarsta_core.parameters import ClassicSettings
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import UNSAVED, stored


@stored("classic_sample", "x value feasible")
@dataclass
class Sample:
    """The value is NaN where the evaluation failed, and while it is awaited."""

    x: Vector
    value: float
    feasible: bool


@stored("classic_trial", "x promised criticality subspace_dimension")
@dataclass
class Trial:
    x: Vector
    promised: float  # m(0) − m(ŝ)
    criticality: float
    subspace_dimension: int


@stored("classic", "constants incumbent radius directions kept samples trial iterations")
@dataclass
class Classic:
    """The first `kept` directions end at samples from earlier iterations, whose values are known."""

    constants: ClassicSettings
    incumbent: Point  # x
    radius: float  # Δ
    directions: Vector  # Dᵀ, in units of the scale; `propose` fills it up to p rows
    kept: int = 0
    samples: list[Sample] = field(default_factory=list)  # one for each direction, and perhaps their centre
    trial: Trial | None = None
    iterations: int = 0  # k
    _space: Space | None = field(default=None, repr=False, metadata=UNSAVED)

    @classmethod
    def begin(cls, context: Context, start: Point, constants: ClassicSettings | None = None) -> Self:
        constants = constants or context.settings.classic
        assert constants is not None
        return cls(constants, start, context.settings.initial_radius, np.empty((0, len(start.x))))

    @property
    def recommended(self) -> None:
        """The published method takes every value as exact."""
        return None

    def derivatives(self, context: Context) -> list[Derivatives]:
        """This method knows slopes only on a subspace, and forgets them."""
        return []

    def propose(self, context: Context) -> Round | Verdict:
        if self.trial:
            return Round.of_points(self.trial.x, [self.trial.x])
        if self.radius < context.settings.min_radius:  # step 7
            return "converged"
        return self._sample(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        if self.trial:
            self._judge(context, self.trial, float(values[0]))
        else:
            asked = zip(self.samples[self.kept :], values.tolist(), strict=True)
            self.samples[self.kept :] = [Sample(sample.x, value, sample.feasible) for sample, value in asked]
            self._plan_step(context)

    def adopt(self, context: Context, better: Point) -> None:
        """Step 6 allows any feasible point that is at least as good. An iteration under way is given up."""
        self.incumbent, self.trial = better, None
        self._forget(self.directions[:0])

    def _sample(self, context: Context) -> Round | Verdict:
        """Step 1 begins: fills D by generation, and asks for the values that are not known."""
        space, x, kept = self._space_of(context), self.incumbent.x, self.kept
        directions = self.directions
        if missing := min(self.constants.subspace_dimension, space.region.free_dimension) - len(directions):
            fresh = generate(directions, missing, self.radius, context.rng, space.into_hull)
            directions = np.concatenate((directions, fresh)) if len(directions) else fresh
        if context.settings.feasible_samples:
            center, placed = placed_inside(space, x, directions[kept:])
            directions = np.concatenate((directions[:kept], placed))
            points = [space.project(center + space.stretched(direction)) for direction in placed]
            points += [] if center is x else [center]
            feasible = [True] * len(points)
        else:
            points = [x + space.stretched(directions[row]) for row in range(kept, len(directions))]
            feasible = list(map(space.region.contains, points))
        if all(same(point, x) for point in points):
            return "converged"  # Δ is under the spacing of the floats around x, so every later sample would be x too
        self.directions = directions
        self.samples += [Sample(point, math.nan, inside) for point, inside in zip(points, feasible, strict=True)]
        return Round.of_points(x, points, feasible)

    def _model(self, context: Context) -> LinearModel | None:
        """Step 1 ends. A direction whose sample failed is left out."""
        count, at_x = len(self.directions), self.incumbent.value
        at_center = self.samples[count].value if len(self.samples) > count else at_x
        differences = [self.samples[row].value - (at_x if row < self.kept else at_center) for row in range(count)]
        if context.settings.feasible_samples or math.isnan(sum(differences)):
            usable = np.flatnonzero(~np.isnan(differences))
            usable = np.sort(usable[independent(self.directions[usable])])
            self.directions, differences = self.directions[usable], [differences[row] for row in usable]
        return interpolate(self.directions, differences) if differences else None

    def _plan_step(self, context: Context) -> None:
        """Steps 2 to 4."""
        space, x, form = self._space_of(context), self.incumbent.x, FORMS[self.constants.subproblem]
        model = self._model(context)
        if model is None or not 0 < model.slope < math.inf:
            return self._distrust(context, 0.0 if model and model.slope == 0 else None)
        criticality, full_decrease = form.criticality(space, x, model), self.radius * model.slope
        if self.radius > self.constants.criticality_factor * criticality:
            return self._distrust(context, criticality)
        if sample := self._sample_with(full_decrease):
            return self._judge(context, Trial(sample.x, full_decrease, criticality, 1), sample.value)
        point, promised = form.step(space, x, model, self.radius)
        if not promised > tuning.NO_DECREASE * full_decrease or same(point, x):
            return self._distrust(context, criticality)
        self.trial = Trial(point, promised, criticality, len(model.basis))
        return None

    def _sample_with(self, decrease: float) -> Sample | None:
        """On a line, a full step downhill is the sample itself, which need not be paid for twice."""
        sample = self.samples[0]
        reached = math.isclose(self.incumbent.value - sample.value, decrease, rel_tol=tuning.SAME_STEP)
        return sample if reached and sample.feasible and len(self.samples) == 1 else None

    def _distrust(self, context: Context, criticality: float | None) -> None:
        """Step 3: x stays, and Δ and D shrink."""
        subspace_dimension = len(self.directions)
        self.iterations += 1
        self.radius *= self.constants.shrink_factor
        self._forget(self.directions[:0] if self._refreshes() else self.constants.shrink_factor * self.directions)
        context.end_iteration(self.incumbent.value, self.radius, None, criticality, subspace_dimension, "no_step")

    def _judge(self, context: Context, trial: Trial, value: float) -> None:
        """Steps 5 and 6. A trial point that failed counts as a poor one."""
        constants, samples, previous = self.constants, self.samples, self.incumbent
        ratio = (previous.value - value) / trial.promised
        paid = ratio >= constants.shrink_below
        if not paid:
            self.radius *= constants.shrink_factor
        elif ratio > constants.grow_above and (
            constants.growth_until is None or self.iterations < constants.growth_until
        ):
            self.radius = min(constants.growth_factor * self.radius, context.settings.max_radius)

        if value < previous.value:
            self.incumbent = Point(trial.x, value)
        for sample in samples:
            if sample.feasible and sample.value < self.incumbent.value:
                self.incumbent = Point(sample.x, sample.value)
        self.iterations += 1
        self.trial = None
        self._forget(self.directions[:0])
        if not self._refreshes() and constants.random_directions < constants.subspace_dimension:
            self._keep_some(context, [Sample(previous.x, previous.value, True), Sample(trial.x, value, True), *samples])
        outcome = "success" if paid else "failure"
        context.end_iteration(
            self.incumbent.value, self.radius, ratio, trial.criticality, trial.subspace_dimension, outcome
        )

    def _keep_some(self, context: Context, seen: list[Sample]) -> None:
        known = [sample for sample in seen if not math.isnan(sample.value)]
        candidates = self._space_of(context).shrunk(np.array([sample.x for sample in known]) - self.incumbent.x)
        chosen = reuse(candidates, self.radius, self.constants)[: context.region.free_dimension - 1]
        self.directions, self.kept, self.samples = candidates[chosen], len(chosen), [known[row] for row in chosen]

    def _forget(self, directions: Vector) -> None:
        """Goes on with these directions, and no values."""
        self.directions, self.kept, self.samples = directions, 0, []

    def _refreshes(self) -> bool:
        return self.iterations % self.constants.refresh_period == 0

    def _space_of(self, context: Context) -> Space:
        if self._space is None or not self._space.is_of(context.region, context.scale):
            self._space = Space(context.region, context.scale)
        return self._space


def same(point: Vector, other: Vector) -> bool:
    return bool(point[0] == other[0] and (point == other).all())
