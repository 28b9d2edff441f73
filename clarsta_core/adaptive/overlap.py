"""With workers to spare, one round both searches along a step and measures the gradient where it is expected to end."""

from dataclasses import dataclass

import numpy as np

from clarsta_core.adaptive.search import Search
from clarsta_core.adaptive.span import SpanSurvey
from clarsta_core.adaptive.survey import Survey
from clarsta_core.method import Context
from clarsta_core.rounds import Round

TRIALS = 7  # lengths tried beside the samples
NEAR = 2.1  # the model carries the gradient over to a trial that is up to this many times as far, or as near


@dataclass
class Overlap:
    search: Search
    survey: Survey | SpanSurvey
    length: float  # of the trial that the survey is centred on

    def propose(self, context: Context) -> Round:
        samples = self.survey.stencil.propose(context)
        trials = Round.of_points(samples.base, [samples.base, *self.search.trials]).part(1, len(self.search.trials) + 1)
        return Round(
            samples.base,
            np.concatenate((trials.indptr, samples.indptr[1:] + trials.indptr[-1])),
            np.concatenate((trials.indices, samples.indices)),
            np.concatenate((trials.values, samples.values)),
            np.concatenate((trials.feasible, samples.feasible)),
        )

    def guessed_well(self) -> bool:
        return self.length / NEAR <= self.search.chosen_length <= self.length * NEAR
