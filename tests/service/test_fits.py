import csv
import io
import time

import numpy as np
import pytest

from clarsta.sessions import monitoring
from clarsta_core import Box, Fit, Optimizer, Parameters, Problem
from clarsta_core.fits import MOST_PREDICTIONS
from tests.service.support import ROUND, ids, ok, refused, serving

TIMES = np.arange(6.0)
DECAY = {"observed": [0.9, 0.55, None, 0.2, 0.12, 0.07], "sigma": 0.05}


def decay(x):
    return (x[0] * np.exp(-x[1] * TIMES) + x[2]).tolist()


def with_open_round(api, **fit):
    """The start has the residuals 3 and 1, and points 2 to 7 are open."""
    run = api.create(ROUND, {"method": "classic", "subspace_dimension": ROUND}, fit={"size": 2, **fit})
    run.tell({1: [3, 1]})
    return run


def predictions_by_id(run):
    return {item["id"]: item["predictions"] for item in run.history(include_predictions=True)}


@pytest.mark.parametrize(
    ("fit", "value"),
    [
        ({"size": 3}, 2**2 + 4**2 + 6**2),
        ({"observed": [1, 1, 1]}, 1 + 3**2 + 5**2),
        ({"observed": [1, None, 2], "sigma": 0.5}, 2**2 + 8**2),
        ({"observed": [1, None, 2], "sigma": [0.5, None, 4]}, 2**2 + 1),
        ({"observed": [1, 4, 0], "loss": "Huber", "f_scale": 2}, 1 + 2**2 * (2 * 3 - 1)),
    ],
)
def test_the_server_works_out_the_value_from_the_predictions(api, fit, value):
    run = api.create(fit=fit)
    assert run.tell({1: [2, 4, 6]})["best_value"] == pytest.approx(value)
    session = run.get()
    assert (session["fit_size"], session["best"]["predictions"]) == (3, [2, 4, 6])
    assert "predictions" not in run.get(include_predictions=False)["best"]


def test_a_fit_is_the_run_that_the_core_makes_whichever_server_takes_each_step(api, replica):
    optimizer = Optimizer(Problem(3, [Box(-1, 1)], fit=Fit(**DECAY)), Parameters(seed=1, max_evaluations=30))
    expected = []
    while points := optimizer.ask():
        expected += [x.tolist() for x in points]
        optimizer.tell([decay(x) for x in points])

    run, seen = api.create(3, {"max_evaluations": 30}, fit=DECAY), {}
    while points := run.ask()["points"]:
        point = points[-1]  # out of order, and one at a time
        seen[point["id"]] = point["x"]
        run.through(replica if len(seen) % 3 else api).tell({point["id"]: decay(point["x"])})
    assert [seen[point_id] for point_id in sorted(seen)] == expected
    assert (run.get()["best_value"], run.get()["warnings"]) == (optimizer.best.value, [])


def test_the_spec_makes_the_same_fit_again(api):
    fit = DECAY | {"sigma": [0.1, 0.2, None, 0.1, 1 / 3, 0.1], "loss": "soft_l1", "f_scale": 2.5}
    spec = api.create(fit=fit).get("/spec")
    assert spec["fit"] == fit
    again = ok(api.post("/v1/sessions", json=spec), 201)
    assert ok(api.get(f"/v1/sessions/{again['id']}/spec")) == spec


@pytest.mark.parametrize("size", [1, 505, 700, 5000])  # many to a row of SQLite's, one, across rows, and packed
def test_predictions_come_back_with_their_bits_in_whatever_order_they_came(api, size):
    rng = np.random.default_rng(size)
    told = {point_id: (rng.normal(size=size) * 1e-30).tolist() for point_id in (1, 6, 2, 5, 3)} | {4: None}
    run = api.create(ROUND, {"method": "classic", "subspace_dimension": ROUND}, fit={"size": size})
    for point_id, predictions in told.items():
        run.tell({point_id: predictions})
    [own] = run.tell([{"x": [0] * ROUND, "predictions": [5e-324] * size}])["own_ids"]
    run.tell({7: [-0.0] * size})
    assert repr(predictions_by_id(run)) == repr(told | {own: [5e-324] * size, 7: [-0.0] * size})
    assert "predictions" not in run.history()[0]


def test_a_page_of_the_history_is_cut_to_its_share_of_predictions(api, monkeypatch):
    monkeypatch.setattr(monitoring, "NUMBERS_IN_A_PAGE", 4)
    run = with_open_round(api)
    run.tell({2: [1, 2], 3: [4, 5]})
    assert len(run.get("/evaluations", include_predictions=True)["items"]) == 2
    assert predictions_by_id(run) == {1: [3, 1], 2: [1, 2], 3: [4, 5]}


def test_the_export_has_a_column_for_each_prediction(api):
    run = api.create(2, variable_names=["a", "prediction[1]"], fit={"observed": [1, None]})
    run.tell({1: [0.1, None]})
    run.tell([{"x": [0.5, 0], "value": None}])
    text = api.get(f"{run.path}/evaluations.csv?include_x=true&include_predictions=true").text
    header, good, failed = (row[-4:] for row in csv.reader(io.StringIO(text)))
    assert header == ["a", "x[prediction[1]]", "prediction[0]", "prediction[1]"]
    assert (good[2:], failed) == (["0.1", ""], ["0.5", "0.0", "", ""])


@pytest.mark.parametrize(
    ("result", "error"),
    [
        ('"value": null', None),
        ('"value": NaN, "error": "no mesh"', "no mesh"),
        ('"predictions": null', None),
        ('"predictions": [1, null]', "predictions[1] is not a finite number."),
        ('"predictions": [-nan, "Infinity"]', "predictions[0] is not a finite number, nor are 1 more."),
        ('"predictions": [1, 1e999], "error": "blew up"', "blew up"),
        ('"predictions": [1, 1e200]', "overflows"),
    ],
)
def test_a_null_value_or_a_prediction_that_is_not_finite_is_a_failure(api, result, error):
    run = api.create(fit={"size": 2})
    ok(api.send_text(f"{run.path}/evaluations", f'{{"evaluations": [{{"id": 1, {result}}}]}}'))
    [item] = run.history(include_predictions=True)
    assert (item["value"], item["predictions"], run.get()["failed_evaluations"]) == (None, None, 1)
    assert item["error"] is None if error is None else error in item["error"]
    assert run.ask()["points"]


def test_a_repeat_is_harmless_and_other_predictions_are_a_conflict_even_with_the_same_sum(api):
    run = with_open_round(api)
    run.tell({2: [1, 2], 3: [1, 2], 4: [1, 2], 5: [1, None]})
    receipt = run.tell({2: [1, 2], 3: [2, 1], 4: None, 5: [1, None]})
    assert (receipt["accepted"], receipt["duplicates"], receipt["conflicts"]) == (0, 4, [3, 4])
    assert run.tell([{"id": 6, "predictions": each} for each in ([0, 1], [1, 0])])["conflicts"] == [6]
    assert predictions_by_id(run) == {1: [3, 1], 2: [1, 2], 3: [1, 2], 4: [1, 2], 5: None, 6: [0, 1]}


def test_a_key_tells_one_request_of_own_points_from_another_by_their_predictions(api):
    run, key = api.create(1, fit={"size": 2}), {"Idempotency-Key": "k"}
    first, again = (run.tell([{"x": [0.5], "predictions": [1, one]}], headers=key) for one in (1, 1.0))
    assert first["own_ids"] == again["own_ids"] and again["evaluations"] == 1
    assert "another body" in refused(run.post([{"x": [0.5], "predictions": [1, -1]}], headers=key), 422)


def test_the_method_carries_on_from_a_better_point_of_the_users_own(api):
    run, own = api.create(fit=DECAY), [0.9, 0.5, 0.0]
    run.tell([{"x": own, "predictions": decay(own)}])
    last = list(run.drive(decay, rounds=2).values())[-1]
    assert np.linalg.norm(np.subtract(last, own)) < np.linalg.norm(last)
    assert run.get()["warnings"] == []


def test_after_a_withdrawal_the_best_has_its_own_predictions_and_the_run_goes_on(api):
    run = api.create(fit=DECAY)
    run.drive(decay, rounds=2)
    honest = run.get()["best"]
    [bogus] = ids(run.ask(count=1))
    assert run.tell({bogus: DECAY["observed"]})["best_value"] == 0
    ok(run.withdraw(bogus), 204)
    assert run.get()["best"] == honest
    run.drive(decay, rounds=1)
    ok(run.withdraw(run.get()["best"]["id"]), 204)  # the method has learned from this one
    run.drive(decay, rounds=8)
    session = run.get()
    assert session["best"]["predictions"] == decay(session["best"]["x"])
    assert session["best_value"] < honest["value"] and session["warnings"] == []


def test_late_predictions_replace_the_failure_of_a_point_that_was_given_up(database_url):
    with serving(database_url, max_expired_leases=1) as api:
        run = with_open_round(api)
        assert ids(run.ask(worker="slow", lease=0.01)) == [2]
        time.sleep(0.05)
        assert ids(run.ask(worker="other")) == [3]
        run.tell({point_id: [3, 2] for point_id in range(3, 8)})
        assert run.tell({2: [0.5, 0]})["accepted"] == 1
        run.drive(lambda x: [3, 3], rounds=2)
        session = run.get()
    assert (session["best"]["id"], session["best"]["predictions"]) == (2, [0.5, 0])
    assert (session["failed_evaluations"], session["warnings"]) == (0, [])


def test_predictions_in_the_middle_of_a_round_need_no_optimizer(api, replica, monkeypatch):
    run = with_open_round(api).through(replica)
    for name in ("from_arrays", "tell", "to_arrays"):
        monkeypatch.delattr(Optimizer, name)
    assert run.tell({2: [1, 1]}, next=True, worker="w")["best_value"] == 2
    assert run.get()["warnings"] == []


def test_an_error_in_the_method_costs_a_fit_only_a_restart_from_its_best_point(api, monkeypatch):
    run, tell = api.create(fit=DECAY), Optimizer.tell
    run.drive(decay, rounds=2)
    with monkeypatch.context() as patch:
        patch.setattr(Optimizer, "tell", lambda self, rows: 1 / 0 if rows[0] is not None else tell(self, rows))
        run.drive(decay, rounds=1)
    assert run.drive(decay, rounds=2)
    assert ["started again" in warning for warning in run.get()["warnings"]] == [True]


@pytest.mark.parametrize(
    ("bad", "pointer", "words"),
    [
        ({"predictions": [1, 2, 3]}, "/predictions", "has 3 numbers, but the fit takes 2"),
        ({"predictions": []}, "/predictions", "has 0 numbers, but the fit takes 2"),
        ({"value": 4}, "/value", "send its 2 'predictions' instead"),
        ({"value": 4, "predictions": [1, 2]}, "", "both 'value' and 'predictions'"),
        ({}, "/value", "for a fit 'predictions'"),
        ({"predictions": 4}, "/predictions", "list of numbers"),
        ({"predictions": [1, "two"]}, "/predictions/1", "number"),
        ({"predictions": [True, 1]}, "/predictions/0", "number"),
        ({"predictions": [[1], [2]]}, "/predictions/0", "number"),
        ({"prediction": [1, 2]}, "/prediction", "did you mean 'predictions'"),
    ],
)
def test_a_bad_report_to_a_fit_names_its_cause_and_changes_nothing(api, bad, pointer, words):
    run = with_open_round(api)
    response = run.post([{"id": 2, "predictions": [1, 1]}, {"id": 3, **bad}])
    assert words in refused(response, 422, f"/evaluations/1{pointer}")
    assert run.tell({2: [1, 1], 3: [1, 1]})["accepted"] == 2


def test_predictions_for_a_session_without_a_fit_are_refused(api):
    run = api.create()
    assert "no 'fit'" in refused(run.post([{"id": 1, "predictions": [1]}]), 422, "/evaluations/0/predictions")
    assert run.tell({1: 1})["accepted"] == 1
    assert (run.get()["fit_size"], set(run.get()["best"])) == (None, {"id", "value", "x"})


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"fit": {}}, "/fit", "either observed or size"),
        ({"fit": {"observed": [1], "size": 1}}, "/fit", "not both"),
        ({"fit": {"observed": []}}, "/fit/observed", "at least one"),
        ({"fit": {"observed": [None, None]}}, "/fit/observed", "all 2 are missing"),
        ({"fit": {"observed": [1, "2"]}}, "/fit/observed/1", "number"),
        ({"fit": {"size": 2, "sigma": 0}}, "/fit/sigma", "must be positive"),
        ({"fit": {"size": 2, "sigma": [1, -1]}}, "/fit/sigma/1", "must be positive"),
        ({"fit": {"observed": [1, 2], "sigma": [1, None]}}, "/fit/sigma/1", "must be positive"),
        ({"fit": {"size": 2, "sigma": [1, 1, 1]}}, "/fit/sigma", "has 3 numbers, but the fit has 2"),
        ({"fit": {"size": 2, "loss": "l1"}}, "/fit/loss", "soft_l1"),
        ({"fit": {"size": 2, "loss": "huber", "f_scale": 0}}, "/fit/f_scale", "positive"),
        ({"fit": {"size": MOST_PREDICTIONS + 1}}, "/fit/size", f"at most {MOST_PREDICTIONS:,}"),
        ({"fit": {"size": 2}, "direction": "maximize"}, "/direction", "fit"),
        ({"observed": [1]}, "/observed", "inside 'fit'"),
    ],
)
def test_a_bad_fit_is_refused_with_its_cause(api, fields, pointer, words):
    assert words in refused(api.post("/v1/sessions", json={"dimension": 2, **fields}), 422, pointer)


def test_a_fit_is_refused_at_once_if_this_server_could_not_take_its_reports(sqlite_url):
    with serving(sqlite_url, max_body_bytes=10_000) as api:
        response = api.post("/v1/sessions", json={"dimension": 2, "fit": {"size": 1000}})
    assert "CLARSTA_MAX_BODY_BYTES" in refused(response, 422, "/fit")


def test_the_points_of_an_answer_can_be_reported_in_one_request_unless_more_are_asked_for(sqlite_url):
    with serving(sqlite_url, max_json_values=250) as api:
        run = api.create(ROUND, {"method": "classic", "subspace_dimension": ROUND}, fit={"size": 100})
        assert len(run.drive(lambda x: [x[0]] * 100, rounds=2)) == 1 + 2
        assert len(run.ask(count=ROUND)["points"]) == ROUND - 2


def test_a_fit_of_over_a_million_predictions_goes_in_and_out_whole(api):
    predictions = list(range(2**20 + 1))
    run = api.create(1, fit={"size": len(predictions)})
    assert run.tell({1: predictions}, next=True)["next"]["points"]
    assert run.get()["best"]["predictions"] == predictions
    ok(api.delete(run.path), 204)
