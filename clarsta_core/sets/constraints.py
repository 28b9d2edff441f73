"""The sets that a user may state. In every vector, one number stands for a vector of that number."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from clarsta_core.rounds import Vector

Side = ArrayLike | Sequence[float | None] | None  # None, an infinity or a size of 1e20 and over is no limit


@dataclass(frozen=True, eq=False)
class Box:
    """lower ≤ x ≤ upper. Equal sides fix a variable."""

    lower: Side = None
    upper: Side = None


@dataclass(frozen=True, eq=False)
class Ball:
    """‖x − center‖₂ ≤ radius."""

    center: ArrayLike
    radius: float


@dataclass(frozen=True, eq=False)
class Halfspace:
    """normal · x ≤ offset."""

    normal: ArrayLike
    offset: float


@dataclass(frozen=True, eq=False)
class Linear:
    """lower ≤ matrix @ x ≤ upper, for a list of rows or a SciPy sparse array. Equal sides make an equality."""

    matrix: Any
    lower: Side = None
    upper: Side = None


@dataclass(frozen=True, eq=False)
class Projection:
    """A closed convex set, given by a function that returns its nearest point (in the Euclidean norm) to x."""

    project: Callable[[Vector], ArrayLike]


Constraint = Box | Ball | Halfspace | Linear | Projection
