"""The global search, switching to it and back, and the list of optima."""

import numpy as np
import pytest

from clarsta.sessions import jobs, optima, optima_arrays
from clarsta_core import Box, Optimizer, Parameters, Problem
from tests.service.support import ids, ok, on_sqlite, refused

pytestmark = pytest.mark.usefixtures("light_steps")

QUICK = {"min_radius": 1e-3, "max_evaluations": 60}


def wells(x):
    """Its optima are near 0.7 and, lower, near -0.7."""
    return float((x[0] ** 2 - 0.5) ** 2 + 0.05 * x[0])


def create(api, **parameters):
    return api.create(1, QUICK | parameters, x0=0.8)


def test_the_optima_are_the_cores_own_and_come_in_pages_with_no_optimizer(api, replica, monkeypatch):
    monkeypatch.setattr(optima_arrays, "NUMBERS_IN_A_PIECE", 1)
    run = create(api, search="global")
    assert run.get("/optima") == {"items": [], "next": None}
    run.drive(wells)
    optimizer = Optimizer(Problem(1, [Box(-1, 1)], x0=0.8), Parameters(search="global", seed=1, **QUICK))
    while points := optimizer.ask():
        optimizer.tell([wells(x) for x in points])
    expected = [
        {"value": each.value, "converged": each.converged, "visits": each.visits, "x": each.x.tolist()}
        for each in optimizer.optima
    ]
    assert (run.state(), len(expected)) == (("finished", "budget"), 2)

    monkeypatch.delattr(jobs.Optimizer, "from_arrays")
    assert run.through(replica).get("/optima")["items"] == run.all_of("/optima", limit=1) == expected
    monkeypatch.setattr(optima, "NUMBERS_IN_AN_ANSWER", 1)
    assert run.get("/optima") == {"items": expected[:1], "next": "1"}


@on_sqlite
@pytest.mark.parametrize("asynchronous", [False, True])
def test_a_switch_carries_a_converged_session_on_and_the_switch_back_ends_it(api, asynchronous):
    run = create(api, asynchronous=asynchronous, max_evaluations=1000)
    run.drive(wells, rounds=2)
    assert run.get("/optima")["items"] == []
    run.drive(wells)
    [local], best = run.get("/optima")["items"], run.get()["best"]
    assert local == {"value": best["value"], "converged": True, "visits": 1, "x": best["x"]}

    session = ok(run.patch(search="Global"))
    assert (session["status"], session["parameters"]["search"]) == ("running", "global")
    assert run.get("/spec")["parameters"]["search"] == "global"
    while len(run.get("/optima")["items"]) < 2:
        assert run.drive(wells, rounds=5)
    assert run.get("/optima")["items"][1]["x"] == pytest.approx(local["x"], abs=1e-2)

    ok(run.patch(search="local"))
    run.drive(wells)
    assert run.state() == ("finished", "converged")
    assert [round(each["x"][0], 1) for each in run.get("/optima")["items"]] == [-0.7]


@on_sqlite
def test_a_switch_that_cannot_work_is_refused_and_changes_nothing(api):
    classic, spent = create(api, method="classic"), create(api, max_evaluations=1)
    assert "classic" in refused(classic.patch(search="global", name="new"), 422, "/search")
    assert "local" in refused(spent.patch(search="wide"), 422, "/search")
    spent.drive(wells)
    assert "max_evaluations" in refused(spent.patch(search="global"), 409)
    assert (classic.get()["name"], spent.get()["parameters"]["search"]) == (None, "local")
    assert ok(spent.patch(search="global", max_evaluations=2))["status"] == "running"
    spent.drive(wells)
    assert ok(spent.patch(search="global"))["stop_reason"] == "budget"  # a repeat


@on_sqlite
def test_optima_have_outputs_and_whole_steps_and_lose_a_withdrawn_value(api):
    variables = [{"name": "teeth", "lower": 0, "upper": 20, "step": 1}]
    fields = {"variables": variables, "outputs": [{"name": "mass"}], "direction": "maximize", "constraints": []}
    run = api.create(None, {"search": "global"}, **fields)
    run.drive(lambda x: (np.cos(x[0]), [2 * x[0]]), rounds=4)
    [wrong] = run.tell([{"x": [3], "value": 9, "outputs": [6]}])["own_ids"]
    run.drive(lambda x: (np.cos(x[0]), [2 * x[0]]), rounds=1)
    first = run.get("/optima")["items"][0]
    assert (first["value"], first["outputs"], repr(first["x"])) == (9, {"mass": 6}, "[3]")
    ok(run.withdraw(wrong), 204)
    assert run.get("/optima")["items"][0]["value"] == run.get()["best_value"] <= 1


@on_sqlite
def test_a_global_search_with_no_bounds_says_so_by_name_for_as_long_as_it_is_global(api):
    run = api.create(1, {"search": "global"}, variable_names=["gain"], constraints=[])
    [warning] = run.get()["warnings"]
    assert "gain" in warning
    for search, expected in (("local", []), ("global", [warning])):
        ok(run.patch(search=search))
        run.tell({point_id: point_id for point_id in ids(run.ask())})
        assert run.get()["warnings"] == expected
