"""Saved optimizers: what each is made of, and a collection of them that holds every part that a release can save."""

import io
import json
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from clarsta.sessions.named_form import in_vectors
from clarsta.sessions.problems import problem_of
from clarsta.settings import Settings
from clarsta_core import Fit, Optimizer, Parameters, Projection
from tests.upgrade.archive import PHASES
from tests.upgrade.scenarios import SCENARIOS

LAYOUTS = Path(__file__).with_name("layouts")
NOTES = "notes.json"
WELL_UNDER_WAY = 40  # rounds


def manifest_of(arrays):
    return json.loads(arrays["manifest"].tobytes())


def parts_of(arrays):
    """Each kind of record or array in a state, as (the record that holds it, the field, its kind)."""

    def walk(holder, field, node):
        if isinstance(node, list):
            return {part for item in node for part in walk(holder, field, item)}
        if not (isinstance(node, dict) and "@" in node):
            return set()
        return {(holder, field, node["@"])}.union(*(walk(node["@"], name, item) for name, item in node.items()))

    return walk("", "", manifest_of(arrays)["root"])


def records_of(arrays):
    return {kind for *_, kind in parts_of(arrays)}


def layout_of(format_number):
    """The records of a format, each with its fields."""
    return json.loads((LAYOUTS / f"{format_number}.json").read_text())


def optimizer_for(scenario):
    spec = scenario.spec()
    problem = problem_of(in_vectors(spec), Settings())
    if scenario.projection:
        problem = replace(problem, constraints=[Projection(scenario.projection)])
    if scenario.fit:
        problem = replace(problem, fit=Fit(**scenario.fit))
    return Optimizer(problem, Parameters(**spec["parameters"]))


def solve(optimizer, objective, rounds=np.inf):
    """Runs to the end, or for so many rounds. Gives the points of each round. A pair is a result with its outputs."""
    seen = []
    while len(seen) < rounds and (points := optimizer.ask()):
        seen.append(list(points))
        results = [objective(x) for x in points]
        results = list(zip(*results, strict=True)) if isinstance(results[0], tuple) else [results]
        if optimizer.parameters.asynchronous:  # every third comes, and its worker asks again
            optimizer.tell_some(optimizer.open_numbers[::3], *(each[::3] for each in results))
            optimizer.ask_more(max(optimizer.parameters.parallelism - len(optimizer.open_numbers), 0))
        else:
            optimizer.tell(*results)
    return seen


def last_value(scenario, optimizer):
    point = optimizer.recommended or optimizer.best or optimizer.closest
    return scenario.exact_value(point.x) if point else np.inf


@cache
def goal_of(name):
    """The value that lies 99% of the way from a new run's first to its last."""
    scenario = SCENARIOS[name]
    new = optimizer_for(scenario)
    solve(new, scenario.objective(), rounds=1 if scenario.exact_value(new.x0) else 10)
    first = scenario.exact_value((new.best or new.closest).x)
    solve(new, scenario.objective())
    last = last_value(scenario, new)
    return last + 0.01 * abs(first - last)


def moments(also_after=(), most_rounds=np.inf):
    """Yields the scenario, the rounds so far and the optimizer, whenever that holds a part that none before it did."""
    seen = set()
    for name, scenario in SCENARIOS.items():
        optimizer, objective, rounds = optimizer_for(scenario), scenario.objective(), 0
        while rounds < most_rounds and optimizer.ask():
            parts = parts_of(optimizer.to_arrays())
            if not parts <= seen or rounds in also_after:
                seen |= parts
                yield name, rounds, optimizer
            rounds += len(solve(optimizer, objective, rounds=1))


def outside_acts():
    """Yields the same for optimizers on which the caller has acted, and which have yet to take that in."""
    name, rounds = "few variables matter", 12
    scenario = SCENARIOS[name]
    objective = scenario.objective()

    def offer(optimizer):
        x = np.full(scenario.dimension, 0.9)
        optimizer.add_point(x, objective(x))

    def restart(optimizer):
        optimizer.restart(optimizer.best)

    def fail_until_checked(optimizer):
        while not np.array_equal(list(optimizer.ask()), [optimizer.best.x]):
            optimizer.tell([None] * len(optimizer.ask()))

    def end_the_budget_in_mid_round(optimizer):
        optimizer.set_budget(optimizer.evaluations)
        while True:
            optimizer.set_budget(optimizer.evaluations + 1)
            solve(optimizer, objective, rounds=1)
            if any(array.size for path, array in optimizer.to_arrays().items() if path.endswith("told")):
                return

    def converge(optimizer):
        solve(optimizer, objective)

    for act in (offer, restart, fail_until_checked, end_the_budget_in_mid_round, converge):
        optimizer = optimizer_for(scenario)
        solve(optimizer, objective, rounds)
        act(optimizer)
        yield name, act.__name__.replace("_", " "), optimizer


def shown_by(optimizer):
    """What a caller can read without moving the optimizer on."""
    points = {name: getattr(optimizer, name) for name in ("best", "closest", "recommended")}
    return {name: point and [point.value, *point.x.tolist()] for name, point in points.items()} | {
        "evaluations": optimizer.evaluations,
        "iterations": optimizer.iterations,
        "parameters": optimizer.parameters.as_dict(),
        "warnings": optimizer.warnings,
        "x0": optimizer.x0.tolist(),
        "scale": optimizer.scale.tolist(),
    }


def write_states(folder):
    """Each state is a file of `numpy.savez`, as a user would keep it."""
    notes, path = {}, folder / "states.zip"
    with zipfile.ZipFile(path, "x", zipfile.ZIP_DEFLATED) as archive:
        for found, is_open in ((moments(also_after=[WELL_UNDER_WAY]), True), (outside_acts(), False)):
            for scenario, moment, optimizer in found:
                name, file = f"{scenario}, {moment}", io.BytesIO()
                np.savez(file, **optimizer.to_arrays())
                archive.writestr(f"{name}.npz", file.getvalue())
                open_round = [x.tolist() for x in optimizer.ask()] if is_open else None
                shown, goal = shown_by(optimizer), goal_of(scenario)
                notes[name] = {"scenario": scenario, "shown": shown, "open_round": open_round, "goal": goal}
        archive.writestr(NOTES, json.dumps(notes))


def stored_states(release):
    """By name: the arrays, and the notes on them."""
    with zipfile.ZipFile(PHASES / release / "states.zip") as archive:
        return {
            name: (dict(np.load(io.BytesIO(archive.read(f"{name}.npz")), allow_pickle=False)), notes)
            for name, notes in json.loads(archive.read(NOTES)).items()
        }
