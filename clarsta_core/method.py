"""What the optimizer asks of a method, and what it gives it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Protocol

import numpy as np

from clarsta_core.archive import Archive
from clarsta_core.derivatives import (
    Derivatives,
)
from clarsta_core.findings import Finding
from clarsta_core.fits import Misfit
from clarsta_core.outcomes import Ranking
from clarsta_core.outputs import Outputs
from clarsta_core.parameters import Settings
from clarsta_core.rounds import Point, Quorum, Round, Vector
from clarsta_core.sets import Region
from clarsta_core.sets.grid import Grid
from clarsta_core.state import UNSAVED, stored
from clarsta_core.tuning import ROUND_POINTS, ROUND_PREDICTIONS

Verdict = Literal["converged", "unbounded"]

LARGEST_COST = 1e150  # methods square differences of values; beyond this they would overflow
LARGEST_RESIDUAL = LARGEST_COST**0.5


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


@stored(
    "context",
    "region scale settings rng ranking scale_is_guessed misfit outputs grid archive",
    "best evaluations iterations findings",
)
@dataclass
class Context:
    """The part of a run that every method shares."""

    region: Region
    scale: Vector
    settings: Settings
    rng: np.random.Generator
    ranking: Ranking
    scale_is_guessed: bool  # so a method may correct it
    misfit: Misfit | None = None
    outputs: Outputs | None = None
    grid: Grid | None = None  # if any variable has a step
    archive: Archive | None = None  # None until something needs one
    best: Point | None = None  # as the user reported it; until a point meets the outputs' limits, the nearest miss
    evaluations: int = 0
    iterations: int = 0
    findings: list[Finding] = field(default_factory=list)
    finished: list[Iteration] = field(default_factory=list, metadata=UNSAVED)
    # For one of many searches in a fit. Its `best` has the run's best predictions, which serve only for their digits.
    best_residuals: Vector | None = field(default=None, metadata=UNSAVED)

    @property
    def remaining(self) -> int:
        """Evaluations left in the budget. A longer round is allowed: its end waits for a larger budget."""
        return self.settings.max_evaluations - self.evaluations

    @property
    def may_rescale(self) -> bool:
        """A user's projection works in one norm only, so there the scale stays uniform."""
        return self.scale_is_guessed and self.region.projection is None

    @cached_property
    def limits(self) -> Outputs | None:
        """The outputs, if any has a limit. Else a method never hears of them."""
        return self.outputs if self.outputs and self.outputs.limited.any() else None

    @property
    def squares(self) -> Misfit | None:
        """The fit, if a method's single values are its sums of squares. Under limits they are merits."""
        return None if self.limits else self.misfit

    @property
    def round_size(self) -> int:
        """The most points for a round of samples. It keeps a round, and its predictions, small enough to hold."""
        most = ROUND_POINTS if self.misfit is None else min(ROUND_POINTS, ROUND_PREDICTIONS // self.misfit.size)
        return max(most, self.settings.parallelism)

    def with_quorum(self, points: Round, quorum: Quorum) -> Round:
        """Other runs wait for every point in any case, and store nothing for it."""
        return replace(points, quorum=quorum) if self.settings.asynchronous else points

    def is_feasible(self, x: Vector) -> bool:
        return self.region.contains(x) and (self.grid is None or self.grid.holds(x))

    def distance(self, x: Vector, other: Vector) -> float:
        """In units of the scale."""
        return float(np.linalg.norm((x - other) / self.scale))

    def residuals_at(self, x: Vector) -> Vector | None:
        """Of a fit, if x is the best point."""
        if self.misfit and self.best and self.best.predictions is not None and np.array_equal(x, self.best.x):
            if self.best_residuals is not None:
                return self.best_residuals
            return np.clip(self.misfit.residuals(self.best.predictions), -LARGEST_RESIDUAL, LARGEST_RESIDUAL)
        return None

    def violation(self, outputs: Vector | None) -> float:
        return 0.0 if self.limits is None or outputs is None else self.limits.violation(outputs)

    @cached_property
    def least_violation(self) -> float:
        """That of `best`."""
        return self.violation(self.best.outputs) if self.best else 0.0

    @property
    def least_cost(self) -> float:
        """That of `best`, as a method sees it."""
        assert self.best is not None
        return min(max(self.ranking.cost(self.best.value), -LARGEST_COST), LARGEST_COST)

    def take_best(self, best: Point | None) -> None:
        self.best = best
        vars(self).pop("least_violation", None)

    def remember(self, points: Archive) -> None:
        earlier = points.only(np.arange(0)) if self.archive is None else self.archive
        self.archive = earlier.joined(points, self.best.x if self.best else points.x[0], self.scale)

    def forget(self) -> None:
        self.archive = None

    def count(self, evaluations: int) -> None:
        """Books the values that have just come. The log starts anew with them."""
        self.evaluations += evaluations
        self.finished = []

    @contextmanager
    def within(self, region: Region) -> Iterator[None]:
        """For a method inside a method, which works in a part of the set."""
        whole, self.region = self.region, region
        try:
            yield
        finally:
            self.region = whole

    @contextmanager
    def at_width(self, workers: int) -> Iterator[None]:
        """An asynchronous run plans for as many workers as it has."""
        stated, self.settings.parallelism = self.settings.parallelism, workers
        try:
            yield
        finally:
            self.settings.parallelism = stated

    def rescale(self, scale: Vector) -> None:
        self.scale = scale

    def report(self, findings: list[Finding]) -> None:
        """They replace the earlier ones."""
        self.findings = findings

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
        if self.limits and self.best:  # an iterate may break them, and its merit is no value of the user's
            value = self.ranking.cost(self.best.value)
        self.finished.append(
            Iteration(
                self.iterations,
                self.evaluations,
                self.ranking.value(float(value)),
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
    """A stored dataclass that holds a method's whole state; `propose` and `absorb` are called in turn.

    Points are in the coordinates of `Variables`. Values are costs: they are to be minimized, lie within ±1e150, and are
    NaN where the evaluation failed. The region has at least one free dimension.
    """

    @property
    def recommended(self) -> Point | None:
        """The point that the method believes best, with its estimated value; None to go by the best reading."""

    def derivatives(self, context: Context) -> list[Derivatives]:
        """Those that it knows near the best point, the newest first. Asking changes nothing."""

    def propose(self, context: Context) -> Round | Verdict:
        """The next points, at least one; or the reason to stop."""

    def absorb(self, context: Context, points: Round, values: Vector) -> None:
        """Takes the values of the round that was proposed last; if that had a `Quorum`, of the part that has come."""

    def adopt(self, context: Context, better: Point) -> None:
        """Carries on from a better feasible point. Called between `absorb` and `propose`."""
