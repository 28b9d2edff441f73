"""Sizes examples/amplifier with ngspice, beside a plain Gauss-Newton script: python -m benchmarks.amplifier"""

import argparse
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.optimize import NonlinearConstraint, minimize

from benchmarks.command import parse, process_pool
from benchmarks.figures import publish, table
from clarsta.cli.files.layout import Layout
from clarsta.cli.program import Program
from clarsta_core import least_squares

EXAMPLE = Path(__file__).parents[1] / "examples" / "amplifier"
READS = [r"predictions=^\d+\s+\S+\s+(\S+)", r"current=supply = (\S+)"]
SPEC = tomllib.loads((EXAMPLE / "spec.toml").read_text())
NAMES = [variable["name"] for variable in SPEC["variables"]]
LOWER, UPPER, START = (np.array([each[field] for each in SPEC["variables"]]) for field in ("lower", "upper", "start"))
WANTED, MOST_CURRENT = np.array(SPEC["fit"]["observed"]), SPEC["outputs"][0]["upper"]
BUDGET, NEAR = 240, 1.05
STARTS = 4
GAINS = (20, 24, 27, 30)  # in dB; the example's curve has the last


class Done(Exception):
    pass


class Stage:
    """Simulates each point once, and notes the least error so far within the limit."""

    def __init__(self, wanted: np.ndarray, budget: float = np.inf, good_enough: float = 0.0) -> None:
        layout = Layout([EXAMPLE / "stage.cir"], [], None)
        command = ["ngspice", "-b", "stage.cir"]
        self._program = Program(command, NAMES, 60, len(WANTED), ["current"], layout=layout, reads=READS)
        self._wanted, self._budget, self._good_enough = wanted, budget, good_enough
        self._seen: dict[bytes, tuple[np.ndarray, float]] = {}
        self.least = [np.inf]

    def __call__(self, parts: np.ndarray) -> tuple[np.ndarray, float]:
        """The residuals and the current."""
        if parts.tobytes() not in self._seen:
            runs = len(self._seen)
            if runs >= self._budget or self.least[-1] <= self._good_enough:
                raise Done
            result = self._program(parts)
            residuals, current = result["predictions"] - self._wanted, result["outputs"]["current"]
            self._seen[parts.tobytes()] = residuals, current
            self.least.append(min(self.least[-1], residuals @ residuals if current <= MOST_CURRENT else np.inf))
        return self._seen[parts.tobytes()]


def clarsta(stage: Stage, start: np.ndarray) -> None:
    limit = NonlinearConstraint(lambda parts: stage(parts)[1], -np.inf, MOST_CURRENT)
    least_squares(lambda parts: stage(parts)[0], start, bounds=(LOWER, UPPER), log=True, constraints=limit, seed=1)


def gauss_newton(stage: Stage, start: np.ndarray) -> None:
    """In logarithms: forward differences, the limit linearized with 0.1% to spare, and Levenberg's damping."""

    def measure(u: np.ndarray) -> np.ndarray:
        residuals, current = stage(np.exp(u))
        return np.r_[residuals, np.log(current / MOST_CURRENT) + 1e-3]

    def merit(measured: np.ndarray) -> float:
        return np.log(measured[:-1] @ measured[:-1]) + 3 * max(measured[-1], 0)

    def model_step(here: np.ndarray, slopes: np.ndarray, bounds: np.ndarray, damping: float) -> np.ndarray:
        def error(step: np.ndarray) -> float:
            return np.mean((here + slopes @ step)[:-1] ** 2) + damping * step @ step

        limit = {"type": "ineq", "fun": lambda step: -here[-1] - slopes[-1] @ step}
        return minimize(error, np.zeros(len(bounds)), method="SLSQP", bounds=bounds, constraints=limit).x

    u, damping = np.log(start), 1.0
    while True:
        here = measure(u)
        slopes = np.transpose([measure(u + 1e-4 * axis) - here for axis in np.eye(len(u))]) / 1e-4
        bounds = (np.log([LOWER, UPPER]) - u).T
        while merit(measure(u + (step := model_step(here, slopes, bounds, damping)))) >= merit(here):
            damping *= 4
            if damping > 1e6:
                return
        u, damping = u + step, damping / 4


def least_error(wanted: np.ndarray) -> float:
    """By SLSQP from the example's start, with no budget."""
    stage = Stage(wanted)
    minimize(
        lambda u: np.log(np.sum(stage(np.exp(u))[0] ** 2)),
        np.log(START),
        method="SLSQP",
        bounds=np.log([LOWER, UPPER]).T,
        constraints={"type": "ineq", "fun": lambda u: np.log(MOST_CURRENT / stage(np.exp(u))[1]) - 1e-7},
        options={"eps": 1e-5, "ftol": 1e-7},
    )
    return stage.least[-1]


def runs_needed(solver: Callable[[Stage, np.ndarray], None], wanted: np.ndarray, start: np.ndarray, best: float) -> str:
    """Until the error is near the best."""
    stage = Stage(wanted, BUDGET, NEAR * best)
    with suppress(Done):
        solver(stage, start)
    return next((str(runs) for runs, error in enumerate(stage.least) if error <= NEAR * best), "–")


def row(gain: int) -> list[object]:
    # All but the first start have each part off by a factor of up to 3.
    factors = 3 ** np.random.default_rng(0).uniform(-1, 1, (STARTS - 1, len(START)))
    starts, wanted = [START, *np.clip(START * factors, LOWER, UPPER)], WANTED + gain - GAINS[-1]
    best = least_error(wanted)
    solvers = clarsta, gauss_newton
    return [gain, *(", ".join(runs_needed(solver, wanted, start, best) for start in starts) for solver in solvers)]


def main() -> None:
    options = parse(argparse.ArgumentParser(description=__doc__))
    with process_pool() as pool:
        publish("amplifier", table(("gain, dB", "CLARSTA", "Gauss–Newton"), pool.map(row, GAINS)), options.write)


if __name__ == "__main__":
    main()
