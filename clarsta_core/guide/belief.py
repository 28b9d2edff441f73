"""What the surrogate makes of a noisy problem. It outlasts the surrogate's lead."""

from dataclasses import dataclass
from typing import Self

from clarsta_core.guide import tuning
from clarsta_core.guide.seats import feasible_near
from clarsta_core.method import Context
from clarsta_core.rounds import Point
from clarsta_core.state import stored
from clarsta_core.surrogate import Landscape
from clarsta_core.surrogate.design import resolution


@stored("noisy_belief", "optimum deviation resolution")
@dataclass
class Belief:
    optimum: Point | None  # with its cost; None unless it is safely within the limits
    deviation: float  # of the noise there
    resolution: float  # points nearer than this, in units of the scale, cannot be told apart

    @classmethod
    def of(cls, context: Context, landscape: Landscape) -> Self:
        x, optimum = feasible_near(context, landscape.places(landscape.optimum)), None
        if x is not None and not landscape.would_fail(offsets := landscape.offsets(x)[None])[0]:
            is_safe = (landscape.excesses(offsets, tuning.SAFE_ERRORS) <= 0).all()
            optimum = Point(x, landscape.cost(offsets[0])) if is_safe else None
        deviation = landscape.value.deviation_at(landscape.optimum)
        return cls(optimum, deviation, resolution(context, landscape, deviation))

    def apart(self, context: Context) -> float:
        """The resolution by now."""
        return self.resolution * self._share_left(context)

    def better_of(self, context: Context, other: Point | None) -> Point | None:
        """Its optimum rests on more readings than a method's choice, so that has to be clearly better."""
        if self.optimum is None or self.has_faded(context):
            return other
        is_beaten = other and other.value < self.optimum.value - tuning.CLEARLY_BETTER * self.deviation
        return other if is_beaten else self.optimum

    def has_faded(self, context: Context) -> bool:
        """Noise may shrink with the value."""
        return self._share_left(context) < tuning.FADED_NOISE

    def _share_left(self, context: Context) -> float:
        if context.archive is None or not self.deviation > 0:
            return 0.0
        return min(context.archive.most_noise / self.deviation, 1.0)
