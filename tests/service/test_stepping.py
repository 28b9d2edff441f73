"""The run is the same however its values come, wherever its steps are taken, and whatever interrupts them."""

import json
import random
import re
from contextlib import closing

import numpy as np
import pytest

from clarsta.sessions import jobs, lifecycle, problems, solvers, stepping
from clarsta.sessions.errors import Unavailable
from clarsta.sessions.solvers import Solvers
from clarsta.storage import sessions, states
from clarsta.storage.database import Database
from clarsta_core import Ball, Box, Optimizer, Parameters, Problem
from clarsta_core.state import FORMAT
from tests.service.support import bowl, ids, ok, refused, serving

DIMENSION, BUDGET = 8, 70
SETS = [{"type": "box", "lower": -1, "upper": 0.25}, {"type": "ball", "center": 0, "radius": 0.6}]
both_methods = pytest.mark.parametrize("method", ["adaptive", "classic"])
pytestmark = pytest.mark.usefixtures("light_steps")


def flaky(x):
    return None if int(1e6 * bowl(x)) % 11 == 0 else bowl(x)


def create(api, method):
    return api.create(DIMENSION, {"method": method, "max_evaluations": BUDGET, "parallelism": 4}, constraints=SETS)


def in_process(method):
    parameters = Parameters(method=method, max_evaluations=BUDGET, parallelism=4, seed=1)
    optimizer, seen = Optimizer(Problem(DIMENSION, [Box(-1, 0.25), Ball(0, 0.6)]), parameters), []
    while points := optimizer.ask():
        seen += list(points)
        optimizer.tell([flaky(x) for x in points])
    return np.array(seen).tobytes()


def stored_points(run):
    return np.array([item["x"] for item in sorted(run.history(include_x=True), key=lambda item: item["id"])]).tobytes()


@both_methods
def test_values_shuffled_in_pieces_and_over_two_servers_give_the_cores_own_run(api, replica, method):
    run, rng = create(api, method), random.Random(1)
    while points := run.through(rng.choice((api, replica))).ask()["points"]:
        piece = rng.sample(points, rng.randint(1, len(points)))
        run.through(rng.choice((api, replica))).tell({point["id"]: flaky(point["x"]) for point in piece})
    assert stored_points(run) == in_process(method)


@both_methods
def test_a_restart_in_the_middle_of_a_round_changes_nothing(shared_database, api, method):
    with serving(shared_database) as earlier:
        run = create(earlier, method)
        run.drive(flaky, rounds=5)
        run.tell({point["id"]: flaky(point["x"]) for point in run.ask(count=1)["points"]})
    run = run.through(api)
    run.drive(flaky)
    assert stored_points(run) == in_process(method)


def test_steps_in_another_process_give_the_same_run_even_if_it_dies(sqlite_url, monkeypatch, caplog):
    used = []
    monkeypatch.setattr(stepping, "HEAVY_SECONDS", -1)
    monkeypatch.setattr(Solvers, "has_process", lambda solvers: used.append(solvers) or True)
    with serving(sqlite_url) as api:
        run = create(api, "adaptive")
        run.drive(flaky, rounds=4)
        [child] = (each._process for each in used[0]._children)
        child.kill()
        child.wait()
        run.drive(flaky)
        assert stored_points(run) == in_process("adaptive")
    assert re.findall(r"Solver process (\d+) (.*) \(", caplog.text) == [(str(child.pid), "died of signal 9")]


def test_a_set_up_that_overruns_is_cut_short(sqlite_url, monkeypatch):
    monkeypatch.setattr(problems, "LIGHT_ENTRIES", 0)
    monkeypatch.setattr(lifecycle, "SETUP_GRACE_SECONDS", 0)
    with serving(sqlite_url, max_setup_seconds=0.01) as api:
        response = api.post("/v1/sessions", json={"dimension": DIMENSION, "constraints": SETS})
        assert "CLARSTA_MAX_SETUP_SECONDS" in refused(response, 422, "/constraints")


def test_heavy_work_beyond_the_queue_is_put_off_and_light_work_goes_on(sqlite_url, monkeypatch):
    monkeypatch.setattr(problems, "LIGHT_ENTRIES", 0)
    monkeypatch.setattr(solvers, "MOST_HEAVY_JOBS", 0)
    with serving(sqlite_url) as api:
        assert "busy" in refused(api.post("/v1/sessions", json={"dimension": DIMENSION, "constraints": SETS}), 503)
        assert len(api.create().drive(rounds=2)) > 1


def test_a_step_that_could_not_be_stored_is_taken_again_by_the_next_request(api, monkeypatch):
    def full(*_):
        raise Unavailable("the disk is full")

    run = create(api, "classic")
    run.drive(flaky, rounds=3)
    with monkeypatch.context() as patch:
        patch.setattr(states, "save", full)
        values = {point["id"]: flaky(point["x"]) for point in run.ask()["points"]}
        assert run.tell(values, next=True)["accepted"] == len(values)
        response = api.get(f"{run.path}/next-points")
        refused(response, 503)
        assert response.headers["retry-after"]
    run.drive(flaky)
    assert stored_points(run) == in_process("classic")


def test_the_middle_of_a_round_touches_no_optimizer_and_a_step_writes_only_what_changed(api, monkeypatch):
    run, written, save = api.with_open_round(), [], states.save
    monkeypatch.setattr(states, "save", lambda *arguments: written.append(set(arguments[2])) or save(*arguments))
    with monkeypatch.context() as patch:
        patch.delattr(jobs.Step, "run")
        run.tell(dict.fromkeys(range(2, 7), 1), next=True, worker="w")
    assert not written
    run.tell({7: 2})
    assert "manifest" in written[0]
    assert not any("region" in name for name in written[0])


def test_a_slow_step_holds_up_no_other_request_and_a_plain_ask_waits_for_it(api, background, slow_step):
    (begun, go_on), run = slow_step, api.create()
    tell = background(run.tell, {1: 1})
    begun.wait(120)
    assert len(api.create().drive(rounds=2)) > 1
    assert (run.get()["evaluations"], run.ask(worker="w")["points"]) == (1, [])
    ask = background(run.ask)
    api.wait_for_waiters(1)
    go_on.set()
    assert (tell.result()["accepted"], ids(ask.result())[0]) == (1, 2)


def test_a_step_is_not_stored_if_its_values_were_withdrawn_meanwhile(api, background, slow_step):
    (begun, go_on), run = slow_step, api.create()
    tell = background(run.tell, {1: -1e9}, next=True)
    begun.wait(120)
    ok(run.withdraw(1), 204)
    go_on.set()
    failed = api.create()
    assert tell.result()["next"] == failed.tell({1: None}, next=True)["next"]


def test_a_session_deleted_during_a_step_is_a_404(api, replica, background, slow_step):
    (begun, go_on), run = slow_step, api.create()
    tell = background(run.through(replica).post, [{"id": 1, "value": 1}])
    begun.wait(120)
    ok(api.delete(run.path), 204)
    go_on.set()
    refused(tell.result(), 404)


def test_an_error_in_the_method_costs_a_restart_and_no_value(api, monkeypatch):
    run, tell = api.with_open_round(), Optimizer.tell

    def fragile(optimizer, values):
        return 1 / 0 if 13 in values else tell(optimizer, values)

    monkeypatch.setattr(Optimizer, "tell", fragile)
    assert run.tell({2: 13, 3: 1, 4: 20, 5: 20, 6: 20, 7: 20}, next=True)["next"]["points"]
    assert "internal error" in run.get()["warnings"][0]
    assert run.get()["best"]["value"] == 1


def broken(*_, **__):
    raise ZeroDivisionError


def test_an_error_that_a_restart_does_not_cure_stops_the_session_until_it_is_carried_on(api, monkeypatch, caplog):
    run, unbroken = (api.with_open_round({"max_evaluations": 25}) for _ in range(2))
    values = {point["id"]: bowl(point["x"]) for point in run.ask()["points"]}
    with monkeypatch.context() as patch:
        patch.setattr(Optimizer, "ask", broken)
        receipt = run.tell(values, next=True)
        assert (receipt["accepted"], receipt["next"]) == (6, {"status": "finished", "points": []})
        assert run.ask() == run.ask(worker="w", wait=60) == receipt["next"]
        assert caplog.text.count("ZeroDivisionError\n\n") == 2
        session = ok(run.patch(status="running"))
    assert (session["stop_reason"], session["best_value"]) == ("stopped", min(values.values()))
    [warning] = session["warnings"]
    assert "internal error" in warning

    ok(run.patch(status="running"))
    unbroken.tell(values)
    assert run.drive() == unbroken.drive() != {}


def test_an_error_in_checking_a_point_of_ones_own_costs_no_value(api, monkeypatch):
    run = api.with_open_round()
    monkeypatch.setattr(Optimizer, "are_feasible", broken)
    assert run.tell([{"id": 2, "value": 5}, {"x": [0] * 6, "value": 1}])["accepted"] == 2
    assert [(item["value"], item["feasible"]) for item in run.history()] == [(10, True), (5, True), (1, False)]
    assert "count as infeasible" in run.get()["warnings"][0]


@pytest.mark.parametrize("apart", [False, True], ids=["in the server", "in a solver process"])
def test_a_state_from_a_newer_release_is_refused_and_left_as_it_is(database_url, monkeypatch, apart):
    def stored_state(session_id, **changes):
        with closing(Database(database_url)) as database, database.write() as transaction:
            session = sessions.find(transaction, session_id)
            if changes:
                manifest = json.loads(states.load_array(transaction, session, "manifest").tobytes()) | changes
                packed = states.PackedArray.of(np.frombuffer(json.dumps(manifest).encode(), np.uint8))
                states.save(transaction, session, {"manifest": packed}, [])
            return states.load(transaction, session)

    with serving(database_url) as api:
        run, unbroken = (api.with_open_round({"max_evaluations": 25}) for _ in range(2))
        values = {point["id"]: bowl(point["x"]) for point in run.ask()["points"]}
    newer = stored_state(run.id, format=FORMAT + 1)

    with monkeypatch.context() as patch, serving(database_url) as api:
        patch.setattr(stepping, "HEAVY_SECONDS", -1)
        patch.setattr(Solvers, "has_process", lambda _: apart)
        run = run.through(api)
        assert run.tell(values)["accepted"] == len(values)
        assert "newer release" in refused(api.get(f"{run.path}/next-points"), 503)
        assert "newer release" in refused(run.post([{"x": [0] * 6, "value": 1}]), 503)
        session = run.get()
    assert (session["status"], session["warnings"], session["evaluations"]) == ("running", [], 1 + len(values))
    assert stored_state(run.id) == newer

    stored_state(run.id, format=FORMAT)
    with serving(database_url) as api:
        unbroken.through(api).tell(values)
        assert run.through(api).drive() == unbroken.through(api).drive() != {}


def test_an_error_in_a_set_up_refuses_the_spec(api, monkeypatch):
    monkeypatch.setattr(Optimizer, "ask", broken)
    assert "internal error" in refused(api.post("/v1/sessions", json={"dimension": 2}), 422)


def test_a_solver_process_that_cannot_start_is_a_503(sqlite_url, monkeypatch, tmp_path):
    monkeypatch.setattr(problems, "LIGHT_ENTRIES", 0)
    monkeypatch.setattr(solvers.sys, "executable", str(tmp_path / "none"))
    with serving(sqlite_url) as api:
        response = api.post("/v1/sessions", json={"dimension": DIMENSION, "constraints": SETS})
    assert "cannot start a process" in refused(response, 503)


def test_a_variable_with_no_effect_is_named_in_one_warning_beside_the_others(api):
    run = api.create(
        2, {"seed": 1}, variable_names=["rate", "Δt"], x0=[1, 9], constraints=[{"type": "box", "upper": 5}]
    )
    [on_the_start] = run.get()["warnings"]
    run.drive(lambda x: (x[0] - 3) ** 4, rounds=15)
    assert [text.partition(".")[0] for text in run.get()["warnings"][1:]] == [
        "no effect on the value near the start: Δt"
    ]
    run.drive(lambda x: (x[0] - 3) ** 4)
    kept, finding = run.get()["warnings"]
    assert (kept, finding.partition(".")[0]) == (on_the_start, "no effect on the value at the best point: Δt")
