"""Chooses the subspace on which the next gradient is measured: the cheapest that is likely to hold most of it."""

from dataclasses import dataclass

from clarsta_core.adaptive.focus import Focus
from clarsta_core.adaptive.gradient import Accuracy
from clarsta_core.adaptive.span import Span
from clarsta_core.adaptive.survey import Plan
from clarsta_core.method import Context
from clarsta_core.rounds import Indices

OPENING_SAMPLES = 32  # the first step in a large problem comes after this many samples,
OPENING_GROWTH = 4  # the next after this many times more,
OPENING_SHARE = 1 / 8  # and so on up to this share of a whole gradient, which bounds what the early steps cost
SHORT_BUDGET_STEPS = 6  # a budget too short for two whole gradients is spent on about this many partial ones
FEWEST_SAMPLES = 30  # fewer would not pay for the search that follows
SEARCH_RESERVE = 4  # evaluations kept for the last search
FEWEST_POOLED = 8  # groups save nothing on fewer variables
ALONE = 0.5  # with many workers, at least this share of them measure single variables
POOLED_ROUNDS = 4  # the splits take about this many rounds, so a gradient that takes fewer is measured whole


@dataclass
class Subspaces:
    focus: Focus
    span: Span
    surveys: int = 0  # that led to a step
    explored: bool = False  # one of them ran to its end, so the focus knows which variables matter
    only_bounds_bind: bool = True

    @classmethod
    def blank(cls, dimension: int) -> "Subspaces":
        return cls(Focus.blank(dimension), Span())

    def plan(self, context: Context, independent: Indices, accuracy: Accuracy, thorough: bool) -> Plan:
        """A `thorough` plan leaves nothing out that the budget allows."""
        variables = independent if thorough else self.focus.awake(independent)
        count, none = len(variables), variables[:0]
        limit = self._limit(context, count, thorough)
        singles, pool = variables, none
        may_pool = not thorough and count >= FEWEST_POOLED
        if may_pool and not self.explored:
            # With exact values, splitting groups never takes more samples than there are variables.
            if accuracy.exact and count > POOLED_ROUNDS * context.settings.parallelism:
                singles, pool = none, variables
        elif may_pool and self.only_bounds_bind:  # against a row or a ball, even a settled variable has a slope
            singles, pool = self.focus.divide(variables, int(ALONE * context.settings.parallelism))
        fitting = max(limit // (1 + accuracy.random), FEWEST_POOLED)
        if len(singles) <= fitting:
            return Plan(singles, pool, limit)
        if self.explored or accuracy.random:  # groups would find nothing new, or drown in the noise
            return Plan(context.rng.choice(singles, fitting, replace=False), none, limit)
        return Plan(none, variables, limit)

    def _limit(self, context: Context, count: int, thorough: bool) -> int:
        limit, width = context.remaining, context.settings.parallelism
        if self.explored:
            limit = max(limit - SEARCH_RESERVE, 1)
        elif limit <= 2 * count:
            limit = max(limit // SHORT_BUDGET_STEPS, min(limit - SEARCH_RESERVE, max(FEWEST_SAMPLES, width)), 1)
        if not (self.explored or thorough):
            opening = max(OPENING_SAMPLES, width) * OPENING_GROWTH ** min(self.surveys, 10)
            if opening <= OPENING_SHARE * count:
                return min(limit, opening)
        return limit
