"""What the optimizer asks of a method, and what it gives it."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol, Self

import numpy as np

from clarsta_core.parameters import Settings
from clarsta_core.rounds import Point, Round, Vector
from clarsta_core.sets import Region

Verdict = Literal["converged", "unbounded"]


class Iteration(NamedTuple):
    """One line of a run's log. `ratio` is the actual decrease over the promised one, where a step was tried."""

    iteration: int
    evaluations: int
    value: float
    radius: float
    ratio: float | None
    criticality: float | None
    subspace_dimension: int
    outcome: str


@dataclass
class Context:
    """The part of a run that every method shares."""

    region: Region
    scale: Vector
    settings: Settings
    rng: np.random.Generator
    sign: float  # −1 to maximize: methods see only sign · value, which they minimize
    scale_is_guessed: bool  # so a method may correct it
    evaluations: int = 0
    iterations: int = 0
    finished: list[Iteration] = field(default_factory=list, metadata={"saved": False})

    @property
    def remaining(self) -> int:
        """Evaluations left in the budget. A longer round is allowed: its end waits for a larger budget."""
        return self.settings.max_evaluations - self.evaluations

    def end_iteration(
        self,
        value: float,
        radius: float,
        ratio: float | None,
        criticality: float | None,
        subspace_dimension: int,
        outcome: str,
    ) -> None:
        """Logs an iteration. `outcome` is "success", "failure" (the step did not pay) or "no_step"."""
        self.iterations += 1
        self.finished.append(
            Iteration(
                self.iterations,
                self.evaluations,
                self.sign * float(value),
                float(radius),
                _finite_or_none(ratio),
                _finite_or_none(criticality),
                int(subspace_dimension),
                outcome,
            )
        )


def _finite_or_none(number: float | None) -> float | None:
    return float(number) if number is not None and abs(number) < np.inf else None


class Method(Protocol):
    """A dataclass that holds a method's whole state; `propose` and `absorb` are called in turn.

    Points are in the user's coordinates. Values are to be minimized, lie within ±1e150, and are NaN where the
    evaluation failed. The region has at least one free dimension.
    """

    @classmethod
    def begin(cls, context: Context, start: Point) -> Self:
        """Starts from a feasible point whose value is known."""

    @property
    def incumbent(self) -> Point:
        """The feasible point that the method believes best, with its estimate of the value."""

    def propose(self, context: Context) -> Round | Verdict:
        """The next points, at least one; or the reason to stop."""

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        """Takes the values of the round that was proposed last."""

    def adopt(self, context: Context, better: Point) -> None:
        """Carries on from a better feasible point. Called between `absorb` and `propose`."""
