"""The points that were handed out and have no result yet."""

from dataclasses import dataclass, field

import numpy as np

from clarsta_core.fingerprints import Fingerprints, round_fingerprints
from clarsta_core.rounds import Indices, Round
from clarsta_core.state import stored

WAITING = -1  # for a worker


def _nothing() -> Indices:
    return np.empty(0, np.int64)


@stored("open_points", "points numbers began count")
@dataclass
class OpenPoints:
    """The oldest first."""

    points: Round | None = None
    numbers: Indices = field(default_factory=_nothing)
    began: Indices = field(default_factory=_nothing)  # how many results the run had when a worker took each
    count: int = 0  # of all that were ever handed out

    def __len__(self) -> int:
        return len(self.numbers)

    @property
    def fingerprints(self) -> Fingerprints:
        return round_fingerprints(self.points) if self.points else np.empty(0, np.int64)

    def ages(self, evaluations: int) -> Indices:
        """How many results have come since each was begun."""
        return np.where(self.began == WAITING, 0, evaluations - self.began)

    def note_all_begun(self, evaluations: int) -> None:
        """Of a long round, most points wait for a worker at first. When one asks for more, none does."""
        self.began = np.where(self.began == WAITING, evaluations, self.began)

    def add(self, new: Round) -> None:
        self.points = self.points.rebased(new.base).joined(new) if self.points else new
        self.numbers = np.append(self.numbers, self.count + np.arange(len(new)))
        self.began, self.count = np.append(self.began, np.full(len(new), WAITING)), self.count + len(new)

    def close(self, numbers: Indices) -> Round:
        """Gives these points, which are then no longer open."""
        assert self.points is not None
        positions = self.numbers.searchsorted(numbers)
        closed, kept = self.points.only(positions), np.delete(np.arange(len(self)), positions)
        self.points, self.numbers, self.began = self.points.only(kept) or None, self.numbers[kept], self.began[kept]
        return closed
