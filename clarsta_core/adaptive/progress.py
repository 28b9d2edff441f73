"""Judges each iteration: whether it gained anything, what to try when it did not, and when to give up."""

import math
from dataclasses import dataclass
from enum import IntEnum

from clarsta_core.method import Context

NEGLIGIBLE = 1e-13  # of all that has been gained; even slow convergence then leaves about 1e-10 of it
SHORT = 1e-4  # a longer step is never negligible: the start's value may have been a huge penalty
SIGNIFICANT = 3.0  # a gain counts from this many times the noise
ROUNDED_PATIENCE = 3  # iterations in a row whose gains rounding hides
NOISY_PATIENCE = 25  # the same for random noise, which damped steps go on averaging out,
NOISY_EFFORT = 50  # and with it, evaluations for each variable: iterations on a small subspace are cheap
NOISY_REVIEW = 5  # every so many of those iterations measure all variables
CLIFF = 1e7  # a rise this many times the size of f, or of its fall, is a penalty that stands for a failure
MOST_KINKS = 4  # in a row without a gain; more helped no further
KINK_PROMISE = 1e-10  # of all that has been gained; a step that promised less more likely failed from rounding
RUNAWAY, FAR = 5, 1e10  # a path of this many longest steps, each at least this far, has no end


class Setback(IntEnum):
    """What is tried after each further iteration in a row without a gain."""

    NONE = 0
    MEASURE_ALL = 1  # a variable that was left out may matter
    DOUBT_SLOPES = 2  # look at the noise again, and sample both sides
    DOUBT_MODEL = 3  # forget the curvature
    STALLED = 4


@dataclass
class Progress:
    first_value: float
    mark: float  # the value at the last gain that counted
    marked_at: int  # the evaluations spent by then
    setback: int = Setback.NONE
    unseen: int = 0  # iterations since then that moved on trust
    misled: bool = False  # the last step failed though its model promised a gain, as at a kink
    kinks: int = 0  # looked past since the last gain
    damping: float = 1.0
    travelled: float = 0.0

    def cliff(self, value: float) -> float:
        """The rise from `value` that counts as a failure."""
        return CLIFF * (abs(value) + abs(self.first_value - value)) or math.inf

    def has_run_away(self, context: Context) -> bool:
        return self.travelled > RUNAWAY * max(context.settings.max_radius, FAR)

    def counts(self, value: float, moved: float, noise: float) -> bool:
        """Whether reaching `value`, by a step of length `moved`, is a gain worth going on for."""
        return self.mark - value > max(SIGNIFICANT * noise, self.negligible(value, moved))

    def negligible(self, value: float, moved: float) -> float:
        return NEGLIGIBLE * (self.first_value - value) if moved < SHORT else 0.0

    def may_look_past_kink(self, promised: float) -> bool:
        return self.kinks < MOST_KINKS and 0 < KINK_PROMISE * (self.first_value - self.mark) < promised

    def withhold_verdict(self) -> None:
        """After a partial gradient, as when the budget allows no more: that cannot show that there is no descent."""
        self.setback = min(self.setback, Setback.DOUBT_MODEL)

    def note_gain(self, context: Context, value: float, moved: float) -> None:
        self.mark, self.marked_at, self.setback, self.unseen = value, context.evaluations, Setback.NONE, 0
        self.kinks, self.damping = 0, max(self.damping / 2, 1.0)
        self.travelled += moved

    def note_unseen(self, context: Context, turned_back: bool, random: bool) -> None:
        """After a step too small to show in the values. Steps that undo one another are noise (Kesten's rule)."""
        self.unseen += 1
        self.damping = self.damping + 1 if turned_back else max(self.damping - 0.5, 1.0)
        effort = (context.evaluations - self.marked_at) / context.region.free_dimension
        if not random:
            self.setback += self.unseen >= ROUNDED_PATIENCE
        elif self.unseen >= NOISY_PATIENCE and effort >= NOISY_EFFORT:
            self.setback = Setback.STALLED
        else:
            self.setback = Setback.NONE if self.unseen % NOISY_REVIEW else Setback.MEASURE_ALL

    def note_failure(self, context: Context, whole: bool, promised_nothing: bool, random: bool) -> None:
        self.misled = not promised_nothing
        first_remedy = Setback.DOUBT_SLOPES if whole else Setback.MEASURE_ALL
        if random:  # a failure may be bad luck, so the remedies are tried in turn until patience ends
            remedy = max(self.setback % Setback.DOUBT_MODEL + 1, first_remedy)
            self.note_unseen(context, True, random)
            self.setback = max(self.setback, remedy)
        elif promised_nothing and self.setback >= Setback.DOUBT_SLOPES:
            self.setback = Setback.STALLED
        else:
            self.setback = max(self.setback + 1, first_remedy)
