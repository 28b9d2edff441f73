import dataclasses
import secrets
from datetime import UTC, datetime

import pytest

import clarsta_core
from clarsta.api.models import answers
from clarsta.api.models.spec import Parameters
from tests.service.support import Run, bowl, ids, ok, refused

SPEC = {
    "name": "every kind of set",
    "dimension": 3,
    "direction": "maximize",
    "variable_names": ["a", "b", "c"],
    "scale": [1, 2, 0.5],
    "constraints": [
        {"type": "box", "lower": 0, "upper": [1, 1, None]},
        {"type": "ball", "center": 0, "radius": 2},
        {"type": "halfspace", "normal": [1, 1, 1], "offset": 2.5},
        {"type": "linear", "matrix": [[1, -1, 0]], "lower": -0.2, "upper": 0.2},
        {"type": "linear", "matrix": {"rows": [0, 0], "columns": [0, 2], "values": [1, 1]}, "upper": [1.5, 1]},
    ],
    "parameters": {"max_evaluations": 20},
}


def test_a_new_session_is_at_its_location_and_has_the_documented_fields(api):
    response = api.post("/v1/sessions", json={"dimension": 2})
    session = ok(response, 201)
    assert ok(api.get(response.headers["location"])) == session
    assert set(session) == set(answers.Session.__annotations__)
    assert (session["status"], session["evaluations"], session["best"]) == ("running", 0, None)
    assert session["parameters"]["max_evaluations"] == 300
    assert abs((datetime.fromisoformat(session["created_at"]) - datetime.now(UTC)).total_seconds()) < 120


def test_the_spec_makes_the_same_run_again(api):
    first = Run(api, ok(api.post("/v1/sessions", json=SPEC), 201)["id"])
    spec = first.get("/spec")
    assert {**spec, "parameters": None} == {**SPEC, "parameters": None}
    second = Run(api, ok(api.post("/v1/sessions", json=spec), 201)["id"])
    assert first.drive() == second.drive()
    assert first.get()["best"]["value"] == max(item["value"] for item in first.history() if item["feasible"])


def test_every_parameter_of_the_core_can_be_given():
    assert list(Parameters.model_fields) == [field.name for field in dataclasses.fields(clarsta_core.Parameters)]


def test_a_start_outside_the_set_is_moved_with_a_warning(api):
    run = api.create(2, x0=[5, 0.5])
    assert "x0" in run.get()["warnings"][0]
    assert run.ask()["points"] == [{"id": 1, "x": [1, 0.5]}]


def test_requests_with_one_idempotency_key_make_one_session(api, replica, background):
    key = {"Idempotency-Key": secrets.token_hex()}
    posts = [
        background(each.post, "/v1/sessions", json={"dimension": 2, "x0": 1}, headers=key)
        for each in (api, replica) * 3
    ]
    made = {ok(post.result(), 201)["id"] for post in posts}
    made.add(ok(api.post("/v1/sessions", json={"x0": 1.0, "dimension": 2}, headers=key), 201)["id"])
    assert len(made) == 1
    assert "Idempotency-Key" in refused(api.post("/v1/sessions", json={"dimension": 3}, headers=key), 422)


def test_sessions_are_listed_newest_first_by_name_and_status_in_pages(api):
    tag = secrets.token_hex(4)
    runs = [api.create(name=f"Größe {tag} {ending}") for ending in ("50%", "b", "c")]
    ok(runs[1].patch(status="paused"))

    def listed(**query):
        page = ok(api.get("/v1/sessions", params=query))
        return [item["id"] for item in page["items"]], page["next"]

    first, cursor = listed(name=f"GRÖSSE {tag}", limit=2)
    assert first == [runs[2].id, runs[1].id]
    assert listed(name=tag, limit=2, after=cursor) == ([runs[0].id], None)
    assert listed(name=tag, status="paused") == ([runs[1].id], None)
    assert listed(name=f"{tag} 50%")[0] == [runs[0].id]
    assert listed(name=f"{tag} %")[0] == []
    assert set(ok(api.get("/v1/sessions"))["items"][0]) == set(answers.Summary.__annotations__)


def test_a_name_can_be_changed_and_removed(api):
    run = api.create(name="old")
    assert ok(run.patch(name="new"))["name"] == "new" == ok(run.patch())["name"] == run.get("/spec")["name"]
    assert ok(run.patch(name=None))["name"] is None


@pytest.mark.parametrize(("status", "reason"), [("paused", None), ("finished", "stopped")])
def test_a_held_session_takes_values_but_gives_no_points_until_it_is_resumed(api, status, reason):
    run = api.with_open_round()
    ok(run.patch(status=status))
    assert run.ask() == run.ask(worker="w") == {"status": status, "points": []}
    assert run.tell({id_: id_ for id_ in range(2, 8)})["accepted"] == 6
    assert run.state() == (status, reason)
    ok(run.patch(status="running"))
    assert ids(run.ask())[0] == 8


def test_the_budget_is_never_exceeded_and_a_larger_one_carries_on_as_if_unbroken(api):
    run, unbroken = (api.create(5, {"method": "classic", "max_evaluations": budget}) for budget in (11, 30))
    points = run.drive()
    assert (len(points), run.state()) == (11, ("finished", "budget"))
    assert "max_evaluations" in refused(run.patch(status="running", name="lost"), 409)
    refused(run.patch(status="paused"), 409)
    assert run.get()["name"] is None
    assert ok(run.patch(max_evaluations=30))["status"] == "running"
    assert points | run.drive() == unbroken.drive()


def test_a_budget_cut_in_the_middle_of_a_round_holds_at_once(api):
    run = api.with_open_round()
    ok(run.patch(max_evaluations=3))
    assert ids(run.ask()) == ids(run.ask(worker="w", count=5)) == [2, 3]
    assert run.tell({2: 1, 3: 2})["status"] == "finished"
    assert ok(run.patch(max_evaluations=100))["open_points"] == 4
    assert ids(run.ask()) == [4, 5, 6, 7]


def test_reaching_the_target_ends_the_run_at_once_and_it_can_be_carried_on(api):
    run = api.with_open_round({"target_value": 1})
    assert run.tell({4: 1})["status"] == "finished"
    assert run.state() == ("finished", "target")
    ok(run.patch(status="running"))
    assert len(run.drive(rounds=4)) > 6
    assert run.state() == ("running", None)


def test_a_run_carries_on_after_an_outage_that_failed_every_evaluation(api):
    run = api.create()
    while points := ids(run.ask()):
        run.tell([{"id": id_, "value": None, "error": f"no licence for {id_}"} for id_ in points])
    session = run.get()
    assert (session["stop_reason"], session["last_error"]) == (
        "evaluations_failing",
        f"no licence for {session['evaluations']}",
    )
    assert ok(run.patch(status="running"))["status"] == "running"
    run.drive(rounds=3)
    assert run.get()["best"]["value"] == pytest.approx(bowl(run.get()["best"]["x"]))


def test_a_deleted_session_is_gone_from_every_route(api):
    run = api.with_open_round()
    run.ask(worker="w")
    ok(api.delete(run.path), 204)
    for suffix in (
        "",
        "/spec",
        "/next-points",
        "/evaluations",
        "/evaluations.csv",
        "/iterations",
        "/progress",
        "/workers",
    ):
        refused(api.get(run.path + suffix), 404)
    for response in (run.post([]), run.patch(name="x"), run.withdraw(1), api.delete(run.path)):
        refused(response, 404)
