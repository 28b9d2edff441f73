"""The paper's Algorithm 1, as a state that stops wherever it needs values. Comments number the iteration's steps."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from clarsta_core.classic.directions import generate, independent, reuse
from clarsta_core.classic.model import LinearModel, interpolate
from clarsta_core.classic.sampling import placed_inside
from clarsta_core.classic.space import Space
from clarsta_core.classic.subproblem import FORMS
from clarsta_core.method import Context, Verdict
from clarsta_core.parameters import ClassicSettings
from clarsta_core.rounds import Mask, Point, Round, Vector

NO_DECREASE = 1e-9  # a step that promises less than this share of Δ‖g‖ is the subproblem's rounding error
SAME_STEP = 1e-12


@dataclass
class Samples:
    """The points of this iteration, but for x and the trial point. A value is NaN where it failed or is awaited."""

    points: Vector
    values: Vector
    feasible: Mask


@dataclass
class Trial:
    x: Vector
    promised: float  # m(0) − m(ŝ)
    criticality: float
    subspace_dimension: int


@dataclass
class Classic:
    """The first `kept` directions end at samples from earlier iterations, whose values are known."""

    constants: ClassicSettings
    incumbent: Point  # x
    radius: float  # Δ
    directions: Vector  # Dᵀ, in units of the scale; `propose` fills it up to p rows
    kept: int = 0
    samples: Samples | None = None
    trial: Trial | None = None
    iterations: int = 0  # k
    _space: Space | None = field(default=None, repr=False, metadata={"saved": False})

    @classmethod
    def begin(
        cls, context: Context, start: Point, constants: ClassicSettings | None = None, radius: float | None = None
    ) -> Self:
        constants = constants or context.settings.classic
        assert constants is not None
        return cls(constants, start, radius or context.settings.initial_radius, np.empty((0, len(start.x))))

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
            assert self.samples is not None
            self.samples.values[self.kept :] = values
            self._plan_step(context, self.samples)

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
            inside = [space.project(point) for point in center + space.stretched(placed)]
            points = np.array(inside if center is x else [*inside, center])
            feasible = np.ones(len(points), bool)
        else:
            points = x + space.stretched(directions[kept:])
            feasible = np.array([space.region.contains(point) for point in points])
        if not (points != x).any():
            return "converged"  # Δ is under the spacing of the floats around x, so every later sample would be x too
        new, old = Samples(points, np.full(len(points), np.nan), feasible), self.samples
        self.directions, self.samples = directions, _joined(old, new) if old else new
        return Round.of_points(x, points, feasible)

    def _model(self, context: Context, samples: Samples) -> LinearModel | None:
        """Step 1 ends. A direction whose sample failed is left out."""
        count = len(self.directions)
        differences = samples.values[:count] - self.incumbent.value
        if len(samples.values) > count:  # the new samples lie around a centre of their own, which comes last
            differences[self.kept :] = samples.values[self.kept : count] - samples.values[count]
        if context.settings.feasible_samples or math.isnan(differences.dot(differences)):
            usable = np.flatnonzero(~np.isnan(differences))
            usable = np.sort(usable[independent(self.directions[usable])])
            self.directions, differences = self.directions[usable], differences[usable]
        return interpolate(self.directions, differences) if len(differences) else None

    def _plan_step(self, context: Context, samples: Samples) -> None:
        """Steps 2 to 4."""
        space, x, form = self._space_of(context), self.incumbent.x, FORMS[self.constants.subproblem]
        model = self._model(context, samples)
        slope = math.hypot(*model.gradient.tolist()) if model else 0.0
        if model is None or not 0 < slope < math.inf:
            return self._distrust(context, 0.0 if model and slope == 0 else None)
        criticality = form.criticality(space, x, model, slope)
        if self.radius > self.constants.criticality_factor * criticality:
            return self._distrust(context, criticality)
        step = form.step(space, x, model, slope, self.radius)
        promised = -float(model.gradient.dot(step))
        if not promised > NO_DECREASE * self.radius * slope:
            return self._distrust(context, criticality)
        if self._ends_at_sample(samples, promised):
            return self._judge(context, Trial(samples.points[0], promised, criticality, 1), float(samples.values[0]))
        trial = space.project(x + space.stretched(step.dot(model.basis)))
        if not (trial != x).any():
            return self._distrust(context, criticality)
        self.trial = Trial(trial, promised, criticality, len(step))
        return None

    def _ends_at_sample(self, samples: Samples, promised: float) -> bool:
        """On a line, a full step downhill is the sample itself, which need not be paid for twice."""
        if len(samples.values) > 1 or not samples.feasible[0]:
            return False
        return abs(self.incumbent.value - samples.values[0] - promised) <= SAME_STEP * promised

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
        assert samples is not None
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
        for index, sampled in enumerate(samples.values.tolist()):
            if sampled < self.incumbent.value and samples.feasible[index]:
                self.incumbent = Point(samples.points[index], sampled)
        self.iterations += 1
        self.trial = None
        self._forget(self.directions[:0])
        if not self._refreshes() and constants.random_directions < constants.subspace_dimension:
            ends = Samples(np.array([previous.x, trial.x]), np.array([previous.value, value]), np.ones(2, bool))
            self._keep_some(context, _joined(ends, samples))
        outcome = "success" if paid else "failure"
        context.end_iteration(
            self.incumbent.value, self.radius, ratio, trial.criticality, trial.subspace_dimension, outcome
        )

    def _keep_some(self, context: Context, seen: Samples) -> None:
        known = np.flatnonzero(~np.isnan(seen.values))
        candidates = self._space_of(context).shrunk(seen.points[known] - self.incumbent.x)
        chosen = reuse(candidates, self.radius, self.constants)[: context.region.free_dimension - 1]
        self.directions, self.kept, rows = candidates[chosen], len(chosen), known[chosen]
        self.samples = Samples(seen.points[rows], seen.values[rows], seen.feasible[rows])

    def _forget(self, directions: Vector) -> None:
        """Goes on with these directions, and no values."""
        self.directions, self.kept, self.samples = directions, 0, None

    def _refreshes(self) -> bool:
        return self.iterations % self.constants.refresh_period == 0

    def _space_of(self, context: Context) -> Space:
        if self._space is None or not self._space.is_of(context.region, context.scale):
            self._space = Space(context.region, context.scale)
        return self._space


def _joined(first: Samples, second: Samples) -> Samples:
    return Samples(*map(np.concatenate, zip(vars(first).values(), vars(second).values(), strict=True)))
