"""One solver's run on one problem, and the files that keep the peers' runs."""

import json
import time
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.compare.solvers import Solver
from benchmarks.problems import ACCURACIES, Problem
from benchmarks.problems.meter import meter_for

RECORDED = Path(__file__).parents[1] / "recorded"
NOTICEABLE = 0.02


@dataclass
class Run:
    hits: list[int | None]
    evaluations: int = 0
    infeasible: int | None = None  # some records hold only the hits
    gap: float = np.nan  # NaN where the optimum is not known
    cut: bool = False  # it met the cap on CPU time, and might have gone further
    history: list[tuple[int, float]] = field(default_factory=list)  # evaluations and best value
    own_seconds: float = 0.0  # CPU time outside the objective; it depends on the machine, so it is never recorded
    rounds: list[int] = field(default_factory=list)  # their sizes, for our own methods

    def hits_towards(self, start: float, optimum: float) -> list[int | None]:
        """The hits for an optimum that was not known at the time of the run."""
        levels = [optimum + accuracy * (start - optimum) for accuracy in ACCURACIES]
        return [next((count for count, value in self.history if value <= level), None) for level in levels]


class _Enough(Exception):
    """Ends a solver from inside its objective, which is the one way that all of them allow."""


def run(solver: Solver, problem: Problem, noise: str = "exact", budget: int = 0, seconds: float = np.inf) -> Run:
    """Runs until the last accuracy, the end of the budget, or `seconds` of CPU time."""
    meter = meter_for(problem, noise)
    budget = budget or problem.budget
    began, in_objective, cut = time.process_time(), 0.0, False

    def objective(x: np.ndarray) -> Any:
        nonlocal in_objective, cut
        now = time.process_time()
        cut = now - began > seconds
        if cut:
            raise _Enough
        value = meter(x)
        in_objective += time.process_time() - now
        if meter.done or meter.count >= budget:
            raise _Enough
        return value

    with suppress(_Enough), warnings.catch_warnings(action="ignore"):
        solver(problem, objective)
    own_seconds = time.process_time() - began - in_objective
    return Run(meter.hits, meter.count, meter.infeasible, meter.gap, cut, meter.history, own_seconds)


class Records:
    """The peers' runs on one suite, by problem and solver, kept in `benchmarks/recorded/NAME.json`."""

    def __init__(self, name: str) -> None:
        self._path = RECORDED / f"{name}.json"
        self._runs: dict[str, dict] = json.loads(self._path.read_text()) if self._path.exists() else {}

    def of(self, problem: str) -> dict[str, Run]:
        return {solver: Run(**fields) for solver, fields in self._runs.get(problem, {}).items()}

    def add(self, problem: Problem, solver: str, found: Run) -> None:
        known = np.isfinite(found.gap)
        # Only `hits_towards` reads it, where neither the optimum nor the levels were known.
        history = [] if known or problem.levels else found.history
        self._runs.setdefault(problem.name, {})[solver] = {
            "hits": found.hits,
            **({"gap": float(f"{found.gap:.4g}")} if known else {}),
            "evaluations": found.evaluations,
            "infeasible": found.infeasible,
            "cut": found.cut,
            "history": _thinned(history, problem.objective(problem.x0)),
        }
        lines = (f'"{name}":{json.dumps(runs, separators=(",", ":"))}' for name, runs in sorted(self._runs.items()))
        self._path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def _thinned(history: list[tuple[int, float]], start: float) -> list[tuple[int, float]]:
    """Keeps the improvements that close a noticeable part of the way to the run's last value, and the last."""
    if not history:
        return []
    last = history[-1][1]
    kept, left = [], start - last
    for count, value in history[:-1]:
        if value - last < (1 - NOTICEABLE) * left and left > 1e-3 * ACCURACIES[-1] * (start - last):
            kept.append((count, value))
            left = value - last
    return [*kept, history[-1]]
