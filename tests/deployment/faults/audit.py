"""Holds what is stored against what the workers were told, and against runs that nothing disturbed."""

from tests.deployment.faults.runs import objective
from tests.service.support import Run, ok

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
        for point_id, item in _as_if_undisturbed(Run(api, session_id), spec).items()
    }

    # A lost value would be asked for again, and the second report would hide the loss. So each bears a mark, and no
    # point may go out after its value was acknowledged.
    first_answered = {}
    for session_id, point_id, value, mark, answered_at in ledger.acknowledgements:
        item = stored[session_id, point_id]
        assert item["value"] == value, f"{item} was acknowledged as {value}"
        assert mark in (None, item["metadata"]["mark"]), f"{item} replaced the acknowledged report {mark}"
        first_answered[session_id, point_id] = min(answered_at, first_answered.get((session_id, point_id), answered_at))
    for session_id, point_id, x, asked_at in ledger.sightings:
        assert stored[session_id, point_id]["x"] == x, f"id {point_id} of {session_id} stood for two points"
        assert asked_at < first_answered[session_id, point_id], f"point {point_id} of {session_id} was opened again"
    return len(stored)


def _as_if_undisturbed(run, spec):
    """The run's evaluations by id, once they have proved equal to those of the same spec done in peace."""
    twin = Run(run.api, ok(run.api.post("/v1/sessions", json=spec), 201)["id"])
    expected = [(point_id, x, objective(x)) for point_id, x in twin.drive(objective).items()]
    history = sorted(run.history(include_x=True), key=lambda item: item["id"])
    assert [(item["id"], item["x"], item["value"]) for item in history] == expected, f"{spec['name']} went another way"
    assert run.all_of("/iterations") == twin.all_of("/iterations"), f"{spec['name']} has another log"
    outcomes = [[session[name] for name in OUTCOME] for session in (run.get(), twin.get())]
    assert outcomes[0] == outcomes[1], f"{spec['name']} ended otherwise: {outcomes}"
    return {item["id"]: item for item in history}
