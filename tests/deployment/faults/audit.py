"""Holds what is stored against what the workers were told, and against runs that nothing disturbed."""

import math
from collections import defaultdict
from itertools import combinations

from tests.deployment.faults.runs import objective
from tests.deployment.faults.worker import LEASE_SECONDS
from tests.service.support import Run, ok

CLOCK_SLACK = 0.02  # seconds, between the database's clock and ours
OUTCOME = (
    "status",
    "stop_reason",
    "evaluations",
    "failed_evaluations",
    "iterations",
    "best",
    "recommended",
    "warnings",
)


def audit(api, ledger):
    """Gives the number of evaluations that it checked."""
    names = [spec["name"] for spec in ledger.sessions.values()]
    assert len(set(names)) == len(names), "one Idempotency-Key made two sessions"
    stored = {
        (session_id, point_id): item
        for session_id, spec in ledger.sessions.items()
        for point_id, item in _checked(Run(api, session_id), spec).items()
    }

    # A lost value would be asked for again, and the second report would hide the loss. So each bears a mark, and no
    # point may go out after its value was acknowledged.
    first_answered = {}
    for session_id, point_id, value, mark, answered_at in ledger.acknowledgements:
        item = stored[session_id, point_id]
        assert item["value"] == value, f"{item} was acknowledged as {value}"
        assert mark in (None, item["metadata"]["mark"]), f"{item} replaced the acknowledged report {mark}"
        first_answered[session_id, point_id] = min(answered_at, first_answered.get((session_id, point_id), answered_at))
    sightings = defaultdict(list)
    for each in ledger.sightings:
        sightings[each.session_id, each.point_id].append(each)
    for key, seen in sightings.items():
        # An asynchronous run may end without a point whose worker died.
        x = stored[key]["x"] if key in stored else seen[0].x
        assert all(each.x == x for each in seen), f"{key} stood for two points"
        assert all(each.asked_at < first_answered.get(key, math.inf) for each in seen), f"{key} was opened again"
        assert all(_are_apart(*pair) for pair in combinations(seen, 2)), f"{key} went to two workers at once"
        budget = ledger.sessions[key[0]]["parameters"]["max_evaluations"]
        assert key[1] <= budget, f"{key} is beyond the budget"
    return len(stored)


def _are_apart(first, second):
    """Whether one of the two leases can have ended before the other began."""
    span = max(first.answered_at - second.asked_at, second.answered_at - first.asked_at)
    return first.worker == second.worker or span > LEASE_SECONDS - CLOCK_SLACK


def _checked(run, spec):
    """The run's evaluations by id."""
    history = sorted(run.history(include_x=True), key=lambda item: item["id"])
    (_require_sound if spec["parameters"].get("asynchronous") else _require_as_if_undisturbed)(run, spec, history)
    return {item["id"]: item for item in history}


def _require_sound(run, spec, history):
    """An asynchronous run depends on the order of arrival, so it has no twin."""
    session, budget = run.get(), spec["parameters"]["max_evaluations"]
    assert all(item["value"] == objective(item["x"]) for item in history), f"{spec['name']} mixed its values up"
    assert session["best_value"] == min(item["value"] for item in history if item["value"] is not None)
    assert not any("internal error" in warning for warning in session["warnings"]), session["warnings"]
    ending = session["stop_reason"], session["evaluations"], session["evaluations"] + session["open_points"]
    assert ending == ("budget", len(history), budget), f"{spec['name']} ended otherwise: {ending}"


def _require_as_if_undisturbed(run, spec, history):
    """Equal to the same spec done in peace."""
    twin = Run(run.api, ok(run.api.post("/v1/sessions", json=spec), 201)["id"])
    expected = [(point_id, x, objective(x)) for point_id, x in twin.drive(objective).items()]
    assert [(item["id"], item["x"], item["value"]) for item in history] == expected, f"{spec['name']} went another way"
    assert run.all_of("/iterations") == twin.all_of("/iterations"), f"{spec['name']} has another log"
    outcomes = [[session[name] for name in OUTCOME] for session in (run.get(), twin.get())]
    assert outcomes[0] == outcomes[1], f"{spec['name']} ended otherwise: {outcomes}"
