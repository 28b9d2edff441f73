"""With workers to spare, one round both searches along a step and measures the gradient where it is expected to end.

This is the speculative gradient evaluation of Byrd, Schnabel and Shultz (1988).
"""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.adaptive.descent.gradient.sampler import Estimate
from clarsta_core.adaptive.descent.step import tuning
from clarsta_core.adaptive.descent.step.line_search import LineSearch
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import Round, Vector
from clarsta_core.state import UNSAVED, stored


@stored("speculative_gradient", "search estimate length")
@dataclass
class SpeculativeGradient(Phase[bool]):
    search: LineSearch
    estimate: Estimate
    length: float  # of the trial that the estimate is centred on
    # The samples and their values. The estimate learns from them only if it is resumed, which is decided at once.
    _held: tuple[Round, Vector] | None = field(default=None, metadata=UNSAVED)

    @property
    def done(self) -> bool:
        return self._held is not None

    @property
    def result(self) -> bool:
        """Whether the search ended near enough to the samples for them to be of use."""
        return self.length / tuning.NEAR_GUESS <= self.search.chosen_length <= self.length * tuning.NEAR_GUESS

    def propose(self, context: Context) -> Round:
        samples = self.estimate.propose(context)
        trials = Round.of_points(samples.base, [samples.base, *self.search.trials]).part(1, len(self.search.trials) + 1)
        return Round(
            samples.base,
            np.concatenate((trials.indptr, samples.indptr[1:] + trials.indptr[-1])),
            np.concatenate((trials.indices, samples.indices)),
            np.concatenate((trials.values, samples.values)),
            np.concatenate((trials.feasible, samples.feasible)),
        )

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        trials = len(self.search.pending)
        self.search.absorb(context, points.part(0, trials), values[:trials])
        self._held = points.part(trials, len(points)), values[trials:]

    def resumed_estimate(self, context: Context) -> Estimate:
        assert self._held is not None
        self.estimate.absorb(context, *self._held)
        return self.estimate


def has_workers_to_spare(context: Context, samples: int) -> bool:
    """For a gradient that takes about as many `samples` as the last."""
    if context.settings.asynchronous:  # the search would wait for the slowest sample
        return False
    return max(samples / 2, tuning.SPECULATIVE_TRIALS + 2) <= context.settings.parallelism <= context.remaining
