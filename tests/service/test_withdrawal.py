import random
from itertools import accumulate

import pytest

from clarsta.sessions import progress
from tests.service.support import bowl, ids, ok, refused


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_a_bogus_value_can_be_withdrawn_and_the_run_recovers(api, method):
    run = api.create(2, {"method": method, "max_evaluations": 120, "feasible_samples": True})
    run.drive(rounds=2)
    bogus = ids(run.ask())[0]
    run.tell({bogus: -1e9})
    run.drive(rounds=5)
    assert run.get()["best"]["id"] == bogus

    ok(run.withdraw(bogus), 204)
    ok(run.withdraw(bogus), 204)
    history, session = run.history(), run.get()
    assert [(item["id"], item["value"]) for item in history if item["withdrawn"]] == [(bogus, -1e9)]
    standing = list(accumulate((1e99 if item["withdrawn"] else item["value"] for item in history), min))
    assert run.get("/progress")["best_value"] == standing
    assert session["best"]["value"] == session["recommended"]["value"] == standing[-1]

    run.drive(bowl)
    assert run.get()["best"]["x"] == pytest.approx([0.3, 0.3], abs=0.01)


def test_a_value_withdrawn_within_its_round_counts_as_a_failure(api):
    withdrawn, failed = (api.with_open_round({"max_evaluations": 25}) for _ in range(2))
    withdrawn.tell({3: -1e9})
    ok(withdrawn.withdraw(3), 204)
    failed.tell({3: None})
    assert withdrawn.drive() == failed.drive()


def test_the_method_hears_of_a_good_point_of_ones_own_that_a_withdrawn_value_hid(api):
    withdrawn, failed = (api.with_open_round({"max_evaluations": 25}) for _ in range(2))
    own = {"x": [0.3] * 6, "value": 0}
    withdrawn.tell([{"id": 3, "value": -1e9}, own])
    ok(withdrawn.withdraw(3), 204)
    failed.tell([{"id": 3, "value": None}, own])
    assert withdrawn.drive() == failed.drive()


def test_withdrawing_a_point_that_the_method_never_heard_of_does_not_disturb_it(api):
    runs = [api.with_open_round({"max_evaluations": 25}) for _ in range(2)]
    for run in runs:
        run.tell([{"x": [0] * 6, "value": 99}])
    ok(runs[0].withdraw(8), 204)
    assert runs[0].drive() == runs[1].drive()


def test_withdrawing_the_value_that_met_the_target_carries_the_run_on(api):
    run = api.create(parameters={"target_value": -1})
    assert run.tell({1: -5})["status"] == "finished"
    ok(run.withdraw(1), 204)
    assert (run.get()["best"], run.get()["recommended"], run.get("/progress")["best_value"]) == (None, None, [])
    assert ids(run.ask()) == [2]


def test_withdrawing_keeps_the_direction(api):
    run = api.with_open_round(direction="maximize")
    run.tell({2: 99, 3: 30, 4: 20})
    ok(run.withdraw(2), 204)
    assert run.get("/progress")["best_value"] == [10, 10, 30, 30]
    assert run.get()["best"]["id"] == 3


def test_only_a_value_that_exists_can_be_withdrawn(api):
    run = api.with_open_round()
    assert "no value yet" in refused(run.withdraw(2), 409)
    refused(run.withdraw(8), 404)
    refused(run.withdraw("first"), 422, "/point_id")


@pytest.mark.parametrize(("direction", "better"), [("minimize", min), ("maximize", max)])
def test_best_and_progress_follow_withdrawals_across_blocks(api, monkeypatch, direction, better):
    monkeypatch.setattr(progress, "BLOCK", 4)
    run, rng, standing = api.create(1, direction=direction), random.Random(1), []
    for _ in range(15):
        entries = [{"x": [rng.choice([0, 0, 0, 5])], "value": rng.choice([None, *range(1, 12)])} for _ in range(3)]
        for id_, entry in zip(run.tell(entries)["own_ids"], entries, strict=True):
            standing.append((id_, entry["value"] if entry["x"] == [0] else None))
        best = run.get()["best"]
        wrong = best["id"] if best and rng.random() < 0.7 else rng.choice(standing)[0]
        ok(run.withdraw(wrong), 204)
        standing = [(id_, None if id_ == wrong else value) for id_, value in standing]

        so_far = list(
            accumulate((value for _, value in standing), lambda *two: better(filter(None, two), default=None))
        )
        curve, best = run.get("/progress", points=6), run.get()["best"]
        assert curve["best_value"] == [so_far[number - 1] for number in curve["evaluations"]]
        assert (best and (best["id"], best["value"])) == next(
            ((i, v) for i, v in standing if v and v == so_far[-1]), None
        )
