"""What an estimate of the gradient is up against, and what it finds."""

from dataclasses import dataclass

from clarsta_core.rounds import Mask, Point, Vector
from clarsta_core.state import stored


@stored("accuracy", "deviation exact random steepness cliff")
@dataclass
class Accuracy:
    deviation: float  # of the noise in a value
    exact: bool  # that is no more than the rounding of float64
    random: bool  # a point's value differs from one reading to the next
    steepness: float  # the expected length of the projected gradient; 0 asks for the most accurate differences
    cliff: float  # a larger rise of f counts as a failure


@stored("gradient", "center slopes errors measured movable samples dimension readings whole thin")
@dataclass
class Gradient:
    """Slopes in units of the scale, 0 where nothing is known. With equalities, only slopes along them mean anything."""

    center: Point
    slopes: Vector
    errors: Vector  # from noise, and from what the subspace leaves out
    measured: Mask  # the variables whose own slope is known
    movable: Mask
    samples: int
    dimension: int  # of the subspace that was sampled
    readings: Vector  # of f at the centre, made for this gradient
    whole: bool = False  # every variable was sampled by itself
    thin: Mask | None = None  # rows across which the slope is only roughly known
