import secrets
import struct

import numpy as np
import pytest

from tests.service.support import bowl, ids, ok, refused


def decoded(answer):
    for point in answer["points"]:
        x = np.array(point.get("x") or answer["base"])
        x[point.get("indices", [])] = point.get("values", [])
        yield {"id": point["id"], "x": x.tolist()}


def test_the_loop_finds_the_minimum(api):
    run = api.create(2, {"max_evaluations": 100})
    points = run.drive()
    session = run.get()
    assert list(points) == list(range(1, session["evaluations"] + 1))
    assert session["best"]["x"] == points[session["best"]["id"]] == pytest.approx([0.3, 0.3], abs=1e-3)
    assert session["recommended"]["x"] == pytest.approx([0.3, 0.3], abs=1e-3)
    assert run.ask() == {"status": "finished", "points": []}


def test_asking_changes_nothing_and_is_never_cached(api):
    run = api.with_open_round()
    before = run.get()
    assert run.ask() == run.ask()
    assert ids(run.ask(count=2)) == [2, 3]
    assert api.get(f"{run.path}/next-points").headers["cache-control"] == "no-store"
    assert run.get() == before


def test_any_of_the_open_points_can_be_told_and_the_rest_come_back(api):
    receipt = api.with_open_round().tell({6: 12, 3: 4}, next=True, count=3)
    assert ids(receipt.pop("next")) == [2, 4, 5]
    assert receipt == {
        "accepted": 2,
        "duplicates": 0,
        "conflicts": [],
        "status": "running",
        "evaluations": 3,
        "best_value": 4,
    }


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_delta_answers_and_the_history_give_the_same_points_as_full_answers(api, method):
    run, handed_out = api.create(60, {"method": method}), []
    for _ in range(8):
        points = run.ask()["points"]
        assert list(decoded(run.ask(encoding="delta"))) == points
        assert list(decoded(run.ask(encoding="delta", count=2))) == points[:2]
        run.tell({point["id"]: bowl(point["x"]) for point in points})
        handed_out += points
    assert [{"id": item["id"], "x": item["x"]} for item in run.history(include_x=True)] == handed_out


def test_a_large_round_comes_in_answers_of_a_few_megabytes(api):
    run = api.create(70_000, {"method": "classic", "subspace_dimension": 5})
    run.tell({1: 1})
    full = run.ask()
    assert ids(full) == [2, 3]
    assert list(decoded(run.ask(encoding="delta", worker="w", count=5))) == full["points"]
    assert ids(run.ask(worker="other", count=1)) == [4]


def test_the_first_value_stands(api):
    run = api.with_open_round()
    entries = [{"id": 1, "value": 10}, {"id": 2, "value": 5}, {"id": 2, "value": -7}, {"id": 3, "value": None}]
    first, again = run.tell(entries), run.tell(entries)
    assert (first["accepted"], first["duplicates"], first["conflicts"]) == (2, 2, [2])
    assert (again["accepted"], again["duplicates"], again["conflicts"]) == (0, 4, [2])
    assert (again["evaluations"], again["best_value"]) == (3, 5)


def test_of_equal_values_the_earliest_point_is_best_whatever_the_order(api):
    run = api.with_open_round()
    for id_ in (5, 3, 6):
        run.tell({id_: 1})
    assert run.get()["best"]["id"] == 3


def test_every_spelling_of_nan_and_infinity_is_a_failed_evaluation(api):
    words = ["NaN", "nan", "-nan", "Infinity", "-Infinity", "inf", "+Inf", "-inf", "NA", "-nan(ind)", "1.#INF", "NAN"]
    words += ["1e999", "-1e999", "∞", "-∞", "NaN32", "-Inf32"]
    spellings = ["null", "9" * 400, *words, *(f'"{word}"' for word in words)]
    entries = ",".join(f'{{"x": [0], "value": {each}, "error": "nan \\" inf"}}' for each in spellings)
    run = api.create(1)
    ok(api.send_text(f"{run.path}/evaluations", f'{{"evaluations": [{entries}]}}'))
    assert [(item["value"], item["error"]) for item in run.history()] == [(None, 'nan " inf')] * len(spellings)
    assert (run.get()["failed_evaluations"], run.get()["best"]) == (len(spellings), None)


def test_floats_come_back_bit_for_bit(api):
    values = [1.7e308, 2.0**63, 1 + 2**-52, 0.1 + 0.2, 5e-324, -0.0]
    run = api.with_open_round({"feasible_samples": True})
    receipt = run.tell(dict(enumerate(values, 2)))
    stored = [item["value"] for item in run.history()[1:]]
    shown = [*stored, receipt["best_value"], run.get()["best"]["value"], run.get("/progress")["best_value"][-1]]
    assert struct.pack("9d", *shown) == struct.pack("9d", *values, -0.0, -0.0, -0.0)


def test_an_infeasible_point_is_never_the_best(api):
    run = api.with_open_round(x0=1)
    run.tell(dict.fromkeys(range(2, 8), 0))
    outside = [item for item in run.history(include_x=True) if max(item["x"]) > 1]
    assert outside and not any(item["feasible"] for item in outside)
    assert max(run.get()["best"]["x"]) <= 1


def test_the_method_carries_on_from_a_better_point_of_ones_own(api):
    run = api.create(2, {"max_evaluations": 5, "initial_radius": 0.01}, x0=-0.9)
    receipt = run.tell([{"x": [0.31, 0.31], "value": 3e-4}, {"x": [2, 2], "value": -1}])
    assert (receipt["own_ids"], receipt["best_value"]) == ([2, 3], 3e-4)
    assert run.get()["recommended"] == {"value": 3e-4, "x": [0.31, 0.31]}
    points = run.drive()
    assert list(points) == [1, 4, 5, 6, 7]
    assert points[4] == pytest.approx([0.31, 0.31], abs=0.1)
    assert (run.get()["evaluations"], run.get()["own_evaluations"]) == (7, 2)
    assert [(item["feasible"], item["iteration"]) for item in run.history()[:2]] == [(True, None), (False, None)]


def test_a_better_point_of_ones_own_wakes_a_converged_run(api):
    run = api.create(1, {"min_radius": 0.01})
    run.drive(lambda x: 1.0)
    assert run.state() == ("finished", "converged")
    assert run.tell([{"x": [0.9], "value": 2}])["status"] == "finished"
    assert run.tell([{"x": [0.9], "value": 0}], next=True)["next"]["points"]


def test_an_idempotency_key_makes_points_of_ones_own_safe_to_repeat(api):
    run, key = api.create(1), {"Idempotency-Key": secrets.token_hex()}
    first, again = (ok(run.post([{"x": [0.5], "value": 1}], headers=key)) for _ in range(2))
    assert first == again
    refused(run.post([{"x": [0.5], "value": 2}], headers=key), 422)
    assert run.get()["evaluations"] == 1


def test_metadata_and_awkward_text_come_back(api):
    run, metadata = api.create(name="a\0b"), {"job": 2**70, "log": ["<b>\0", {"é": None}]}
    run.tell([{"id": 1, "value": None, "error": "=1+1\n\0<script>", "metadata": metadata}], worker="w\0")
    item = run.history()[0]
    assert (item["error"], item["worker"], item["metadata"]) == ("=1+1\n\ufffd<script>", "w\ufffd", metadata)
    assert run.get()["name"] == "a\ufffdb"


def test_half_a_surrogate_pair_in_an_error_does_not_cost_the_value(api):
    run = api.create()
    ok(
        api.send_text(
            f"{run.path}/evaluations",
            r'{"evaluations": [{"id": 1, "value": 2, "error": "\udcff \ud83d\ude00 \\udcff"}]}',
        )
    )
    assert run.history()[0]["error"] == "\ufffd 😀 \\udcff"
