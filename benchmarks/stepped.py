"""Convex problems with half of the variables stepped, beside NOMAD: python -m benchmarks.stepped [--record] [N ...]

`--record` works out the exact optima, runs NOMAD (`pip install PyNomadBBO`), and stores both.
"""

import argparse
import json
import os
import time
from collections.abc import Iterable
from concurrent.futures import Executor
from multiprocessing import Pipe, Process
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.command import parse, process_pool
from benchmarks.figures import publish_rows
from benchmarks.problems.stepped import DIMENSIONS, SteppedProblem
from clarsta_core import Box, Linear, Optimizer, Parameters, Problem

RECORD = Path(__file__).with_name("recorded") / "stepped.json"
NUMBERS = range(12, 24)
ACCURACY = 1e-6
PEER_SECONDS = 20.0
COLUMNS = ("n", "optimum found", "after", "stopped after", "converged", "by NOMAD", "without models", "ours over its")


def is_optimal(value: float, optimum: float) -> bool:
    return value <= optimum + ACCURACY * max(abs(optimum), 1.0)


def ours(problem: SteppedProblem, optimum: float) -> tuple[int | None, int, str | None]:
    """The evaluations until the optimum and until the end, and the stop reason."""
    rows = [Linear([problem.row[0]], *problem.row[1:])] if problem.row else []
    stated = Problem(len(problem.x0), [Box(problem.lower, problem.upper), *rows], problem.x0, step=problem.step)
    optimizer, values, seen = Optimizer(stated, Parameters(seed=0)), [], set()
    while points := optimizer.ask():
        assert all(map(problem.is_feasible, points))
        seen |= {x.tobytes() for x in points}
        values += map(problem.objective, points)
        optimizer.tell(values[-len(points) :])
    assert len(seen) == len(values)
    reached = next((count for count, value in enumerate(values, 1) if is_optimal(value, optimum)), None)
    return reached, len(values), optimizer.stop_reason


def nomad(problem: SteppedProblem, optimum: float, has_models: bool, pipe: Connection) -> None:
    """In a process of its own. Points that break the row cost it nothing. It takes no equality."""
    import PyNomad

    unit, values, began = problem.upper / 10, [], time.process_time()

    def end(is_cut: bool) -> None:
        reached = len(values) if values and is_optimal(values[-1], optimum) else None
        pipe.send({"reached": reached, "evaluations": len(values), "is_cut": is_cut})
        os._exit(0)  # its own way to stop from Python crashes

    def evaluate(point: Any) -> int:
        x = unit * np.array([point.get_coord(index) for index in range(point.size())])
        excess = float(problem.row[0] @ x - problem.row[2] - 1e-9) if problem.row else -1.0
        point.setBBO(f"{problem.objective(x)!r} {excess!r}".encode())
        if excess <= 0:
            values.append(problem.objective(x))
            if is_optimal(values[-1], optimum) or len(values) == problem.budget:
                end(is_cut=False)
        if time.process_time() - began > PEER_SECONDS:
            end(is_cut=True)
        return 1

    kinds = " ".join("I" if step else "R" for step in problem.step)
    settings = ["BB_OUTPUT_TYPE OBJ PB", f"BB_INPUT_TYPE ( {kinds} )", "DISPLAY_DEGREE 0"]
    settings += (
        [] if has_models else ["QUAD_MODEL_SEARCH no", "DIRECTION_TYPE ORTHO 2N", "EVAL_QUEUE_SORT DIR_LAST_SUCCESS"]
    )
    bounds = [[side] * len(unit) for side in (-10.0, 10.0)]
    PyNomad.optimize(evaluate, np.rint(problem.x0 / unit).tolist(), *bounds, settings)
    end(is_cut=False)


def peer_run(problem: SteppedProblem, optimum: float, has_models: bool) -> dict[str, Any]:
    ours_end, its_end = Pipe(duplex=False)
    Process(target=nomad, args=(problem, optimum, has_models, its_end)).start()
    its_end.close()
    return ours_end.recv()


def record(dimensions: Iterable[int]) -> None:
    for problem in (SteppedProblem.draw(dimension, number) for dimension in dimensions for number in NUMBERS):
        entry: dict[str, Any] = {"optimum": problem.optimum}
        if not (problem.row and problem.row[1] == problem.row[2]):
            entry["nomad"] = peer_run(problem, problem.optimum, has_models=True)
            if entry["nomad"]["is_cut"]:
                entry["nomad_without_models"] = peer_run(problem, problem.optimum, has_models=False)
        records = (json.loads(RECORD.read_text()) if RECORD.exists() else {}) | {problem.name: entry}
        lines = (f" {json.dumps(name)}: {json.dumps(each)}" for name, each in records.items())
        RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def row(dimension: int, pool: Executor) -> tuple[object, ...]:
    """A miss counts as twice the budget; but one of NOMAD's that was cut short, as what it had spent."""
    problems, records = [SteppedProblem.draw(dimension, number) for number in NUMBERS], json.loads(RECORD.read_text())
    outcomes = pool.map(ours, problems, [records[problem.name]["optimum"] for problem in problems])
    runs, ratios, peers = [], [], []
    for problem, (reached, spent, reason) in zip(problems, outcomes, strict=True):
        entry, miss = records[problem.name], 2 * problem.budget
        runs.append((reached is not None, reached or miss, spent, reason == "converged"))
        if peer := entry.get("nomad_without_models") or entry.get("nomad"):
            peers.append((peer["reached"] is not None, "nomad_without_models" in entry))
            ratios.append((reached or miss) / (peer["reached"] or (peer["evaluations"] if peer["is_cut"] else miss)))
    solved, counts, totals, verdicts = np.transpose(runs)
    found, cut = np.sum(peers, axis=0)
    count, total, ratio = (np.exp(np.log(each).mean()) for each in (counts, totals, ratios))
    ours_cells = f"{solved.sum()} of {len(runs)}", f"{count:,.0f}", f"{total:,.0f}", verdicts.sum()
    return dimension, *ours_cells, f"{found} of {len(peers)}", cut, f"{ratio:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dimensions", nargs="*", type=int, default=DIMENSIONS)
    parser.add_argument("--record", action="store_true")
    arguments = parse(parser)
    if arguments.record:
        record(arguments.dimensions)
        return
    with process_pool() as pool:
        for dimension in arguments.dimensions:
            publish_rows("stepped", COLUMNS, [row(dimension, pool)], arguments.write)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
