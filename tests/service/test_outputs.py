"""Outputs going in and out. `test_misses.py` has what follows from their limits."""

import csv
import io
import time

import numpy as np
import pytest

from clarsta.sessions import monitoring
from clarsta_core import Optimizer
from clarsta_core.outputs import MOST_OUTPUTS
from tests.service.support import ROUND, ids, ok, refused, serving

OUTPUTS = [{"name": "stress", "upper": 200}, {"name": "gain"}]
OWN = [0.5, 0.5, 0.5]


def test_outputs_come_back_by_name_with_their_bits_however_they_were_sent(api, replica):
    run = api.create(outputs=OUTPUTS)
    run.tell({1: (3, {"gain": -0.0, "stress": 0.1 + 0.2})})
    [own] = run.through(replica).tell([{"x": OWN, "value": 2, "outputs": [200.00000000000003, 5e-324]}])["own_ids"]
    session, history = run.get(), run.history()
    assert repr(session["best"]["outputs"]) == repr({"stress": 0.1 + 0.2, "gain": -0.0})
    assert (session["closest"], session["only_misses"], session["output_count"]) == (None, False, 2)
    assert session["outputs"][1] == {"name": "gain", "lower": None, "upper": None, "tolerance": None}
    assert [(item["id"], item["limits_met"], item["feasible"]) for item in history] == [
        (1, True, True),
        (own, False, True),
    ]
    assert history[1]["outputs"] == {"stress": 200.00000000000003, "gain": 5e-324}
    assert [{"outputs", "limits_met"} & set(item) for item in run.history(include_outputs=False)] == [
        {"limits_met"}
    ] * 2
    assert run.get("/spec")["outputs"] == OUTPUTS


@pytest.mark.parametrize("written", ["null", "NaN", "-nan", '"Infinity"', "1e999"])
def test_an_output_that_is_not_finite_is_a_failure_only_if_it_has_a_limit(api, written):
    run = api.create(outputs=OUTPUTS)
    body = f"""{{"evaluations": [
        {{"id": 1, "value": 1, "outputs": {{"stress": {written}, "gain": 2}}}},
        {{"x": {OWN}, "value": 4, "outputs": [3, {written}]}}]}}"""
    ok(api.send_text(f"{run.path}/evaluations", body))
    session, (failed, _) = run.get(), run.history()
    assert (session["failed_evaluations"], session["best"]["outputs"]) == (1, {"stress": 3, "gain": None})
    assert (failed["value"], failed["limits_met"], failed["outputs"]) == (None, None, {"stress": None, "gain": 2})
    assert "'stress'" in failed["error"] and session["warnings"] == []


def test_a_failure_needs_no_outputs_and_keeps_those_that_it_has(api):
    run = api.create(outputs=OUTPUTS, fit={"size": 1})
    failures = [{"value": None}, {"predictions": [None]}, {"value": None, "outputs": {"gain": 1}}]
    run.tell([{"x": OWN, **failure} for failure in failures])
    assert [item["outputs"] for item in run.history()] == [None, None, {"stress": None, "gain": 1}]


def test_a_fits_closest_point_has_its_predictions_and_the_run_goes_on_from_it(api):
    run = api.create(outputs=OUTPUTS, fit={"size": 2})
    run.tell({1: ([1, 1], [400, 0])})
    run.tell([{"x": OWN, "predictions": [3, 4], "outputs": [300, 0]}])
    run.drive(lambda x: ([5, 5], [500, 0]), rounds=2)
    session = run.get()
    assert (session["closest"]["value"], session["closest"]["predictions"], session["warnings"]) == (25, [3, 4], [])


@pytest.mark.parametrize(
    ("outputs", "pointer", "words"),
    [
        (None, "", "is missing; give 'stress', 'gain'"),
        ({"stress": 1}, "", "lacks 'gain'"),
        ({"stres": 1, "gain": 2}, "/stres", "did you mean 'stress'"),
        ({"stress": 1, "gain": 2, "a/b": 3}, "/a~1b", "is not an output"),
        ([1], "", "it lacks 'gain'"),
        ([1, 2, 3], "", "has 3 entries, but takes 2"),
        ({"stress": "high", "gain": 2}, "/stress", "must be a number"),
        ([1, True], "/1", "must be a number"),
        (7, "", "must be an object"),
    ],
)
def test_wrong_outputs_are_refused_by_name_and_nothing_is_stored(api, outputs, pointer, words):
    run = api.create(outputs=OUTPUTS)
    entries = [{"x": OWN, "value": 1, "outputs": [1, 2]}, {"id": 1, "value": 1, "outputs": outputs}]
    assert words in refused(run.post(entries), 422, f"/evaluations/1/outputs{pointer}")
    assert (run.get()["evaluations"], ids(run.ask())) == (0, [1])


def test_a_session_without_outputs_takes_and_shows_none(api):
    run = api.create(outputs=[])
    assert "no 'outputs'" in refused(run.post([{"id": 1, "value": 1, "outputs": [1]}]), 422, "/evaluations/0/outputs")
    run.tell({1: 1})
    assert {"outputs", "limits_met"}.isdisjoint([*run.history()[0], *run.get()["best"]])


@pytest.mark.parametrize(
    ("outputs", "fields", "pointer", "words"),
    [
        ([{"name": "x[1]"}], {}, "/0/name", "'x[1]', which is the name of a variable"),
        ([{"name": "a"}, {"name": "w"}], {"variable_names": ["h", "w"]}, "/1/name", "a variable"),
        ([{"name": "x[id]"}], {"variable_names": ["id", "w"]}, "/0/name", "a variable"),
        ([{"name": "time"}], {}, "/0/name", "'time', which is the name of a column"),
        ([{"name": "limits_met"}], {}, "/0/name", "a column"),
        ([{"name": "prediction[1]"}], {"fit": {"size": 2}}, "/0/name", "a column"),
        ([{"name": "a"}, {"name": "a"}], {}, "/1/name", "as is that of output 0"),
        ([{"name": "a" * 201}], {}, "/0/name", "CLARSTA_MAX_NAME_LENGTH"),
        ([{"name": "a", "lower": 1, "upper": 1}], {}, "/0/tolerance", "never be exactly 1"),
        ([{"name": "a", "max": 1}], {}, "/0/max", "'lower' or 'upper'"),
        ([{"name": f"o{index}"} for index in range(MOST_OUTPUTS + 1)], {}, "", f"at most {MOST_OUTPUTS:,}"),
    ],
)
def test_bad_outputs_in_a_spec_are_refused_with_their_cause(api, outputs, fields, pointer, words):
    response = api.post("/v1/sessions", json={"dimension": 2, "outputs": outputs, **fields})
    assert words in refused(response, 422, f"/outputs{pointer}")


def test_classic_records_outputs_but_takes_no_limits(api):
    spec = {"dimension": 2, "outputs": OUTPUTS, "parameters": {"method": "classic"}}
    assert "adaptive" in refused(api.post("/v1/sessions", json=spec), 422, "/parameters/method")
    run = api.create(parameters={"method": "classic"}, outputs=[{"name": "first"}])
    run.drive(lambda x: (sum(x), x[:1]), rounds=3)
    best = run.get()["best"]
    assert best["outputs"] == {"first": best["x"][0]}


def test_a_repeat_with_other_outputs_is_a_conflict_and_their_order_is_nothing_to_a_key(api):
    run, key = api.create(outputs=OUTPUTS), {"Idempotency-Key": "k"}
    run.tell({1: (1, {"stress": 1, "gain": None})}, headers=key)
    assert run.tell({1: (1, {"gain": None, "stress": 1})}, headers=key)["accepted"] == 1
    assert run.tell({1: (1, [1, None])})["conflicts"] == []
    assert run.tell({1: (1, [1, 2])})["conflicts"] == [1]
    assert run.history()[0]["outputs"] == {"stress": 1, "gain": None}


def test_late_outputs_replace_the_failure_of_a_point_that_was_given_up(database_url):
    with serving(database_url, max_expired_leases=1) as api:
        for stress, field, best_values in ((100, "best", {5}), (250, "closest", set())):
            run = api.create(outputs=OUTPUTS)
            assert ids(run.ask(worker="slow", lease=0.01)) == [1]
            time.sleep(0.05)
            assert ids(run.ask(worker="other")) == [2]
            run.tell({2: (0, [300, 0])})
            assert run.tell({1: (5, [stress, 7])})["accepted"] == 1
            run.drive(lambda x: (0, [400, 0]), rounds=2)
            session = run.get()
            assert (session[field]["id"], session[field]["outputs"]) == (1, {"stress": stress, "gain": 7})
            assert (session["failed_evaluations"], session["warnings"]) == (0, [])
            assert set(run.get("/progress")["best_value"]) == best_values


def test_the_export_has_a_column_for_each_output(api):
    run = api.create(outputs=[{"name": "=a,b", "lower": 0}, {"name": "gain"}])
    run.tell([{"id": 1, "value": 1, "outputs": [-0.1, None]}, {"x": OWN, "value": None}])
    text = api.get(f"{run.path}/evaluations.csv", params={"include_x": True}).text
    assert [row[10:] for row in csv.reader(io.StringIO(text))] == [
        ["limits_met", "x[0]", "x[1]", "x[2]", "'=a,b", "gain"],
        ["false", "0.0", "0.0", "0.0", "-0.1", ""],
        ["", "0.5", "0.5", "0.5", "", ""],
    ]


def test_a_page_holds_only_so_many_outputs(api, monkeypatch):
    monkeypatch.setattr(monitoring, "NUMBERS_IN_A_PAGE", 4)
    run = api.create(outputs=OUTPUTS)
    run.tell([{"x": OWN, "value": 1, "outputs": [index, 0]} for index in range(5)])
    assert len(run.get("/evaluations")["items"]) == 2
    assert [item["outputs"]["stress"] for item in run.history(every=2)] == [1, 3]


def test_the_points_of_an_answer_can_be_reported_with_their_outputs_in_one_request(sqlite_url):
    outputs = [{"name": f"o{index}"} for index in range(100)]
    with serving(sqlite_url, max_json_values=250) as api:
        run = api.create(ROUND, {"method": "classic", "subspace_dimension": ROUND}, outputs=outputs)
        assert len(run.drive(lambda x: (x[0], np.zeros(100)), rounds=2)) == 1 + 2


def test_outputs_in_the_middle_of_a_round_need_no_optimizer(api, replica, monkeypatch):
    run = api.create(parameters={"parallelism": 4}, outputs=OUTPUTS)
    first, *others = ids(run.tell({1: (1, [400, 0])}, next=True)["next"])
    for name in ("from_arrays", "tell", "to_arrays"):
        monkeypatch.delattr(Optimizer, name)
    run.through(replica).tell({first: (1, [300, 0])})
    session = run.get()
    assert (session["closest"]["id"], session["open_points"], session["warnings"]) == (first, len(others), [])
