import numpy as np
import pytest

from clarsta.sessions import answer
from tests.service.support import Run, bowl, ok, on_sqlite, refused

BEAM = {
    "direction": "maximize",
    "variables": [
        {"name": "width", "lower": 1, "upper": 100, "log": True},
        {"name": "depth", "lower": 0, "upper": 10},
        {"name": "flange", "lower": 0, "upper": 10},
        {"name": "ribs", "lower": 0, "upper": 5, "step": 1},
        {"name": "web", "lower": 0, "upper": 10},
    ],
    "constraints": [{"type": "linear", "terms": {"depth": 2, "flange": 2}, "upper": 8}],
    "outputs": [{"name": "mass", "upper": 6}],
    "parameters": {"seed": 1},
}


def beam(x):
    width, depth, flange, ribs, web = x
    return 5 * np.log(width) + depth * flange - (ribs - 2) ** 2 + web, [2 * web]


def prices_in(report):
    return {each["name"]: each["price"] for each in report["binding"]}


def test_the_report_is_in_the_users_names_and_units(api):
    run = Run(api, ok(api.post("/v1/sessions", json=BEAM), 201)["id"])
    empty = run.get("/report")
    assert (empty["point"], empty["binding"], empty["variables"][0]["value"]) == (None, [], None)
    run.drive(beam)
    before, report = run.get(), run.get("/report")
    assert prices_in(report) == pytest.approx({"width": 0.05, "constraints/0/0": 1, "mass": 0.5}, rel=0.005)
    assert [report["binding"][0][field] for field in ("kind", "side", "limit")] == ["bound", "upper", 100]
    assert [each["value"] for each in report["variables"]] == before["best"]["x"]
    assert type(report["variables"][3]["value"]) is int
    assert [each["at_bound"] for each in report["variables"]] == [True, False, False, False, False]
    assert sum(each["importance"] for each in report["variables"]) == pytest.approx(1)
    assert run.get() == before
    refused(api.get("/v1/sessions/" + "0" * 20 + "/report"), 404)


def test_a_fit_has_standard_errors_in_any_process(api, monkeypatch):
    run = api.create(2, fit={"observed": [0.2, None, 0.4, 0.6], "sigma": 0.1})
    run.drive(lambda x: [x[0], 7.0, 2 * x[1], 2 * x[1]])
    report = run.get("/report")
    assert [each["standard_error"] for each in report["variables"]] == pytest.approx([0.1, 0.1 / 8**0.5], rel=1e-4)
    monkeypatch.setattr(answer, "LIGHT_STATE_BYTES", 0)
    monkeypatch.setattr("clarsta.sessions.solvers.Solvers.has_process", lambda _: True)
    assert run.get("/report") == report


@on_sqlite
def test_it_is_about_a_best_point_that_the_method_has_yet_to_hear_of(api):
    run = api.with_open_round()
    point = run.ask()["points"][0]
    run.tell({point["id"]: 3})
    report = run.get("/report")
    assert (report["value"], [each["value"] for each in report["variables"]]) == (3, point["x"])


@on_sqlite
def test_a_withdrawn_value_takes_the_figures_with_it(api):
    run = api.create(3, constraints=[{"type": "box", "lower": 0.5, "upper": 1}])
    run.drive(bowl)
    assert prices_in(run.get("/report")) == pytest.approx({"x[0]": 0.4, "x[1]": 0.8, "x[2]": 1.2}, rel=1e-3)
    ok(run.withdraw(2), 204)
    report = run.get("/report")
    assert {*prices_in(report).values(), *(each["importance"] for each in report["variables"])} == {None}
    assert {note["about"] for note in report["notes"]} == {"price", "importance"}
