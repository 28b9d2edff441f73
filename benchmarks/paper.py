"""Repeats the experiments of Chen, Hare and Wiebe with `classic`, in process: python -m benchmarks.paper

For each run it shows the value reached and the processor time spent outside the objective. Beside them stand NLopt's
COBYLA, run until it matches that value or meets a time cap, and a bare NumPy loop of the (1, 1) iteration.
"""

import argparse
import multiprocessing
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.problems import Problem, paper_problems
from clarsta_core import Optimizer, Parameters

SUBSPACES = ((1, 1), (3, 3), (3, 1))
LARGE_DIMENSION = 10_000  # there, only ChainRosenbrock is run, with (1, 1)
FEASIBLE = 1e-8
TURN = 500  # evaluations; `classic` and the bare loop take turns, so that a change in the machine's load meets both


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

    @property
    def microseconds(self) -> float:
        return 1e6 * self.outside / max(self.count, 1)


class BareLoop:
    """The (1, 1) iteration with nothing around it: no ask and tell, log, checks or feasibility flags."""

    def __init__(self, problem: Problem, seed: int) -> None:
        self.watch, self.project = Stopwatch(problem.objective), _closed_form_projection(problem)
        self.rng, self.x, self.value = np.random.default_rng(seed), problem.x0, problem.objective(problem.x0)
        self.radius = self.first_radius = 0.1 * max(np.abs(problem.x0).max(), 1)

    def run_to(self, count: int) -> None:
        objective, project, x, value, radius = self.watch, self.project, self.x, self.value, self.radius
        objective.resume()
        while objective.count < count:
            direction = self.rng.standard_normal(len(x))
            direction /= np.linalg.norm(direction)
            slope = (objective(x + radius * direction) - value) / radius
            downhill = -np.sign(slope) * direction
            criticality = abs(slope * (downhill @ (project(x + downhill) - x)))
            ratio = 0.0
            if radius <= 1e12 * criticality:
                trial = project(x + radius * downhill)
                trial_value = objective(trial)
                ratio = (value - trial_value) / (abs(slope) * radius)
                if trial_value < value:
                    x, value = trial, trial_value
            radius *= 0.5 if ratio < 0.1 else 2 if ratio > 0.7 else 1
            radius = radius if radius > 1e-20 else self.first_radius  # it is timed for as long as `classic` runs
        self.x, self.value, self.radius = x, value, radius


def _closed_form_projection(problem: Problem) -> Callable[[np.ndarray], np.ndarray]:
    if problem.ball:
        center, radius = problem.ball
        return lambda x: center + (x - center) * (radius / max(np.linalg.norm(x - center), radius))
    if problem.is_box:
        return lambda x: np.clip(x, problem.lower, problem.upper)
    normal, lower, upper = problem.matrix.toarray()[0], problem.row_lower[0], problem.row_upper[0]
    step = normal / (normal @ normal)
    return lambda x: x + (min(max(total := normal @ x, lower), upper) - total) * step


def run_classic(
    problem: Problem, subspace: tuple[int, int], budget: int, seed: int, rival: BareLoop | None
) -> tuple[float, Stopwatch]:
    """The value reached, and the time outside the objective, set-up included."""
    watch = Stopwatch(problem.objective)
    parameters = Parameters(
        method="classic",
        subspace_dimension=subspace[0],
        random_directions=subspace[1],
        max_evaluations=budget,
        seed=seed,
    )
    optimizer = Optimizer(problem.for_core(), parameters)
    while points := optimizer.ask():
        values = [watch(x) for x in points]
        if rival and watch.count >= rival.watch.count + TURN:
            rival.run_to(watch.count)
            watch.resume()
        optimizer.tell(values)
    assert optimizer.best is not None
    return optimizer.best.value, watch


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


def _cobyla_cell(trace: list[tuple[int, float, float]], target: float) -> str:
    if not trace:
        return "not run"
    count, value, seconds = next((entry for entry in trace if entry[1] <= target), trace[-1])
    if value <= target:
        return f"matched after {count:,}, {seconds:.1f} s"
    return f"{value:.4g} after {count:,}, {f'{seconds:.1f} s' if seconds < np.inf else 'then cut off in one step'}"


def report(dimension: int, position: int, options: argparse.Namespace) -> None:
    problem, large = paper_problems(dimension)[position], dimension >= LARGE_DIMENSION
    budget, rival = max(round(options.share * problem.budget), 1), BareLoop(problem, options.seed)
    runs = {
        subspace: run_classic(problem, subspace, budget, options.seed, rival if subspace == (1, 1) else None)
        for subspace in (SUBSPACES[:1] if large else SUBSPACES)
    }
    lowest = min(value for value, _ in runs.values())
    # COBYLA holds several n × n arrays.
    trace = [] if large or not options.cap else run_cobyla(dimension, position, lowest, options.cap)
    for subspace, (value, watch) in runs.items():
        floor = rival.watch.microseconds
        bare = f"{floor:.0f} µs, {watch.microseconds / floor:.1f} times" if subspace == (1, 1) and floor else ""
        cells = (problem.name, dimension, subspace, f"{value:.5g}", f"{watch.count:,}", f"{watch.outside:.1f} s")
        print("", *cells, f"{watch.microseconds:.0f} µs", bare, _cobyla_cell(trace, value), "", sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[100, 1000, LARGE_DIMENSION])
    parser.add_argument("--cap", type=float, default=5.0, help="COBYLA's seconds on each problem; 0 leaves it out")
    parser.add_argument("--share", type=float, default=1.0, help="the share of the 100 (n + 1) evaluations to spend")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    columns = ("problem", "n", "(p, p_rand)", "value", "evaluations", "own time", "each", "bare loop", "COBYLA")
    print("", *columns, "", sep=" | ")
    print("", *["---"] * len(columns), "", sep=" | ")
    with threadpool_limits(1):
        for dimension in options.dimensions:
            for position, problem in enumerate(paper_problems(dimension)):
                if dimension < LARGE_DIMENSION or problem.name == "rosenbrock-box":
                    report(dimension, position, options)


if __name__ == "__main__":
    main()
