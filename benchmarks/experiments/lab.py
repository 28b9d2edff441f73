"""Six batches of eight noisy experiments in five variables: python -m benchmarks.experiments.lab [--record] [NAME ...]

`--record` runs Optuna's GPSampler, which needs PyTorch, and stores its results.
"""

import argparse
import json
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.command import parse, process_pool, refuse_unknown
from benchmarks.experiments.problems import Experiment, draw
from benchmarks.figures import publish, table
from clarsta_core import Box, Optimizer, Parameters, Problem
from clarsta_core.rounds import Vector

VARIABLES, BATCHES, BATCH, SEEDS = 5, 6, 8, 20
RECORD = Path(__file__).parents[1] / "recorded" / "lab.json"
# The noise, as a share of the median gap in the box.
TUNED_ON = {"quadratic": 0.1, "bump": 0.03, "peak": 0.02, "few-matter": 0.08, "quartic-edge": 0.03, "valley": 0.003}
HELD_OUT = {"lorentzian": 0.05, "skewed-yield": 0.03, "bent": 0.01}
NOISE = TUNED_ON | HELD_OUT
SOLVERS = ("CLARSTA", "`GPSampler`", "its best point")


def lab(name: str, seed: int) -> tuple[Experiment, Callable[[Vector], float], float]:
    """The problem, a noisy reading of its yield, and the usual gap."""
    problem, rng = draw(name, VARIABLES, seed), np.random.default_rng(seed)
    usual = float(np.median([problem.gap(x) for x in problem.spread(rng, 200)]))
    return problem, lambda x: 90 - 60 * (problem.gap(x) / usual + NOISE[name] * rng.normal()), usual


def ours(name: str, seed: int) -> float:
    problem, read, usual = lab(name, seed)
    stated = Problem(VARIABLES, [Box(problem.lower, problem.upper)], direction="maximize")
    optimizer = Optimizer(stated, Parameters(parallelism=BATCH, seed=seed))
    while (left := BATCHES * BATCH - optimizer.evaluations) > 0:
        points = optimizer.ask()
        assert points is not None and len(points) <= left and len(points) % BATCH == 0
        optimizer.tell([read(x) for x in points])
    assert optimizer.recommended is not None
    return problem.gap(optimizer.recommended.x) / usual


def peer(name: str, seed: int) -> tuple[float, float]:
    """The gap at its best trial, and the least gap among its trials, which its user cannot know."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    warnings.simplefilter("ignore")
    problem, read, usual = lab(name, seed)
    study, gaps = optuna.create_study(sampler=optuna.samplers.GPSampler(seed=seed), direction="maximize"), []
    bounds = list(enumerate(zip(problem.lower, problem.upper, strict=True)))
    for _ in range(BATCHES):
        trials = [study.ask() for _ in range(BATCH)]
        points = [np.array([trial.suggest_float(f"x{i}", *sides) for i, sides in bounds]) for trial in trials]
        for trial, x in zip(trials, points, strict=True):
            study.tell(trial, read(x))
            gaps.append(problem.gap(x) / usual)
    return gaps[study.best_trial.number], min(gaps)


def recorded() -> dict[str, list[list[float]]]:
    return json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else {}


def record(name: str) -> None:
    runs = recorded() | {name: [[float(f"{gap:.4g}") for gap in peer(name, seed)] for seed in range(SEEDS)]}
    lines = [f"{json.dumps(each)}: {json.dumps(gaps)}" for each, gaps in runs.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def show(names: list[str], write: bool) -> None:
    with process_pool() as pool:
        gaps = {
            name: [[*pool.map(partial(ours, name), range(SEEDS))], *np.transpose(recorded()[name])] for name in names
        }
    rows = [
        (name, f"{NOISE[name]:.1%}", *(f"{np.mean(each):.2%} ({np.median(each):.2%})" for each in gaps[name]))
        for name in names
    ]
    print(table(("problem: mean gap (median)", "noise", *SOLVERS), rows), end="\n\n")
    summary = []
    for label, group in (("tuned on", TUNED_ON), ("not tuned on", HELD_OUT)):
        if means := [np.mean(gaps[name], axis=1) for name in names if name in group]:
            own, *others = np.transpose(means)
            cells = (f"{geometric_mean(other):.1%}, better on {np.sum(other < own)}" for other in others)
            summary.append((f"{len(own)} {label}", f"{geometric_mean(own):.2%}", *cells))
    publish("lab", table(("problems", *SOLVERS), summary), write)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(NOISE))
    parser.add_argument("--record", action="store_true")
    options = parse(parser, fixed=["names"])
    refuse_unknown(parser, options.names, NOISE)
    if not options.record:
        show(options.names, options.write)
        return
    for name in options.names:
        record(name)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
