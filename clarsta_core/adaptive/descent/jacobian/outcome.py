"""How the work on a fit's residuals ended, and what it leaves to the work on their sum."""

from dataclasses import dataclass
from enum import IntEnum

from clarsta_core.derivatives import (
    Jacobian,
)
from clarsta_core.rounds import Point, Vector
from clarsta_core.state import stored


class Ending(IntEnum):
    """The numbers are stored."""

    GAVE_UP = 0  # as at a kink, or where the residuals' own curvature rules
    INAUDIBLE = 1  # a model of many points has long found nothing that stands out from the noise
    SETTLED = 2  # a fresh Jacobian promises nothing
    EXACT = 3  # only rounding is left of the residuals, and no sum of squares is under 0


@stored("fitted", "point ending jacobian deviation parabolas")
@dataclass
class Fitted:
    point: Point
    ending: int
    jacobian: Jacobian | None
    deviation: float  # of the value, from the rounding of the predictions
    parabolas: Vector | None = None  # two rows, as `Descent.parabolas` gives them
