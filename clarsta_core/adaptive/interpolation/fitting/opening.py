"""The first samples of a fit: one along each direction, as short as its noise and rounding allow.

They also show where the scale is far out. The very first is a whisper: it is so short that a fair change means noise.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from clarsta_core.adaptive.interpolation.fitting import tuning
from clarsta_core.adaptive.interpolation.geometry import either_side, opening_step
from clarsta_core.adaptive.interpolation.neighbourhood import Neighbourhood, Step
from clarsta_core.rounds import Vector
from clarsta_core.state import stored


class Lesson(NamedTuple):
    useless: list[int]  # positions in the round
    stretch: Vector  # a matrix for the axes of the trust region
    steepness: float  # the largest change of the residuals over a radius, after that


@stored("fit_opening", "unexplored whispers again tries shortest")
@dataclass
class Opening:
    """Offsets are in radii. Lengths are in usual steps, which are each variable's part of a radius."""

    unexplored: Vector  # projects on the directions that have yet to be sampled
    whispers: bool  # until the first round is in
    again: list[Vector] = field(default_factory=list)  # offsets to try in place of samples that were of no use
    tries: int = 0  # of those, so far
    shortest: float = np.inf  # of the lengths that samples were meant to have

    @property
    def is_over(self) -> bool:
        return not (self._directions_left or self.again)

    def steps(self, place_of_size: Callable[[float], Neighbourhood], length: float, most: int) -> list[Step]:
        again, self.again, self.shortest = self.again[:most], self.again[most:], min(self.shortest, length)
        steps = [either_side(place_of_size(float(np.linalg.norm(offset))), offset) for offset in again]
        while len(steps) < most and self._directions_left:
            size = self._usual * (tuning.WHISPER if self.whispers and not steps else length)
            step, self.unexplored = opening_step(place_of_size(size), self.unexplored)
            steps.append(step)
        return steps

    def take(self, offsets: Vector, changes: Vector, size: float, noise: float, length: float) -> Lesson:
        """`changes` of the residuals, their `size` and their `noise` are norms. Samples should have this `length`."""
        useless, stretch, steepest = [], np.eye(len(self.unexplored)), 0.0
        for position, (offset, change) in enumerate(zip(offsets, changes, strict=True)):
            taken = float(np.linalg.norm(offset)) / self._usual
            if not taken:
                continue
            if np.isnan(change):
                self._retry(-tuning.RETRY_LENGTH * offset)
            elif change > size + tuning.CLEAR_CHANGE * noise:
                self._retry(-max(tuning.OPENING_LENGTH * size / change, tuning.SHORTEST_RETRY) * offset)
                useless.append(position)
            elif self.whispers and not position and change < tuning.CLEAR_CHANGE * noise:
                self._retry(length / taken * offset)
                useless.append(position)
            elif change > tuning.HEARD * noise:
                steepness = change / (taken * size)
                proper = float(np.clip(steepness, tuning.FAINTEST_AXIS, tuning.STEEPEST_AXIS))
                stretch += (proper / steepness - 1) * np.outer(offset, offset) / (offset @ offset)
                steepest = max(steepest, proper * size / self._usual)
        self.whispers = False
        return Lesson(useless, stretch, steepest)

    def _retry(self, offset: Vector) -> None:
        if self.tries < tuning.OPENING_RETRIES * len(offset):
            self.again, self.tries = [*self.again, offset], self.tries + 1

    @property
    def _directions_left(self) -> int:
        return round(float(self.unexplored.trace()))

    @property
    def _usual(self) -> float:
        return len(self.unexplored) ** -0.5


def sample_length(variance: float, value: float) -> float:
    """It balances noise of this variance against curvature."""
    balanced = tuning.NOISY_LENGTH * (variance / value) ** (1 / 4)
    return min(max(balanced, tuning.OPENING_LENGTH), tuning.WIDEST_SAMPLE)
