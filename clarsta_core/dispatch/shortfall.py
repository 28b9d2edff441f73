"""What a round still lacks, held against the points that are out."""

from typing import NamedTuple, Self

import numpy as np

from clarsta_core.dispatch import tuning
from clarsta_core.fingerprints import Fingerprints, paired, round_fingerprints
from clarsta_core.gathering import Gathering
from clarsta_core.rounds import Indices


class Shortfall(NamedTuple):
    """Places in the round. All but the `optional` are of leading points."""

    unsent: Indices
    overdue: Indices  # and may go out once more
    lost: Indices
    optional: Indices  # and unsent

    @classmethod
    def of(cls, gathering: Gathering, out: Fingerprints, ages: Indices, patience: int, workers: int) -> Self:
        """A point is overdue once its age passes `patience`."""
        missing = gathering.missing
        wanted, is_leading = round_fingerprints(gathering.points.only(missing)), missing < gathering.quorum.leading
        is_unsent = paired(wanted, out) < 0
        is_late = is_leading & ~is_unsent & (paired(wanted, out[ages <= patience]) < 0)
        late = wanted[is_late, None]
        may_repeat = (late == out).sum(axis=1) < tuning.MOST_COPIES * (late == wanted).sum(axis=1)
        is_lost = ~may_repeat & ~(late == out[ages <= tuning.LOST * workers]).any(axis=1)
        return cls(
            missing[is_unsent & is_leading],
            missing[is_late][may_repeat],
            missing[is_late][is_lost],
            missing[is_unsent & ~is_leading],
        )

    def to_send(self, count: int) -> Indices:
        """All that the method waits for, and then others until there are `count`."""
        return np.concatenate((self.unsent, self.optional, self.overdue))[: max(count, len(self.unsent))]
