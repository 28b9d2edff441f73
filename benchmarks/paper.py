"""Repeats the experiments of Chen, Hare and Wiebe with `classic`, in process: python -m benchmarks.paper

For each run it shows the value reached and the processor time spent outside the objective. Beside them stand the
default method, and NLopt's COBYLA, which runs until it matches `classic` or meets a time cap.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.command import parse
from benchmarks.figures import publish, table
from benchmarks.problems import Problem, paper_problems
from clarsta_core import Optimizer, Parameters

SUBSPACES = ((1, 1), (3, 3), (3, 1))
LARGE_DIMENSION = 10_000  # there, only ChainRosenbrock in its box is run, with (1, 1)
FEASIBLE = 1e-8
NOT_RUN = "not run"
COLUMNS = ("problem", "start", *map(str, SUBSPACES), "COBYLA", "`adaptive`")


@dataclass
class Stopwatch:
    """An objective that keeps count of its calls, and of the processor time spent between them."""

    objective: Callable[[np.ndarray], float]
    count: int = 0
    outside: float = 0.0
    _since: float = field(default_factory=time.thread_time)

    def resume(self) -> None:
        self._since = time.thread_time()

    def __call__(self, x: np.ndarray) -> float:
        self.outside += time.thread_time() - self._since
        self.count += 1
        value = self.objective(x)
        self.resume()
        return value


def run_ours(problem: Problem, **parameters: Any) -> tuple[float, float]:
    """The value reached, and the time outside the objective, set-up included."""
    watch = Stopwatch(problem.objective)
    optimizer = Optimizer(problem.for_core(), Parameters(**parameters))
    while points := optimizer.ask():
        optimizer.tell([watch(x) for x in points])
    assert optimizer.best is not None
    return optimizer.best.value, watch.outside


def run_cobyla(dimension: int, position: int, target: float, seconds: float) -> list[tuple[int, float, float]]:
    """The count, the best feasible value and the time outside the objective, after each evaluation.

    It runs in a process of its own, because one iteration at n = 1000 can outlast the cap many times.
    """
    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.Process(target=_cobyla, args=(dimension, position, target, seconds, sender))
    process.start()
    sender.close()
    trace = []
    try:
        while receiver.poll(5 + 2 * seconds):
            trace.append(receiver.recv())
        trace += [(count, value, np.inf) for count, value, _ in trace[-1:]]  # it is still inside one iteration
    except EOFError:
        pass
    process.kill()
    process.join()
    return trace


def _cobyla(dimension: int, position: int, target: float, seconds: float, sender: Connection) -> None:
    import nlopt

    problem = paper_problems(dimension)[position]
    watch, best = Stopwatch(problem.objective), np.inf
    solver = nlopt.opt(nlopt.LN_COBYLA, dimension)

    def objective(x: np.ndarray, _gradient: np.ndarray) -> float:
        nonlocal best
        value = watch(x)
        if value < best and problem.violation(x) <= FEASIBLE:
            best = value
        sender.send((watch.count, best, watch.outside))
        if best <= target or watch.outside > seconds:
            solver.force_stop()
        watch.resume()
        return value

    solver.set_min_objective(objective)
    solver.set_lower_bounds(problem.lower)
    solver.set_upper_bounds(problem.upper)
    if ball := problem.ball:
        solver.add_inequality_constraint(lambda x, _: float(np.linalg.norm(x - ball[0]) - ball[1]))
    for row, lower, upper in zip(problem.matrix.toarray(), problem.row_lower, problem.row_upper, strict=True):
        for normal, side in ((row, upper), (-row, -lower)):
            if np.isfinite(side):
                solver.add_inequality_constraint(lambda x, _, normal=normal, side=side: float(normal @ x - side))
    solver.set_initial_step(0.1 * max(np.abs(problem.x0).max(), 1))
    solver.set_maxeval(problem.budget)
    try:
        solver.optimize(problem.x0)
    except (nlopt.ForcedStop, nlopt.RoundoffLimited):
        return


def _cobyla_cell(trace: list[tuple[int, float, float]]) -> str:
    if not trace:
        return NOT_RUN
    count, value, seconds = trace[-1]
    return f"{value:.4g} after {count:,}" + ("" if seconds < np.inf else ", then cut off in one step")


def row(problem: Problem, position: int, options: argparse.Namespace) -> list[str]:
    shared = {"max_evaluations": max(round(options.share * problem.budget), 1), "seed": options.seed}
    is_large = problem.dimension >= LARGE_DIMENSION
    runs = [
        run_ours(problem, method="classic", subspace_dimension=size, random_directions=fresh, **shared)
        for size, fresh in (SUBSPACES[:1] if is_large else SUBSPACES)
    ]
    cells = [problem.name, f"{problem.objective(problem.x0):.4g}", *map(_cell, runs)]
    if is_large:  # COBYLA holds several n × n arrays
        return cells + [NOT_RUN] * (len(COLUMNS) - len(cells))
    trace = run_cobyla(problem.dimension, position, min(runs)[0], options.cap) if options.cap else []
    return [*cells, _cobyla_cell(trace), _cell(run_ours(problem, **shared))]


def _cell(run: tuple[float, float]) -> str:
    value, seconds = run
    return f"{value:.{5 if value >= 1 else 2}g} in {seconds:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--dimension", type=int, default=100, help="the paper also has 1000 and 10000")
    parser.add_argument("--cap", type=float, default=5.0, help="COBYLA's seconds on each problem; 0 leaves it out")
    parser.add_argument("--share", type=float, default=1.0, help="the share of the 100 (n + 1) evaluations to spend")
    parser.add_argument("--seed", type=int, default=1)
    options = parse(parser, fixed=["dimension", "cap", "share", "seed"])
    problems = paper_problems(options.dimension)[: 1 if options.dimension >= LARGE_DIMENSION else None]
    with threadpool_limits(1):
        rows = [row(problem, position, options) for position, problem in enumerate(problems)]
    publish("paper", table(COLUMNS, rows), options.write)


if __name__ == "__main__":
    main()
