"""Writes a database whose sessions' optimizers hold, between them, every record that can be saved."""

from functools import cache

from tests.service.support import Run, ok, serving
from tests.upgrade.pasts import evaluate
from tests.upgrade.scenarios import SCENARIOS
from tests.upgrade.states import goal_of, moments, records_of
from tests.upgrade.views import views_of


def write_phases(database_url):
    with serving(database_url) as api:
        return {"sessions": [make_session(api, *moment) for moment in fewest_moments()]}


@cache
def fewest_moments():
    """A session costs far more to store and to test than a bare state, so those that add no record are left out."""
    records = {
        (name, rounds): records_of(optimizer.to_arrays())
        for name, rounds, optimizer in moments()
        if SCENARIOS[name].projection is None
    }
    for moment in reversed(list(records)):
        if records[moment] <= set().union(*(held for other, held in records.items() if other != moment)):
            del records[moment]
    return list(records)


def make_session(api, name, rounds):
    scenario = SCENARIOS[name]
    run = Run(api, ok(api.post("/v1/sessions", json={"name": f"{name}, {rounds}", **scenario.spec()}), 201)["id"])
    objective, every = scenario.objective(), 3 if scenario.parameters.get("asynchronous") else 1  # as `solve` does
    for _ in range(rounds):
        evaluate(run, objective, run.ask()["points"][::every])
    run.ask()  # an asynchronous session takes its step only now
    return {"id": run.id, "scenario": name, "answers": views_of(run), "goal": goal_of(name)}
