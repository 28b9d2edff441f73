"""Samples for one Jacobian, in batches. Each moves every variable at once."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from clarsta_core.adaptive.descent.jacobian import recovery, tuning
from clarsta_core.adaptive.descent.jacobian.frame import Frame
from clarsta_core.adaptive.descent.jacobian.linearization import Linearization
from clarsta_core.adaptive.descent.jacobian.readings import OTHER, Readings
from clarsta_core.adaptive.descent.jacobian.sounding import Precision
from clarsta_core.adaptive.phase import Phase
from clarsta_core.adaptive.tuning import FEW_VARIABLES
from clarsta_core.method import Context
from clarsta_core.rounds import Indices, Quorum, Round, Vector
from clarsta_core.state import stored


@stored("jacobian_estimate", "frame readings searches queue shares hint failures unsolved")
@dataclass
class JacobianEstimate(Phase[Linearization]):
    """It is done after each batch, and may then be asked for more."""

    frame: Frame
    readings: Readings
    searches: bool  # for a pattern of which nothing is known
    queue: Indices  # of frequencies
    shares: Vector  # of the step, for those that are out
    hint: Vector | None = None  # the weights of the direction with no frequency
    failures: int = 0  # rounds in a row in which no sample had a value
    unsolved: int = 0  # rows, before the last batch

    @classmethod
    def begin(cls, context: Context, frame: Frame, last: sparse.csr_array | None, size: int, least: int) -> Self:
        """`last` is the Jacobian as it was last measured. At `least` samples are taken."""
        variables = frame.basis.independent
        guess = sparse.csr_array((size, len(variables))) if last is None else (last * frame.steps).tocsr()[:, variables]
        readings = Readings.blank(context.rng.permutation(len(variables)), guess)
        estimate = cls(frame, readings, last is None, np.empty(0, int), np.empty(0))
        sizes = np.diff(guess.indptr)
        longest = int(sizes[sizes <= max(tuning.DENSE_ROW * len(variables), np.median(sizes))].max())
        least = len(variables) if len(variables) <= FEW_VARIABLES else least  # a search could save little
        estimate._plan(context, max(longest + tuning.CHECKS, least, 2))
        return estimate

    @property
    def done(self) -> bool:
        return not len(self.queue) or self.has_failed

    @property
    def has_failed(self) -> bool:
        return self.failures > tuning.JACOBIAN_RETRIES

    @property
    def is_full(self) -> bool:
        """Whether another sample would not fit in memory."""
        return len(self.readings) >= self._capacity

    @property
    def result(self) -> Linearization:
        return Linearization.of(self.readings.with_guesses(), self.frame.basis.independent, self.frame.steps)

    def solve(self, context: Context, precision: Precision) -> None:
        assert self.frame.residuals is not None
        self.unsolved = int(np.count_nonzero(~self.readings.solved))
        self.readings.solve(precision.tolerances(self.readings.rises, self.frame.residuals), context.rng)

    @property
    def has_found_little(self) -> bool:
        """Whether a search has left most rows unsolved."""
        return self.searches and self.readings.solved.mean() < 0.5

    @property
    def could_be_completed(self) -> bool:
        """Whether it has fewer samples than variables, though they would all fit."""
        return not self.readings.is_complete and len(self.readings.places) <= self._capacity

    @property
    def is_nearly_complete(self) -> bool:
        return self.could_be_completed and len(self.readings) > tuning.NEARLY_COMPLETE * len(self.readings.places)

    def is_emerging(self, least: int) -> bool:
        """Whether more samples are due in any case: there are few, or the last batch solved many rows."""
        unsolved = np.count_nonzero(~self.readings.solved)
        is_early = len(self.readings) < max(tuning.FEWEST_TO_STEP, least) or unsolved < tuning.EMERGING * self.unsolved
        return bool(unsolved and is_early and not self.is_full)

    def hints_at_noise(self, rounding: float) -> bool:
        """`rounding` is a variance."""
        readings = self.readings
        is_coarse = rounding > tuning.COARSE_ROUNDING**2 * np.square(readings.rises).sum(axis=1).max()
        is_long = not self.searches or self.is_full or len(readings) >= tuning.SOUND_AFTER
        return bool(is_coarse or (is_long and readings.solved.mean() < 0.5))

    def extend(self, context: Context) -> None:
        self._plan(context, max(2, 2 * int(tuning.BATCH_GROWTH * len(self.readings) / 2)))

    def look_along(self, step: Vector) -> None:
        """Plans a sample on the way to a feasible point."""
        weights = (step / self.frame.steps)[self.frame.basis.independent]
        self.hint, self.queue = weights / abs(weights).max(), np.array([OTHER])

    def propose(self, context: Context) -> Round:
        asked = self.queue[: context.round_size]
        weights = self._weights(asked)
        # Weights from 0 to 1 keep to one side of each bound. Frequency 0 is taken off again afterwards.
        weights = np.where((asked == OTHER)[:, None], weights, (1 + weights) / 2)
        share = tuning.RETRY_SHARE**self.failures
        points, self.shares = self.frame.samples(context, weights, np.full(len(asked), share))
        return context.with_quorum(points, Quorum.of_samples(len(points)))

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        rises, asked = self.frame.rises(points, self.shares), self.queue[: len(self.shares)]
        taken = ~np.isnan(rises[:, 0] + values[: len(asked)])
        failures, self.failures = self.failures, 0 if taken.any() else self.failures + 1
        if not len(self.readings) and not taken[0]:  # the others depend on the first
            self.failures = failures + 1
            return
        level = self.readings.rises[0] if len(self.readings) else rises[0]
        rises = np.where((asked == OTHER)[:, None], rises, 2 * rises - level)
        self.readings.add(asked[taken], self._weights(asked[taken]), rises[taken])
        self.queue = np.append(asked[~taken], self.queue[len(asked) :])

    def _weights(self, frequencies: Indices) -> Vector:
        waves = recovery.waves(frequencies, self.readings.places)
        return waves if self.hint is None else np.where((frequencies == OTHER)[:, None], self.hint, waves)

    def _plan(self, context: Context, count: int) -> None:
        """A search takes the frequencies in order. Random ones tell known columns apart better."""
        workers, taken = context.settings.parallelism, len(self.readings)
        count = min(-(-count // workers) * workers, self._capacity - taken)
        left = np.setdiff1d(np.arange(len(self.readings.places)), self.readings.frequencies)
        in_order = left < (2 * tuning.ROW_ENTRIES if self.searches else 1)
        shuffled = context.rng.permutation(left[~in_order])
        # Only at a frequency that shares no factor with the period do all columns differ, so one such comes first.
        first = np.flatnonzero(np.gcd(shuffled, 2 * len(self.readings.places)) == 1)[:1]
        self.queue = np.concatenate((left[in_order], shuffled[first], np.delete(shuffled, first)))[:count]

    @property
    def _capacity(self) -> int:
        return max(tuning.MOST_NUMBERS // sum(self.readings.rows.shape), tuning.FEWEST_DIRECTIONS)
