"""The search along a step's arc: first for its length, then for a point of it that meets the limits.

A trial costs a small part of a Jacobian, so nearly every iterate can afford to be a valid point.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.adaptive.descent.sqp import tuning
from clarsta_core.adaptive.descent.sqp.correction import Correction
from clarsta_core.adaptive.descent.sqp.judge import ArcTrial, Judge, Tolerances
from clarsta_core.adaptive.descent.sqp.program import Program
from clarsta_core.adaptive.limits.penalty import Forecast, Penalty
from clarsta_core.adaptive.limits.results import Result, vectors_of
from clarsta_core.adaptive.noise.tuning import NO_NOISE
from clarsta_core.method import Context
from clarsta_core.rounds import Quorum, Round, Vector
from clarsta_core.state import stored


@stored("arc_search", "judge promised planned tried correction suggested has_failed")
@dataclass
class ArcSearch:
    """Its engine gives it the iteration's `Program`, which is not stored, whenever it has to plan."""

    judge: Judge
    promised: float  # the gain in merit, by the first trial
    planned: list[ArcTrial] = field(default_factory=list)
    tried: list[ArcTrial] = field(default_factory=list)
    correction: Correction | None = None  # once a length is chosen
    suggested: float = 1.0  # the length that the chosen one says is best
    has_failed: bool = False  # a length could not be corrected into a gain, so only shorter ones count

    @classmethod
    def along(
        cls,
        context: Context,
        program: Program,
        start: Result,
        first: ArcTrial,
        penalty: Penalty,
        tolerances: Tolerances,
    ) -> Self:
        """`first` has the length to start with, and the radius to keep within."""
        before, length, radius = tolerances.drawn_in(start.vector), first.length, first.reach
        opening = program.opening(-before[1:] - tolerances.least, tolerances.least, start.x, radius)
        x = program.minimizer(opening, length)
        for _ in range(tuning.RADIUS_PASSES):
            if not (excess := context.distance(x, opening.region.interior) / radius) > tuning.OVER_RADIUS:
                break
            length /= excess
            x = program.minimizer(opening, length)
        step, multipliers = program.step_to(x), program.multipliers(opening, x, length)
        changes = program.changes(x) + np.append(step @ program.hessian.times(step) / 2, 0 * multipliers)
        slopes = (float(np.linalg.norm(step)) or radius) * np.append(np.linalg.norm(program.gradient), program.lengths)
        slopes = np.maximum(slopes, np.append(0.0, before[1:] / tuning.FARTHEST_EXCESS)) + NO_NOISE
        penalty = penalty.suited_to(Forecast(before, before + changes, slopes, multipliers, opening.falls_short))
        judge = Judge(start, tolerances, penalty, multipliers, opening.falls_short)
        search, trial = cls(judge, judge.forecast(changes)), ArcTrial(x, length, radius)
        would_enter = tolerances.is_missed_by(start.vector) and not opening.falls_short
        if step.any() and (search.promised > judge.negligible or would_enter):
            factors = tuning.OTHER_LENGTHS[: context.settings.parallelism - 1]
            search._plan(
                context, [trial, *(search._at_length(program, trial, each, 0 * multipliers) for each in factors)]
            )
        return search

    @property
    def done(self) -> bool:
        return not self.planned

    @property
    def result(self) -> ArcTrial | None:
        """The trial to go on from."""
        return self.judge.best_of(self.tried)

    def propose(self, context: Context) -> Round:
        points = Round.of_points(self.judge.start.x, [trial.x for trial in self.planned])
        return context.with_quorum(points, Quorum.of_trials(len(points)))

    def absorb(self, context: Context, program: Program, points: Round, values: Vector) -> None:
        vectors = vectors_of(context, points, values)
        come = zip(points.proposed_places, vectors, strict=True)
        self.tried += [replace(self.planned[place], vector=vector) for place, vector in come]
        self.planned, latest = [], self.tried[-1]
        if len(self.tried) >= tuning.MOST_ARC_TRIALS + context.settings.parallelism:
            return
        if self.correction is None:
            latest = self._choose_length(context, program)
            if self.planned or not self.judge.worth(latest) > -self.judge.noise:
                return
            self.suggested = latest.length * self._better_length(program, latest)
            self.correction = Correction(latest, np.ones(len(self.judge.multipliers)))
        if corrected := self.correction.after(context, program, self.judge, latest):
            self._plan(context, [corrected])
        if not (self.planned or self.result):
            base, self.correction, self.has_failed = self.correction.base, None, True
            self._try(context, program, base, tuning.AFTER_FAILURE)

    def _choose_length(self, context: Context, program: Program) -> ArcTrial:
        """Gives the best trial so far, and plans another where the Lagrangian's curvature says that would pay."""
        judge, shortest = self.judge, min(self.tried, key=lambda trial: trial.reach)
        best = shortest if self.has_failed else max(self.tried, key=judge.worth)
        if not judge.worth(best) > -judge.noise:
            self._try(context, program, shortest, min(self._better_length(program, shortest), tuning.WITHOUT_GAIN))
            return best
        if self.has_failed or len(self.tried) >= tuning.MOST_LENGTHS + context.settings.parallelism:
            return best
        others = np.array([trial.reach / best.reach for trial in self.tried])  # the next stays between them
        low, high = others[others < 1].max(initial=0.0), others[others > 1].min(initial=np.inf)
        factor = float(np.clip(self._better_length(program, best), np.sqrt(low), np.sqrt(high)))
        price = tuning.WORTH_A_TRIAL * context.settings.parallelism / context.region.free_dimension + tuning.NEAR_ENOUGH
        more = (factor - 1) ** 2 / max(2 * factor - 1, 1.0)  # of the gain, on a parabola
        if more > price and judge.worth(best) > judge.noise:
            self._try(context, program, best, factor)
        return best

    def _better_length(self, program: Program, trial: ArcTrial) -> float:
        """As a factor on the trial's."""
        judge, step, errors = self.judge, program.step_to(trial.x), self._errors(program, trial)
        if np.isnan(errors[0]):
            return tuning.AFTER_FAILURE
        if judge.falls_short:
            modelled = judge.forecast(program.changes(trial.x)) / 2
            actual = min(2 * modelled - judge.gain(trial), modelled / tuning.LEAST_NEARING)
        else:
            modelled = float(step @ program.hessian.times(step)) / (2 * trial.length)
            actual = float(errors[0] + judge.multipliers @ errors[1:])
        return float(np.clip(modelled / max(actual, NO_NOISE), *tuning.LENGTH_FACTORS))

    def _try(self, context: Context, program: Program, trial: ArcTrial, factor: float) -> None:
        """Plans another length, unless nothing is left to gain there. It is left uncorrected if that would undo it."""
        judge, errors = self.judge, np.nan_to_num(self._errors(program, trial)[1:])
        for expected in (errors, 0 * errors):
            following = self._at_length(program, trial, factor, expected)
            growth = (context.distance(following.x, judge.start.x) / context.distance(trial.x, judge.start.x)) ** 2
            changes = program.changes(following.x) + np.append(0.0, growth * np.minimum(expected, 0.0))
            if judge.forecast(changes) > judge.negligible:
                self._plan(context, [following])
                return

    def _at_length(self, program: Program, trial: ArcTrial, factor: float, errors: Vector) -> ArcTrial:
        """The limits' `errors` at the trial grow with the square of the step: a second-order correction."""
        judge, length, size = self.judge, factor * trial.length, float(np.linalg.norm(program.step_to(trial.x)))
        reach, growth, least = factor * min(trial.reach, size), factor**2, judge.tolerances.least
        # Far from the limits, what their curvature takes cannot be made up for.
        errors = np.minimum(errors, 0.0 if judge.falls_short else program.lengths * size / factor)
        for _ in range(2):
            opening = program.opening(-judge.before[1:] - least - growth * errors, least, judge.start.x, reach)
            x = program.minimizer(opening, length)
            growth, guessed = (float(np.linalg.norm(program.step_to(x))) / size) ** 2, growth
            if not errors.any() or abs(growth - guessed) < tuning.GROWTH_GUESSED * guessed:
                break
        return ArcTrial(x, length, factor * trial.reach)

    def _plan(self, context: Context, trials: list[ArcTrial]) -> None:
        """Those that are new, and no farther off than the user allows."""
        origin, most = self.judge.start.x, context.settings.max_radius
        known = {origin.tobytes(), *(trial.x.tobytes() for trial in self.tried)}
        for trial in trials:
            x, moved = trial.x, context.distance(trial.x, origin)
            if moved > most:
                x = context.region.project(origin + most / moved * (x - origin), context.scale)
            if x.tobytes() not in known:
                known.add(x.tobytes())
                self.planned.append(replace(trial, x=x))

    def _errors(self, program: Program, trial: ArcTrial) -> Vector:
        """What the linear models miss at a trial."""
        changes = program.changes(trial.x)
        return (trial.vector - self.judge.start.vector)[: len(changes)] - changes
