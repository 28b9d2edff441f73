"""A round of trial points: the model's steps, and the points that serve the model itself."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from clarsta_core.adaptive.interpolation import tuning
from clarsta_core.adaptive.interpolation.model import LocalModel
from clarsta_core.adaptive.interpolation.neighbourhood import Step
from clarsta_core.adaptive.phase import Phase
from clarsta_core.method import Context
from clarsta_core.rounds import OTHER_ROUND, Quorum, Round, Vector
from clarsta_core.state import UNSAVED, stored


@stored("trials", "promises lengths")
@dataclass
class Trials(Phase[tuple[Round, Vector]]):
    """One round. It starts with a step for each promised decrease; its other points serve the model."""

    promises: Vector
    lengths: Vector
    # The optimizer stores the open round itself, and gives it back with the values.
    _points: Round | None = field(default=None, metadata=UNSAVED)
    _values: Vector | None = field(default=None, metadata=UNSAVED)

    @classmethod
    def of(cls, center: Vector, steps: list[Step], others: list[Step], model: LocalModel | None = None) -> Self:
        """`steps` are those that `model` promises a decrease for."""
        promises = [model.decrease(step.offset) for step in steps] if model else []
        lengths = [step.length for step in steps]
        # Steps that end in the same corner of the set would be the same point. Those with a promise all differ.
        points = list({step.x.tobytes(): step.x for step in steps + others}.values())
        return cls(np.array(promises), np.array(lengths), Round.of_points(center, points))

    def allow_to_end_early(self, workers: int) -> None:
        """With some of its steps or, where it has none, of its other points. Late ones serve the model as well."""
        assert self._points is not None
        quorum = Quorum.of_trials(len(self.promises) or len(self._points))
        quorum = replace(quorum, in_all=int(tuning.ARRIVALS_AWAITED * workers), welcomes_others=True)
        self._points = replace(self._points, quorum=quorum)

    @property
    def done(self) -> bool:
        return self._values is not None

    @property
    def result(self) -> tuple[Round, Vector]:
        assert self._points is not None and self._values is not None
        return self._points, self._values

    def propose(self, context: Context) -> Round | None:
        return self._points

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        self._points, self._values, places = points, values, points.proposed_places
        steps = places[(places != OTHER_ROUND) & (places < len(self.promises))]
        self.promises, self.lengths = self.promises[steps], self.lengths[steps]

    def to_judge_by(self, gains: Vector) -> tuple[float, float, float]:
        """The gain, promise and length of the step that gained most; of the shortest, if none gained."""
        gains = np.where(np.isnan(gains), -np.inf, gains)[: len(self.promises)]
        best = int(np.argmax(gains)) if gains.max() > 0 else int(np.argmin(self.lengths))
        return gains[best], self.promises[best], self.lengths[best]
