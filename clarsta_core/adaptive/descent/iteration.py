"""A quasi-Newton iteration on finite differences. `Descent._next_phase` is the whole of it, in order."""

import math
from dataclasses import dataclass, replace

import numpy as np

from clarsta_core.adaptive.descent import tuning
from clarsta_core.adaptive.descent.derivatives import of_pairs, of_samples
from clarsta_core.adaptive.descent.face import Faces
from clarsta_core.adaptive.descent.gradient.estimate import GradientEstimate
from clarsta_core.adaptive.descent.gradient.records import Accuracy, Gradient
from clarsta_core.adaptive.descent.gradient.sampler import Estimate, GradientSampler
from clarsta_core.adaptive.descent.gradient.subspace import SubspaceEstimate
from clarsta_core.adaptive.descent.gradient.third_derivative import ThirdDerivativeProbe
from clarsta_core.adaptive.descent.jacobian.iteration import GaussNewton
from clarsta_core.adaptive.descent.jacobian.outcome import Ending, Fitted
from clarsta_core.adaptive.descent.jacobian.tuning import FIT_AGAIN
from clarsta_core.adaptive.descent.model.curvature import Curvature
from clarsta_core.adaptive.descent.model.diagonal import Diagonal
from clarsta_core.adaptive.descent.progress import Progress, Setback
from clarsta_core.adaptive.descent.recovery.hidden_bounds import BoundSearch, HiddenBounds
from clarsta_core.adaptive.descent.step.line_search import LineSearch
from clarsta_core.adaptive.descent.step.speculation import SpeculativeGradient, has_workers_to_spare
from clarsta_core.adaptive.descent.step.step import Step, plan_step
from clarsta_core.adaptive.descent.step.tuning import SPECULATIVE_TRIALS
from clarsta_core.adaptive.noise.level import Noise
from clarsta_core.adaptive.noise.probe import NoiseProbe, Reading
from clarsta_core.adaptive.noise.tuning import FAR_FROM_ZERO
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.scale.guess import usual_step
from clarsta_core.adaptive.scale.survey import Evidence
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.state import stored


@stored("descent", "point radius progress noise sampler curvature hidden_bounds phase gradient fitted")
@dataclass
class Descent:
    point: Point
    radius: float
    progress: Progress
    noise: Noise
    sampler: GradientSampler
    curvature: Curvature
    hidden_bounds: HiddenBounds
    phase: Phase | None  # None once it has stalled
    gradient: Gradient | None = None  # the latest
    fitted: Fitted | None = None  # in a fit, how the last work on its residuals ended

    @classmethod
    def begin(cls, context: Context, start: Point, first_value: float, fitted: Fitted | None = None) -> "Descent":
        """A fit starts with its residuals, unless they were `fitted` as far as the noise allows."""
        n, fits = len(start.x), context.squares and not (fitted and fitted.ending == Ending.INAUDIBLE)
        descent = cls(
            start,
            context.settings.initial_radius,
            Progress(first_value, start.value, context.evaluations, np.zeros(n)),
            Noise(),
            GradientSampler.blank(n),
            Curvature(Diagonal.uniform(n)),
            HiddenBounds(),
            GaussNewton.begin(context, start, first_value)
            if fits
            else NoiseProbe.at(context, start, glance_first=True),
            fitted=fitted,
        )
        descent._go_on(context, descent.phase)
        return descent

    @classmethod
    def stalled(cls, context: Context, point: Point, first_value: float, noise: Reading) -> "Descent":
        """At a point where other steps have found no descent."""
        descent = replace(cls.begin(context, point, first_value), phase=None)
        descent.noise.assume_least(noise.deviation)
        descent.noise.take_probe(noise, point.value)
        return descent

    @property
    def is_exact(self) -> bool:
        """Whether it has stalled at a fit that cannot be bettered."""
        return self.phase is None and self.fitted is not None and self.fitted.ending == Ending.EXACT

    def derivatives(self, context: Context) -> list[Derivatives]:
        latest = self.phase.jacobian(context) if isinstance(self.phase, GaussNewton) else None
        jacobian = latest or (self.fitted.jacobian if self.fitted else None)
        known = of_samples(context, self.gradient, self.sampler, self.noise) if self.gradient else []
        known += of_pairs(context, self.point.x, self.curvature)
        return [jacobian, *known] if jacobian else known

    def propose(self, context: Context) -> Round | None:
        """None once it has stalled."""
        return self.phase.propose(context) if self.phase else None

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        assert self.phase is not None
        self.noise.observe(values)
        self.phase.absorb(context, points, values)
        if isinstance(self.phase, GaussNewton):
            self.point = self.phase.point
        self._go_on(context, self.phase)

    def adopt(self, context: Context, better: Point) -> None:
        """Gives up the phase under way, but keeps what was learned."""
        moved = context.distance(better.x, self.point.x)
        self.point, self.radius = better, min(max(self.radius, moved), context.settings.max_radius)
        self.progress.note_gain(context, better.value, 0.0)
        if isinstance(self.phase, GaussNewton):
            self.phase.move_to(context, better)
            self._go_on(context, self.phase)
        else:
            self._go_on(context, self._next_phase(context, None))

    def confirm(self, context: Context, earlier_values: Vector) -> None:
        """Where the start is likely to be the minimum and the values are exact, goes straight to the last check."""
        self.noise.observe(earlier_values)
        if self.noise.is_slight(self.point.value):
            self.noise.assume_slight(self.point.value)
            self.progress.doubt_slopes()
            self._go_on(context, self._measure(context, self.point))

    def would_gain(self, context: Context, other: Point) -> bool:
        moved = context.distance(other.x, self.point.x)
        return moved > 0 and self.progress.counts(other.value, moved, self.noise.deviation(other.value))

    def evidence(self, context: Context) -> Evidence | None:
        """What the slopes say of the scale, from the end of the first iteration that looked at all variables."""
        gradient = self.gradient
        if gradient is None or isinstance(self.phase, LineSearch) or (self.phase and not self.sampler.explored):
            return None
        if self.sampler.gradients > tuning.EARLY_GRADIENTS:
            return None
        # Where f began at 0, its size is only what has been gained so far.
        value = float(np.fmax(gradient.center.value, self.point.value)) if self.progress.first_value else 0.0
        if self.phase and abs(self.point.value) < tuning.OUTDATED * abs(value):
            return None
        known = gradient.measured
        shows = known & (abs(gradient.slopes) > tuning.GAIN_SHOWS * gradient.errors)
        rises = usual_step(context.region) * gradient.slopes * shows
        if np.count_nonzero(~known) > tuning.FEW_UNMEASURED * len(known):
            # Few variables matter, so those that were measured beside them say nothing by being idle.
            leading = shows & (abs(rises) >= tuning.LEADING_SLOPE * abs(rises).max())
            return Evidence(np.where(leading, rises, np.nan), None, value, False)
        # Noise that hides many slopes says nothing against their variables.
        are_few = np.count_nonzero(~shows) <= tuning.FEW_UNMEASURED * len(shows)
        is_telling = shows | ~known | are_few | self.noise.is_slight(self.point.value)
        return Evidence(np.where(is_telling, rises, np.nan), None, value)

    def parabolas(self, context: Context) -> tuple[Vector, Vector]:
        """The slope and the second derivative along each variable, in units of the scale; NaN where unknown."""
        gradient, curvatures = self.gradient, self.sampler.spacing.second_derivatives
        if self.fitted and self.fitted.parabolas is not None and np.array_equal(self.fitted.point.x, self.point.x):
            return self.fitted.parabolas[0], self.fitted.parabolas[1]
        if gradient is None or self.noise.roughness:  # that is as likely a kink, which no parabola shows
            return np.nan * curvatures, curvatures
        moved = (self.point.x - gradient.center.x) / context.scale
        slopes = gradient.slopes + np.where(moved, curvatures * moved, 0.0)
        return np.where(gradient.measured, slopes, np.nan), curvatures

    def accuracy(self, context: Context) -> Accuracy:
        value, noise, progress = self.point.value, self.noise, self.progress
        sizes = abs(self.point.x / context.scale)
        if context.region.elimination is None:  # a sample of one variable knows its true length
            sizes = np.minimum(sizes, FAR_FROM_ZERO)
        sway = 0.0 if self.gradient is None else float(abs(self.gradient.slopes) @ sizes)
        # Truncation error passes for slope, so after a step that showed no gain, the steepness itself is in doubt.
        steepness = 0.0 if progress.unseen or progress.setback >= Setback.DOUBT_SLOPES else self.sampler.steepness
        deviation = noise.deviation_for_sampling(value, sway)
        return Accuracy(deviation, noise.is_slight(value), noise.random, steepness, progress.cliff(value))

    def _go_on(self, context: Context, phase: Phase | None) -> None:
        """Until a phase needs values."""
        while phase and phase.done:
            phase = self._next_phase(context, phase)
        self.phase = phase

    def _next_phase(self, context: Context, ended: Phase | None) -> Phase | None:
        """Takes in what a phase has found, and chooses the next: measure, model, step, search, judge."""
        match ended:
            case GaussNewton():
                return self._take_fitted(context, ended.result)
            case NoiseProbe():
                self._take_noise(ended)
                if self.noise.random and self.fitted and self.fitted.ending == Ending.INAUDIBLE and not self.gradient:
                    return None
                return self._measure(context, self.point)
            case ThirdDerivativeProbe():
                self.sampler.spacing.take_reach(ended.result)
                return self._measure(context, self.point)

            case GradientEstimate() | SubspaceEstimate():
                gradient = self.sampler.accept(context, ended, self.point.x)  # 1. measure
                if gradient is None:
                    return self._measure(context, self.point)
                bounded = self.hidden_bounds.around(context, self.point.x)
                faces = Faces(bounded.region, context.scale, gradient.thin)
                usual_change = self._update_model(context, faces, gradient)  # 2. model
                step = self._step(bounded, faces, gradient, usual_change)  # 3. step
                return self._search(context, gradient, step)  # 4. search

            case LineSearch():
                past_kink = self._judge(context, ended)  # 5. judge
                if bound_search := self._bound_search_if_due(context, ended):
                    return bound_search
                if past_kink:
                    return self._measure(context, past_kink)
            case SpeculativeGradient():  # a search, with the next gradient's samples beside it
                if not ended.result:
                    return ended.search
                self._judge(context, ended.search)
                if not self.progress.setback:
                    return ended.resumed_estimate(context)
            case BoundSearch():
                self.hidden_bounds.take(context, ended.result)

        # The next iteration, with the remedy for a setback if there was one.
        if self._is_fit_due():
            return GaussNewton.begin(context, self.point, self.progress.first_value)
        if self.progress.has_stalled:
            return None
        if self.progress.setback == Setback.DOUBT_MODEL:
            self.curvature.forget()
        return self._probe_if_due(context) or self._measure(context, self.point)

    def _take_fitted(self, context: Context, fitted: Fitted) -> NoiseProbe | None:
        """What Gauss–Newton steps cannot finish goes on by the sum alone."""
        if fitted.jacobian is None and self.fitted and fitted.ending == Ending.EXACT:  # it needed no new one
            fitted = replace(fitted, jacobian=self.fitted.jacobian)
        self.point, self.fitted, value = fitted.point, fitted, fitted.point.value
        self.noise.assume_least(fitted.deviation)
        if self.progress.counts(value, 0.0, self.noise.deviation(value)):
            self.progress.note_gain(context, value, 0.0)
        if fitted.ending >= Ending.SETTLED or self.progress.has_stalled:
            return None
        return NoiseProbe.at(context, self.point, glance_first=True)

    def _is_fit_due(self) -> bool:
        """After much progress by the sum, after a point from outside, and for a Jacobian at the end."""
        if self.fitted is None:
            return False
        is_cheap = self.fitted.ending >= Ending.SETTLED or (self.progress.has_stalled and not self.noise.random)
        return self.point.value < (1.0 if is_cheap else FIT_AGAIN) * self.fitted.point.value

    def _probe_if_due(self, context: Context) -> NoiseProbe | ThirdDerivativeProbe | None:
        if self.noise.random:  # every gradient reads its centre repeatedly, and so follows this kind by itself
            last = self.gradient
            return self.sampler.probe_if_due(context, self.point, self.accuracy(context), last) if last else None
        if self.progress.setback == Setback.DOUBT_SLOPES:
            return NoiseProbe.at(context, self.point, glance_first=False)
        if self.noise.is_outdated(self.point.value):
            return NoiseProbe.at(context, self.point, glance_first=not self.noise.roughness)
        return None

    def _take_noise(self, probe: NoiseProbe) -> None:
        self.point, spacing = probe.start, self.sampler.spacing
        believed = self.noise.deviation(self.point.value)
        self.noise.take_probe(probe.result, self.point.value)
        if self.noise.deviation(self.point.value) > tuning.UNFORESEEN_NOISE * believed and self.gradient:
            # The last pairs were noise. Steps avoid the stiffness that they feign, so no later pair would correct it.
            self.curvature = Curvature(Diagonal.uniform(len(self.point.x)))
        spacing.take_typical(spacing.typical or probe.result.second_derivative)

    def _measure(self, context: Context, start: Point, reserved: int = 0) -> Estimate:
        thorough = self.progress.setback >= Setback.MEASURE_ALL
        return self.sampler.estimate(context, start, self.accuracy(context), self.curvature, thorough, reserved)

    def _update_model(self, context: Context, faces: Faces, gradient: Gradient) -> float:
        """Gives the usual change of a slope since the last gradient (0 if unknown)."""
        self.noise.take_readings(gradient.readings)
        if self.noise.random and len(gradient.readings) and np.array_equal(gradient.center.x, self.point.x):
            self.point = gradient.center
        usual_change = self.curvature.learn(context, faces, gradient, self.point.x)
        if self.curvature.steps and self.noise.is_slight(self.point.value):
            self.sampler.spacing.take_typical(self.curvature.size)
        elif self.gradient is None and self.progress.setback:
            self.curvature.assume_size(self.sampler.spacing.typical)
        self.gradient = gradient
        return usual_change

    def _step(self, context: Context, faces: Faces, gradient: Gradient, usual_change: float) -> Step:
        x, damping = self.point.x, self.progress.damping
        step = plan_step(context, faces, self.curvature, gradient, x, self.radius, damping)
        self.sampler.note_step(context, faces, gradient, step, x, usual_change)
        return step

    def _search(self, context: Context, gradient: Gradient, step: Step) -> LineSearch | SpeculativeGradient:
        workers = context.settings.parallelism
        cost = math.ceil(gradient.samples / workers)
        negligible = self.progress.negligible(self.point.value, step.length)
        search = LineSearch.along(self.point, step, cost, negligible, self.noise, self.hidden_bounds)
        predictable = self.curvature.steps and not self.progress.setback
        speculate = predictable and has_workers_to_spare(context, gradient.dimension)
        search.open(context, self.radius, SPECULATIVE_TRIALS if speculate else workers)
        if speculate and len(search.pending) == SPECULATIVE_TRIALS:
            middle = SPECULATIVE_TRIALS // 2
            estimate = self._measure(context, Point(search.trials[middle].copy(), np.nan), reserved=SPECULATIVE_TRIALS)
            if 0 < len(estimate.stencil.queue) <= workers - SPECULATIVE_TRIALS:
                return SpeculativeGradient(search, estimate, search.pending[middle])
        return search

    def _judge(self, context: Context, search: LineSearch) -> Point | None:
        """Moves to the search's best point, and logs the iteration. Gives a point past a kink, if it met one."""
        assert self.gradient is not None
        move, self.point = self.progress.judge(context, search, self.gradient), search.result
        if move.past_kink:
            self.curvature.note_kink()
        if move.length:
            radius = max(tuning.RADIUS_GROWTH * move.length, tuning.RADIUS_SHRINK * self.radius)
            self.radius = min(radius, context.settings.max_radius)
            if not search.unseen:
                self.curvature.correct_size(search.chosen_length)
        outcome = "success" if move.length else "failure" if search.rounds else "no_step"
        ratio = (search.origin.value - self.point.value) / search.step.promised if search.rounds else None
        context.end_iteration(
            self.point.value, self.radius, ratio, self.sampler.steepness, self.gradient.dimension, outcome
        )
        return move.past_kink

    def _bound_search_if_due(self, context: Context, search: LineSearch) -> BoundSearch | None:
        if self.progress.setback:  # a hidden bound may have been chance, or lie elsewhere for this point
            self.hidden_bounds.forget()
        cliff = self.progress.cliff(self.point.value)
        if self.hidden_bounds.are_worth_finding(context, search.was_blocked(cliff)) and not self.progress.has_stalled:
            return BoundSearch.along(context, self.point, search.step.target, cliff)
        return None
