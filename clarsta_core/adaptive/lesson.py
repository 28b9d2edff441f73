"""What a method that begins is told of the points that were evaluated before."""

from typing import NamedTuple

from clarsta_core.archive import Archive
from clarsta_core.rounds import Vector


class Lesson(NamedTuple):
    points: Archive
    first_value: float  # from which progress is counted
    hessian: Vector | None = None  # of a regression whose steps have paid, by the independent variables, up to a factor
    step: float = 0.0  # the length of the last of those, in units of the scale
    deviation: float = 0.0  # of the noise, if repeats have shown any
