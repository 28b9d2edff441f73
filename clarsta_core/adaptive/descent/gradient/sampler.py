"""Chooses the subspace on which the next gradient is measured: the cheapest that is likely to hold most of it."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.descent.face import Faces
from clarsta_core.adaptive.descent.gradient import tuning
from clarsta_core.adaptive.descent.gradient.estimate import GradientEstimate, Plan
from clarsta_core.adaptive.descent.gradient.importance import VariableImportance
from clarsta_core.adaptive.descent.gradient.records import Accuracy, Gradient
from clarsta_core.adaptive.descent.gradient.spacing import Spacing
from clarsta_core.adaptive.descent.gradient.subspace import GradientSubspace, SubspaceEstimate
from clarsta_core.adaptive.descent.gradient.third_derivative import ThirdDerivativeProbe
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.descent.step.step import Step
from clarsta_core.adaptive.sampling.basis import SamplingBasis
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Point, Vector
from clarsta_core.state import stored

Estimate = GradientEstimate | SubspaceEstimate


@stored("gradient_sampler", "spacing importance subspace gradients explored only_bounds_bind steepness probe_at")
@dataclass
class GradientSampler:
    """What past gradients have taught about measuring the next."""

    spacing: Spacing
    importance: VariableImportance
    subspace: GradientSubspace
    gradients: int = 0  # that led to a step
    explored: bool = False  # one of them ran to its end, so it is known which variables matter
    only_bounds_bind: bool = True
    steepness: float = np.inf  # the length of the last projected gradient
    probe_at: int = 0  # the count of evaluations from which third derivatives are probed again

    @classmethod
    def blank(cls, dimension: int) -> "GradientSampler":
        return cls(Spacing.unknown(dimension), VariableImportance.blank(dimension), GradientSubspace())

    def estimate(
        self, context: Context, start: Point, accuracy: Accuracy, curvature: Curvature, thorough: bool, reserved: int
    ) -> Estimate:
        """A `thorough` one leaves nothing out that the budget allows. Its first round keeps `reserved` places free."""
        basis = SamplingBasis.at(context, start.x, self.spacing.usual_length(accuracy))
        plan = self._plan(context, basis.independent, accuracy, thorough)._replace(reserved=reserved)
        whole = not (thorough or len(plan.pool) or len(basis.followers))
        if whole and curvature.size and self.subspace.is_worth_trying(len(plan.singles)):
            return SubspaceEstimate.begin(context, start, basis, self.spacing, accuracy, self.subspace, curvature)
        return GradientEstimate.begin(context, start, basis, self.spacing, accuracy, plan)

    def probe_if_due(
        self, context: Context, start: Point, accuracy: Accuracy, last: Gradient
    ) -> ThirdDerivativeProbe | None:
        """Under random noise. Third derivatives limit only central differences."""
        if context.evaluations < self.probe_at:
            return None
        if not self.spacing.needs_two_sides(self.spacing.sizes(np.flatnonzero(last.measured)), accuracy):
            return None
        self.probe_at = tuning.REACH_PAUSE + 2 * context.evaluations
        return ThirdDerivativeProbe.at(context, start, self.spacing, accuracy, self.importance)

    def accept(self, context: Context, estimate: Estimate, x: Vector) -> Gradient | None:
        """The gradient that was measured for the iterate x; None if too much of it lay outside the subspace."""
        if isinstance(estimate, GradientEstimate):
            gradient = estimate.result
            self.explored |= gradient.whole or estimate.has_explored
            if gradient.whole:
                self.subspace.add(gradient)
            return gradient
        gradient, needed = estimate.result
        face = Faces(context.region, context.scale).at(x)
        steepness = float(np.linalg.norm(face.unbalanced(gradient.slopes) * face.free))
        # A point just inside a row or a ball seems steep, though the step will run into it at once.
        held = needed <= (steepness if self.only_bounds_bind else min(steepness, self.steepness))
        self.subspace.note(held)
        return gradient if held else None

    def note_step(
        self, context: Context, faces: Faces, gradient: Gradient, step: Step, x: Vector, usual_change: float
    ) -> None:
        """Splits the slopes into what drives the step from x and what presses on a bound."""
        at_end = faces.at(step.target)
        pressed = ~at_end.free & (step.target == x)
        face = at_end.freeing(~pressed & gradient.movable)
        unbalanced = face.unbalanced(step.slopes * context.scale)
        driving = unbalanced * face.free
        self.steepness = float(np.linalg.norm(driving))
        usual_change = usual_change or self.steepness / np.sqrt(np.count_nonzero(face.free) or 1)
        pressure = np.maximum(abs(unbalanced) - tuning.FIRM_PRESSURE * gradient.errors, 0) * pressed
        self.importance.note_shares(driving, (step.target - x) / context.scale)
        self.importance.note_pressure(gradient.measured, pressure, usual_change)
        self.only_bounds_bind = face.is_plain
        self.gradients += 1

    def _plan(self, context: Context, independent: Indices, accuracy: Accuracy, thorough: bool) -> Plan:
        variables = independent if thorough else self.importance.awake(independent)
        count, none, workers = len(variables), variables[:0], context.settings.parallelism
        limit = self._limit(context, count, thorough)
        singles, pool = variables, none
        may_pool = not thorough and count >= tuning.FEWEST_POOLED
        if may_pool and not self.explored:
            # With exact values, splitting groups never takes more samples than there are variables.
            if accuracy.exact and count > tuning.POOLED_ROUNDS * workers:
                singles, pool = none, variables
        elif may_pool and self.only_bounds_bind:  # against a row or a ball, even a settled variable has a slope
            singles, pool = self.importance.divide(variables, int(tuning.WORKERS_ON_SINGLES * workers))
        fitting = max(limit // (1 + accuracy.random), tuning.FEWEST_POOLED)
        if len(singles) <= fitting:
            return Plan(singles, pool, limit)
        if self.explored or accuracy.random:  # groups would find nothing new, or drown in the noise
            return Plan(context.rng.choice(singles, fitting, replace=False), none, limit)
        return Plan(none, variables, limit)

    def _limit(self, context: Context, count: int, thorough: bool) -> int:
        """The most samples for a gradient in `count` variables."""
        limit, workers = context.remaining, context.settings.parallelism
        if self.explored:
            limit = max(limit - tuning.SEARCH_RESERVE, 1)
        elif limit <= 2 * count:
            fewest = min(limit - tuning.SEARCH_RESERVE, max(tuning.FEWEST_SAMPLES, workers))
            limit = max(limit // tuning.SHORT_BUDGET_STEPS, fewest, 1)
        if not (self.explored or thorough):
            growth = tuning.OPENING_GROWTH ** min(self.gradients, tuning.OPENING_STEPS)
            if (opening := max(tuning.OPENING_SAMPLES, workers) * growth) <= tuning.OPENING_SHARE * count:
                return min(limit, opening)
        return limit
