"""Counts the evaluations that a solver spends on the way to each accuracy."""

from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.problems.fit import FitProblem, sum_of_squares
from benchmarks.problems.limits import LimitedProblem
from benchmarks.problems.problem import Problem

ACCURACIES = (1e-1, 1e-3, 1e-5)  # the share of f(x0) - f* that is left
NOISES = ("exact", "six-digits", "noisy")  # as computed; printed with %.6g; times 1 + 0.001 N(0, 1)
FEASIBILITY_TOLERANCE = 1e-8

Hits = Sequence[int | None]  # evaluations spent at each accuracy; None where it was not reached


class Meter:
    """An objective that records the progress of its noise-free value over feasible points."""

    def __init__(self, problem: Problem, noise: str = "exact") -> None:
        if noise not in NOISES:
            raise ValueError(f"noise must be one of {NOISES}, not {noise!r}")
        self.problem, self.noise = problem, noise
        self.start = self.best = problem.objective(problem.x0)
        self.count = self.infeasible = 0
        self.hits: list[int | None] = [None] * len(ACCURACIES)
        self.history: list[tuple[int, float]] = []  # the count and the value at each improvement
        self._rng = np.random.default_rng(5)

    @property
    def gap(self) -> float:
        return (self.best - self.problem.optimum) / (self.start - self.problem.optimum)

    @property
    def done(self) -> bool:
        return all(self.hits)

    def __call__(self, x: np.ndarray) -> float | np.ndarray:
        value = self.problem.objective(x)
        self._note(x, value)
        if self.noise == "six-digits":
            return _printed(value)
        return value * (1 + 1e-3 * self._rng.normal()) if self.noise == "noisy" else value

    def _note(self, x: np.ndarray, value: float, meets_limits: bool = True) -> None:
        self.count += 1
        feasible = self.problem.violation(x) <= FEASIBILITY_TOLERANCE
        self.infeasible += not feasible or self.problem.outside_bounds(x)
        if feasible and meets_limits and value < self.best:
            self.best = value
            self.history.append((self.count, value))
            for level, hit in enumerate(self.hits):
                if hit is None and self._is_at(level):
                    self.hits[level] = self.count

    def _is_at(self, level: int) -> bool:
        return self.best <= self.problem.levels[level] if self.problem.levels else self.gap <= ACCURACIES[level]


class FitMeter(Meter):
    """Gives a fit's residuals, and follows their sum of squares down to the problem's own levels."""

    problem: FitProblem

    def __call__(self, x: np.ndarray) -> np.ndarray:
        residuals = self.problem.residuals(x)
        self._note(x, sum_of_squares(residuals))
        noise = self.problem.noise
        return residuals * (1 + noise * self._rng.normal(size=len(residuals))) if noise else residuals


class LimitMeter(Meter):
    """Gives a value and outputs, and credits only points that meet the limits: printed outputs must do so exactly."""

    problem: LimitedProblem

    def __init__(self, problem: LimitedProblem, noise: str = "exact") -> None:
        if noise == "noisy":
            raise ValueError("outputs may be exact or printed to six digits, but not noisy")
        super().__init__(problem, noise)
        self.best = np.inf  # the start may break the limits

    @property
    def gap(self) -> float:
        """A start that breaks the limits may lie below the optimum."""
        return (self.best - self.problem.optimum) / abs(self.start - self.problem.optimum)

    def __call__(self, x: np.ndarray) -> tuple[float, np.ndarray]:
        problem = self.problem
        value, outputs = problem.objective(x), problem.outputs(x)
        if self.noise == "exact":
            self._note(x, value, (outputs <= problem.limits + problem.tolerance).all())
            return value, outputs
        outputs = np.array([_printed(output) for output in outputs])
        self._note(x, value, (outputs <= problem.limits).all())
        return _printed(value), outputs


def meter_for(problem: Problem, noise: str) -> Meter:
    if isinstance(problem, FitProblem):
        return FitMeter(problem)
    return LimitMeter(problem, noise) if isinstance(problem, LimitedProblem) else Meter(problem, noise)


def best_hits(runs: Iterable[Hits]) -> list[int | None]:
    """For each accuracy, the fewest evaluations that any of the runs needed."""
    return [min(filter(None, column), default=None) for column in zip(*runs, strict=True)]


def ratios(ours: Hits, theirs: Hits, budget: int) -> list[float]:
    """Our count over theirs, wherever either got there. A miss counts as twice the budget."""
    return [(a or 2 * budget) / (b or 2 * budget) for a, b in zip(ours, theirs, strict=True) if a or b]


def _printed(number: float) -> float:
    return float(f"{number:.6g}")
