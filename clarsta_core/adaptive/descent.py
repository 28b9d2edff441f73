"""The main engine: measure the gradient on as small a subspace as will do, step on the model, search along the step.

    ladder → survey (or span survey) → search → (under noise, now and then: skew) → survey → …

Each of these phases hands out its own rounds. This module only passes from one to the next.
"""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive import overlap
from clarsta_core.adaptive.curvature import Curvature
from clarsta_core.adaptive.diagonal import Diagonal
from clarsta_core.adaptive.face import Faces
from clarsta_core.adaptive.frame import Frame
from clarsta_core.adaptive.gradient import Accuracy, Gradient
from clarsta_core.adaptive.ladder import Ladder
from clarsta_core.adaptive.noise import Noise
from clarsta_core.adaptive.overlap import Overlap
from clarsta_core.adaptive.progress import Progress, Setback
from clarsta_core.adaptive.search import Search
from clarsta_core.adaptive.skew import Skew
from clarsta_core.adaptive.spacing import Spacing
from clarsta_core.adaptive.span import SpanSurvey
from clarsta_core.adaptive.step import note_importance, plan_step
from clarsta_core.adaptive.subspace import Subspaces
from clarsta_core.adaptive.survey import Survey
from clarsta_core.adaptive.walls import Walls, WallSearch
from clarsta_core.method import Context
from clarsta_core.rounds import Point, Round, Vector

RADIUS_GROWTH = 4.0  # the next step may be this many times as long as the last
RADIUS_SHRINK = 0.5  # one short step alone does not say that long ones are unsafe
ONWARD = 1.3  # steps that the noise hides grow by this factor for as long as they go the same way
SKEW_PAUSE = 200  # evaluations; with the pauses doubling too, its samples take a small share of any run


@dataclass
class Descent:
    point: Point
    radius: float
    progress: Progress
    noise: Noise
    spacing: Spacing
    curvature: Curvature
    subspaces: Subspaces
    phase: Ladder | Skew | WallSearch | Survey | SpanSurvey | Search | Overlap | None  # None once it has stalled
    last_move: Vector
    gradient: Gradient | None = None  # the latest
    steepness: float = np.inf
    walls: Walls = field(default_factory=Walls)
    skew_at: int = 0  # the count of evaluations from which it is measured again

    @classmethod
    def begin(cls, context: Context, start: Point, first_value: float) -> "Descent":
        n = len(start.x)
        return cls(
            start,
            context.settings.initial_radius,
            Progress(first_value, start.value, context.evaluations),
            Noise(),
            Spacing.unknown(n),
            Curvature(Diagonal.uniform(n)),
            Subspaces.blank(n),
            Ladder.at(context, start, glance_first=True),
            np.zeros(n),
        )

    def confirm(self, context: Context, earlier_values: Vector) -> None:
        """Where the start is likely to be the minimum and the values are exact, goes straight to the last check."""
        self.noise.rounding.observe(earlier_values)
        if self.noise.is_slight(self.point.value):
            self.noise.looked_at, self.progress.setback = abs(self.point.value), Setback.DOUBT_SLOPES
            self.phase = self._survey(context, self.point)
            self._advance(context)

    def propose(self, context: Context) -> Round:
        match self.phase:
            case Search():
                return self.phase.propose()
            case Survey() | SpanSurvey():
                return self.phase.stencil.propose(context)
        assert self.phase is not None
        return self.phase.propose(context)

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self.noise.rounding.observe(values)
        self._absorb(context, values)

    def would_gain(self, context: Context, other: Point) -> bool:
        moved = float(np.linalg.norm((other.x - self.point.x) / context.scale))
        return moved > 0 and self.progress.counts(other.value, moved, self.noise.level(other.value))

    def _absorb(self, context: Context, values: Vector) -> None:
        match self.phase:
            case Ladder() | Skew() | WallSearch() | SpanSurvey():
                self.phase.absorb(values)
            case Survey():
                self.phase.absorb(context, values, self.spacing)
            case Search():
                self.phase.absorb(self.walls.around(context, self.point.x), values, self.noise)
            case Overlap():
                return self._after_overlap(context, self.phase, values)
        return self._advance(context)

    def adopt(self, context: Context, better: Point) -> None:
        """Gives up the phase under way, but keeps what was learned."""
        moved = float(np.linalg.norm((better.x - self.point.x) / context.scale))
        self.point, self.radius = better, min(max(self.radius, moved), context.settings.max_radius)
        self.progress.note_gain(context, better.value, 0.0)
        self.phase = self._next_phase(context)
        self._advance(context)

    def _advance(self, context: Context) -> None:
        """Goes on until a phase needs values."""
        while self.phase is not None and not isinstance(self.phase, Overlap) and self.phase.done:
            match self.phase:
                case Ladder():
                    self._after_ladder(context, self.phase)
                case Skew():
                    self.spacing.reach = self.phase.corrected(self.spacing.reach)
                    self.phase = self._survey(context, self.point)
                case Survey():
                    self._after_survey(context, self.phase)
                case SpanSurvey():
                    self._after_span(context, self.phase)
                case Search():
                    self.phase = self._phase_after(context, self.phase)
                case WallSearch():
                    self.walls.take(context, self.phase)
                    self.phase = self._next_phase(context)

    def _phase_after(self, context: Context, search: Search) -> Ladder | Skew | WallSearch | Survey | SpanSurvey | None:
        past_kink, cliff = self._after_search(context, search), self.progress.cliff(self.point.value)
        if self.progress.setback:  # a wall may have been chance, or lie elsewhere for this point
            self.walls.bounds = None
        going_on = self.progress.setback < Setback.STALLED
        if self.walls.are_worth_finding(context, search.was_blocked(cliff)) and going_on:
            return WallSearch.along(context, self.point, search.step.target, cliff)
        return self._survey(context, past_kink) if past_kink else self._next_phase(context)

    def _next_phase(self, context: Context) -> Ladder | Skew | Survey | SpanSurvey | None:
        setback = self.progress.setback
        if setback >= Setback.STALLED:
            return None
        if setback == Setback.DOUBT_MODEL:
            self.curvature.forget()
        if setback == Setback.DOUBT_SLOPES and not self.noise.random:
            return Ladder.at(context, self.point, glance_first=False)
        if self.noise.is_outdated(self.point.value):
            return Ladder.at(context, self.point, glance_first=not self.noise.roughness)
        if self.noise.random and self.gradient and context.evaluations >= self.skew_at:
            accuracy, sizes = self.accuracy(context), self.spacing.sizes(np.flatnonzero(self.gradient.measured))
            if self.spacing.needs_two_sides(sizes, accuracy):
                self.skew_at = SKEW_PAUSE + 2 * context.evaluations
                return Skew.at(context, self.point, self.spacing, accuracy, self.subspaces.focus)
        return self._survey(context, self.point)

    def _survey(self, context: Context, start: Point, use_span: bool = True, reserved: int = 0) -> Survey | SpanSurvey:
        accuracy, span = self.accuracy(context), self.subspaces.span
        frame = Frame.at(context, start.x, self.spacing.usual_length(accuracy))
        thorough = self.progress.setback >= Setback.MEASURE_ALL
        plan = self.subspaces.plan(context, frame.independent, accuracy, thorough)
        plan.reserved = reserved
        whole = not (thorough or len(plan.pool) or len(frame.followers))
        if use_span and whole and self.curvature.size and span.is_worth_trying(len(plan.singles)):
            return SpanSurvey.begin(context, start, frame, self.spacing, accuracy, span, self.curvature)
        return Survey.begin(context, start, frame, self.spacing, accuracy, plan)

    def accuracy(self, context: Context) -> Accuracy:
        value, noise = self.point.value, self.noise
        sway = 0.0 if self.gradient is None else float(abs(self.gradient.slopes) @ abs(self.point.x / context.scale))
        # Truncation error passes for slope, so after a step that showed no gain, the steepness itself is in doubt.
        steepness = 0.0 if self.progress.unseen or self.progress.setback >= Setback.DOUBT_SLOPES else self.steepness
        level = noise.level_for_sampling(value, sway)
        return Accuracy(level, noise.is_slight(value), noise.random, steepness, self.progress.cliff(value))

    def _after_ladder(self, context: Context, ladder: Ladder) -> None:
        reading, self.point = ladder.reading, ladder.start
        self.noise.take_ladder(reading, self.point.value)
        self.spacing.typical = self.spacing.typical or reading.bend
        self.phase = self._survey(context, self.point)

    def _after_survey(self, context: Context, survey: Survey) -> None:
        gradient = survey.gradient(context)
        self.subspaces.explored |= gradient.whole or (survey.samples < survey.limit and survey.groups.has_pool)
        if gradient.whole:
            self.subspaces.span.add(gradient)
        self._step(context, gradient)

    def _after_span(self, context: Context, survey: SpanSurvey) -> None:
        gradient, needed = survey.gradient(self.subspaces.span)
        face = Faces(context.region, context.scale).at(self.point.x)
        steepness = float(np.linalg.norm(face.unbalanced(gradient.slopes) * face.free))
        # A point just inside a row or a ball seems steep, though the step will run into it at once.
        held = needed <= (steepness if self.subspaces.only_bounds_bind else min(steepness, self.steepness))
        self.subspaces.span.note(held)
        if held:
            self._step(context, gradient)
        else:
            self.phase = self._survey(context, self.point, use_span=False)

    def _step(self, context: Context, gradient: Gradient) -> None:
        x, walled = self.point.x, self.walls.around(context, self.point.x)
        faces = Faces(walled.region, context.scale, gradient.thin)
        self.noise.take_readings(gradient.readings)
        if self.noise.random and len(gradient.readings) and np.array_equal(gradient.center.x, x):
            self.point = gradient.center
        usual_change = self.curvature.learn(context, faces, gradient, x)
        if self.curvature.steps and self.noise.is_slight(self.point.value):
            self.spacing.typical = self.curvature.size
        elif self.gradient is None and self.progress.setback:
            self.curvature.size = self.spacing.typical
        step = plan_step(walled, faces, self.curvature, gradient, x, self.radius, self.progress.damping)
        note_importance(context, faces, self.subspaces, gradient, step, x, usual_change)
        self.gradient, self.steepness = gradient, step.steepness
        self.subspaces.surveys += 1

        width = context.settings.parallelism
        spare = max(gradient.dimension / 2, overlap.TRIALS + 2) <= width <= context.remaining
        ahead = spare and bool(self.curvature.steps) and not self.progress.setback
        width = overlap.TRIALS if ahead else width
        self.phase = search = Search.begin(walled, self.point, step, gradient.samples, self.radius, self.noise, width)
        search.negligible = self.progress.negligible(self.point.value, step.length)
        if ahead and len(search.pending) == overlap.TRIALS:
            middle = overlap.TRIALS // 2
            survey = self._survey(context, Point(search.trials[middle].copy(), np.nan), reserved=overlap.TRIALS)
            if 0 < len(survey.stencil.queue) <= context.settings.parallelism - overlap.TRIALS:
                self.phase = Overlap(search, survey, search.pending[middle])

    def _after_overlap(self, context: Context, both: Overlap, values: Vector) -> None:
        trials = len(both.search.pending)
        both.search.absorb(self.walls.around(context, self.point.x), values[:trials], self.noise)
        if not both.guessed_well():
            self.phase = both.search
            return self._advance(context)
        self._after_search(context, both.search)
        if self.progress.setback:
            self.phase = self._next_phase(context)
            return self._advance(context)
        self.phase = both.survey
        return self._absorb(context, values[trials:])

    def _after_search(self, context: Context, search: Search) -> Point | None:
        """Gives a point if the next gradient belongs there: on this side of a kink it would teach nothing new."""
        assert self.gradient is not None
        step, progress, random = search.step, self.progress, self.noise.random
        move = (search.best.x - self.point.x) / context.scale
        turned_back = bool(move @ self.last_move < 0)
        moved, gain = float(np.linalg.norm(move)), self.point.value - search.best.value
        self.point, noise = search.best, self.noise.level(search.best.value)
        exact = self.noise.is_slight(self.point.value)
        may_look = exact and progress.may_look_past_kink(step.promised)
        walled, cliff = self.walls.around(context, search.origin.x), progress.cliff(self.point.value)
        past_kink = search.past_kink(walled, cliff) if may_look else None
        self.curvature.met_kink |= past_kink is not None
        if moved >= context.settings.min_radius and progress.counts(self.point.value, moved, noise):
            progress.note_gain(context, self.point.value, moved)
        elif past_kink:
            progress.kinks += 1
        elif moved >= context.settings.min_radius and not exact:
            progress.note_unseen(context, turned_back, random)
        else:
            promised_nothing = not step.blind and not progress.counts(progress.mark - step.promised, step.length, noise)
            progress.note_failure(context, self.gradient.whole, promised_nothing or not step.length, random)
        if self.gradient.samples and not self.gradient.whole:
            progress.withhold_verdict()
        if moved:
            self.last_move = move
            self.radius = min(max(RADIUS_GROWTH * moved, RADIUS_SHRINK * self.radius), context.settings.max_radius)
            if not search.unseen:
                self.curvature.correct_size(search.chosen_length)
            elif random and self.curvature.steps and not turned_back and progress.damping == 1:
                self.curvature.correct_size(ONWARD)
        outcome = "success" if moved else "failure" if search.rounds else "no_step"
        ratio = gain / step.promised if search.rounds else None
        context.end_iteration(self.point.value, self.radius, ratio, self.steepness, self.gradient.dimension, outcome)
        return past_kink
