"""A trust-region method on the grid, in one block of the variables.

Its radius stays wide enough to cross the longest steps for as long as that may gain. Then those variables are held,
and it closes in on the others: first those with shorter steps, and last the continuous ones.
"""

from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np

from clarsta_core.adaptive.limits.results import head
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Mask, Quorum, Round, Vector
from clarsta_core.state import stored
from clarsta_core.stepped import geometry, noise, tuning
from clarsta_core.stepped.choice import Promise, Trial, best_trial, best_trials
from clarsta_core.stepped.frame import grid_of
from clarsta_core.stepped.memory import Memory
from clarsta_core.stepped.model import Prior
from clarsta_core.stepped.outlook import Outlook
from clarsta_core.stepped.samples import Sample, Samples, violations


@stored("grid_errand", "radius boldness patience rival")
@dataclass
class Errand:
    """What a search is for."""

    radius: float  # to begin with; 0 for the least that crosses the grid
    boldness: float = tuning.THOROUGH  # it tries a point that would gain if the model erred by so many standard errors
    patience: float = 1.0  # poor steps in a row for each stepped variable
    rival: Sample | None = None  # then it holds the steps that differ, and goes on only while it might beat that point


@stored(
    "grid_search",
    "memory errand samples center radius held prior allowance promise is_stuck misses has_ended is_settled",
)
@dataclass
class Search:
    memory: Memory
    errand: Errand
    samples: Samples
    center: Sample
    radius: float
    held: Mask
    prior: Prior
    allowance: float  # of evaluations
    promise: Promise | None = None  # of the open round, if it is a step
    is_stuck: bool = False  # the last step was poor
    misses: int = 0  # poor steps in a row, since variables were last held
    has_ended: bool = False
    is_settled: bool = False  # it ended because its model promised no more, and not for want of patience

    @classmethod
    def begin(
        cls, context: Context, memory: Memory, errand: Errand, start: Sample, variables: Indices, allowance: float
    ) -> Self:
        held = np.zeros(len(variables), bool)
        if errand.rival:
            spacing = grid_of(context).spacing(start.x) / memory.units
            held = _beside(spacing[variables], spacing[(start.x != errand.rival.x) & (spacing > 0)].min())
        samples = Samples.around(context, start, variables)
        search = cls(memory, errand, samples, start, errand.radius, held, memory.prior, allowance)
        search._take_lead(context)
        return search

    def propose(self, context: Context) -> Round | None:
        while not self.has_ended:
            outlook = self._outlook(context)
            self.is_settled = self._may_go_on(context)
            points = self._next(context, outlook) if self.is_settled else []
            if points := points or self._narrow(context, outlook):
                self.allowance -= len(points)
                if self.promise and context.settings.asynchronous and not self.memory.believed:
                    return self._with_runners_up(context, outlook, points[0])
                return Round.of_points(self.center.x, points)
        return None

    def hear(self, context: Context, xs: Vector, results: Vector, is_answer: bool) -> None:
        before = self.center
        self.samples.add(xs, results)
        self.samples.trim(self.center.x, self.memory.units[self.samples.variables])
        self._take_lead(context)
        if is_answer and self.promise:
            self._judge(context, self.promise, before, Sample(xs[0], results[0]))
            self.promise = None

    def _next(self, context: Context, outlook: Outlook) -> list[Vector]:
        """Mend the model, or step, or make sure of the model. None of those, if it has no more to give."""
        rival, radius, was_stuck, self.is_stuck = self.errand.rival, outlook.radius, self.is_stuck, False
        if rival and not was_stuck:
            points = geometry.hiding_a_gain(context, outlook, rival, np.array_equal(self.center.x, self.samples.anchor))
        elif was_stuck:
            points = geometry.doubtful(outlook, tuning.DOUBTFUL_SLOPE, context.settings.parallelism)
        else:
            points = geometry.doubtful(outlook, tuning.UNKNOWN_SLOPE) if outlook.has_few_samples else []
        if points:
            return points
        across, within = outlook.steps(), outlook.adjustment()
        if self.memory.believed:
            self.promise, points = noise.next_points(context, outlook, np.vstack((across, within)))
            return points
        if outlook.grid_radius:  # a short adjustment can wait, and would teach nothing of the grid
            within = within[np.linalg.norm(within, axis=1) > tuning.SHORT_ADJUSTMENT * radius]
        trial = best_trial(context, outlook, np.vstack((across, within)), 0.0, self._negligible(context))
        if rival and trial and self._cannot_win(context, rival, trial, radius):
            return []
        if trial := trial or best_trial(context, outlook, across, self.errand.boldness, self._negligible(context)):
            self.promise = trial.promise
            return [trial.x]
        suspicion = tuning.DOUBTFUL_SLOPE if self.misses else tuning.SUSPECT_SLOPE
        return [] if rival else geometry.doubtful(outlook, suspicion)

    def _with_runners_up(self, context: Context, outlook: Outlook, step: Vector) -> Round:
        """While the step is out, idle workers try the model's next best points."""
        trials = best_trials(context, outlook, outlook.steps(), tuning.SURE, self._negligible(context))
        points = [step, *(trial.x for trial in islice(trials, context.settings.parallelism - 1))]
        distinct = list({x.tobytes(): x for x in points}.values())
        return context.with_quorum(Round.of_points(self.center.x, distinct), Quorum(1, 1))

    def _narrow(self, context: Context, outlook: Outlook) -> list[Vector]:
        """Shortens the radius, or holds more variables, or ends. Before that, one repeat tells if noise is to blame."""
        self.misses, spacing = 0, outlook.frame.spacing * ~self.held
        if self.allowance > 0 and not (self.memory.believed or self._has_run_away(context)) and spacing.any():
            if self.radius > 2 * outlook.grid_radius:
                self.radius /= 4
            else:
                self.held, self.radius = self.held | _beside(spacing, spacing.max()), outlook.radius / 2
        elif not (self.errand.rival or self.allowance <= 0) and (points := noise.probe(context, outlook)):
            self.misses = tuning.SEARCH_PATIENCE + 1
            return points
        else:
            self.has_ended = True
        return []

    def _judge(self, context: Context, promise: Promise, before: Sample, tried: Sample) -> None:
        (violation, cost), (was, paid) = tried.rank(context), before.rank(context)
        ratio = (was - violation if was else 0.0 if violation else paid - cost) / promise.gain
        is_better = self.center is not before
        self.is_stuck = not ratio >= tuning.GRID_POOR_RATIO
        self.misses = 0 if is_better else self.misses + 1
        if self.is_stuck:
            self.radius = min(self.radius, max(promise.length, self.radius / 4)) * tuning.SEARCH_SHRINK
        else:
            self.radius = max(self.radius / 2, (1 + (ratio >= tuning.GRID_GOOD_RATIO)) * promise.length)
        if context.settings.limits_steps:
            self.radius = min(self.radius, context.settings.max_radius)
        outcome, dimension = "success" if is_better else "failure", np.count_nonzero(~self.held)
        context.end_iteration(context.least_cost, self.radius, ratio, None, int(dimension), outcome)

    def _outlook(self, context: Context) -> Outlook:
        memory = self.memory
        outlook = Outlook(context, memory, self.samples, self.center, self.radius, self.held, self.prior)
        self.prior, believed = outlook.model.prior, None
        if memory.is_random and noise.matters(context, outlook, outlook.noise):
            self.radius = noise.telling_radius(context, outlook)
            self.center = noise.likeliest_best(context, outlook, self.samples) or self.center
            self.held &= self.errand.rival is not None
            if self.center is not outlook.center:
                outlook = Outlook(context, memory, self.samples, self.center, self.radius, self.held, self.prior)
            believed = outlook.smoothed_center
        if not self.held.any() and not self.errand.rival:
            memory.believe(believed, believed is not None and noise.may_miss(context, outlook))
            memory.learn(self.prior, self.samples.variables, outlook.evening_factors)
        return outlook

    def _may_go_on(self, context: Context) -> bool:
        crossing = np.count_nonzero(grid_of(context).spacing(self.center.x)[self.samples.variables] * ~self.held)
        if self.allowance <= 0 or self.held.all() or self._has_run_away(context):
            return False
        if self.memory.believed:
            return True
        is_wide = crossing or self.radius > max(tuning.SMALLEST_SEARCH_RADIUS, context.settings.min_radius)
        return bool(is_wide and self.misses <= tuning.SEARCH_PATIENCE + self.errand.patience * crossing)

    def _has_run_away(self, context: Context) -> bool:
        """Continuous variables that run far are left to the polish, which can tell where that leads."""
        moved, grid = abs(self.center.x - self.samples.anchor) / context.scale, grid_of(context)
        is_far = np.delete(moved, grid.variables).max(initial=0.0) > tuning.FARTHEST_SEARCH
        return bool(is_far) or grid.has_lost_count(self.center.x)

    def _cannot_win(self, context: Context, rival: Sample, trial: Trial, radius: float) -> bool:
        (violation, cost), (least, lowest) = self.center.rank(context), rival.rank(context)
        further = tuning.BEYOND_THE_EDGE if trial.promise.length > tuning.AT_THE_EDGE * radius else 1.0
        if violation and further * trial.promise.gain < tuning.RIVAL_SHARE * (violation - least):
            return True
        return not least and further * max(-trial.rise, 0.0) < tuning.RIVAL_SHARE * (cost - lowest)

    def _negligible(self, context: Context) -> float:
        share = tuning.NO_FITTED_GAIN if context.misfit else tuning.NO_GAIN
        return share * abs(self.memory.first_value - self.center.cost) + tuning.NO_DIGITS * abs(self.center.cost)

    def _take_lead(self, context: Context) -> None:
        """Moves to the best sample that it may. Under noise the model decides that."""
        if self.memory.believed:
            return
        samples, (violation, cost) = self.samples, self.center.rank(context)
        misses, costs = violations(context, samples.results[:, 1 : head(context)]), samples.results[:, 0]
        is_ahead = (misses < violation) | ((misses == violation) & (costs < cost))
        if self.errand.rival:
            is_ahead &= (samples.parts == self.center.x[samples.variables])[:, self.held].all(axis=1)
        ahead = np.flatnonzero(is_ahead)
        in_order = map(samples.__getitem__, ahead[np.lexsort((costs[ahead], misses[ahead]))])
        self.center = next((sample for sample in in_order if context.is_feasible(sample.x)), self.center)


def _beside(spacing: Vector, longest: float) -> Mask:
    """The variables whose steps are not much shorter than this."""
    return spacing > longest / tuning.ALIKE_STEPS
