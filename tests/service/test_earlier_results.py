"""Every point of the user's own reaches the optimizer once, and shapes the first round if nobody has seen that."""

import numpy as np
import pytest

from clarsta.sessions import cache, own_points, stepping
from clarsta_core import Box, Optimizer, Parameters, Problem
from tests.service.support import bowl, ids, ok

XS = np.random.default_rng(0).uniform(-1.1, 1.1, (30, 3)).tolist()  # some lie outside the box
EARLIER = [{"x": x, "value": bowl(x)} for x in XS]
BATCHES = {"parallelism": 4, "max_evaluations": 16}


@pytest.fixture(autouse=True)
def heard(monkeypatch):
    """The values of the points that optimizers were given, and each restart."""
    acts, add_point, add_points, restart = [], Optimizer.add_point, Optimizer.add_points, Optimizer.restart
    monkeypatch.setattr(stepping, "HEAVY_SECONDS", np.inf)  # in another process, a step would go unheard
    monkeypatch.setattr(Optimizer, "add_point", lambda self, *one: acts.append(one[1]) or add_point(self, *one))
    monkeypatch.setattr(Optimizer, "add_points", lambda self, *many: acts.extend(many[1]) or add_points(self, *many))
    monkeypatch.setattr(Optimizer, "restart", lambda self, best: acts.append("restart") or restart(self, best))
    return acts


def in_process(part_size):
    optimizer, seen = Optimizer(Problem(3, [Box(-1, 1)]), Parameters(seed=1, **BATCHES)), []
    optimizer.ask()
    for start in range(0, len(XS), part_size):
        optimizer.add_points(XS[start : start + part_size], [bowl(x) for x in XS[start : start + part_size]])
    optimizer.replan()
    while points := optimizer.ask():
        seen += [x.tolist() for x in points]
        optimizer.tell([bowl(x) for x in points])
    return seen


def own(run, *values):
    return run.tell([{"x": [0.1 * place, 0, 0], "value": value} for place, value in enumerate(values)])["own_ids"]


def test_the_first_round_is_planned_anew_under_its_ids_however_the_earlier_results_came(api, replica):
    run = api.create(parameters=BATCHES)
    size = run.get()["open_points"]
    run.tell(EARLIER[:7])
    run.through(replica).tell(EARLIER[7:])
    first = run.through(replica).ask()
    assert ids(first) == list(range(1, size + 1))
    assert run.ask() == first
    seen = run.drive()
    assert list(seen.values()) == in_process(len(XS))
    assert {item["id"]: item["x"] for item in run.history(include_x=True)[len(XS) :]} == seen


@pytest.mark.parametrize("is_cached", [True, False])
def test_many_points_go_in_parts_with_or_without_a_cached_optimizer(api, monkeypatch, heard, is_cached):
    monkeypatch.setattr(own_points, "NUMBERS_IN_A_PART", 3 * 8)
    if not is_cached:
        monkeypatch.setattr(cache.Cache, "put", lambda *_: None)
    run = api.create(parameters=BATCHES)
    run.tell(EARLIER)
    seen = run.drive()
    assert heard == [each["value"] for each in EARLIER]
    assert list(seen.values()) == in_process(8)


def test_a_round_that_was_seen_never_changes_and_the_next_step_hears_of_all(api, replica, heard):
    run = api.create(parameters=BATCHES)
    before, first = run.get(), run.through(replica).ask()
    assert run.get() == before
    own(run, 5, None, 3)
    assert (run.ask(), heard) == (first, [])
    run.drive(rounds=1)
    own(run, 4)
    run.drive(rounds=2)
    assert heard == [5, 3, 4]


def test_a_value_that_comes_while_the_round_is_planned_anew_keeps_its_point(api, replica, monkeypatch):
    expected, run, take = api.create().ask()["points"][0]["x"], api.create(), stepping.take

    def overtaken(*arguments):
        monkeypatch.setattr(stepping, "take", take)
        taken = take(*arguments)
        run.through(replica).tell({1: 7})
        return taken

    run.tell(EARLIER)
    monkeypatch.setattr(stepping, "take", overtaken)
    assert 1 not in ids(run.ask())
    assert run.history(include_x=True)[-1]["x"] == expected


def test_a_point_that_comes_during_a_step_waits_for_the_next(api, replica, monkeypatch, heard):
    run, take = api.create(), stepping.take

    def overtaken(*arguments):
        monkeypatch.setattr(stepping, "take", take)
        own(run.through(replica), 6)
        return take(*arguments)

    own(run, 5)
    monkeypatch.setattr(stepping, "take", overtaken)
    assert ids(run.ask()) == [1]
    assert heard == [5, 6]


def test_after_a_withdrawal_the_optimizer_starts_again_with_the_remaining_points(api, heard):
    run = api.create()
    _, unheard, wrong, _ = own(run, 5, 6, 7, 8)
    ok(run.withdraw(unheard), 204)
    run.drive(rounds=1)
    ok(run.withdraw(wrong), 204)
    run.drive(rounds=2)
    assert heard == [5, 7, 8, "restart", 5, 8]


def test_points_that_the_method_fails_on_are_left_out_and_the_run_goes_on(api, monkeypatch):
    monkeypatch.setattr(Optimizer, "add_points", lambda *_: 1 / 0)
    run = api.create()
    own(run, -1)
    assert next(iter(run.drive(rounds=2))) == 1
    assert (run.get()["warnings"], run.state()) == ([stepping.RECOVERY_WARNING], ("running", None))


def test_a_fit_passes_on_predictions_with_their_outputs(api, monkeypatch):
    given = []
    monkeypatch.setattr(
        Optimizer, "add_points", lambda _, *columns: given.extend(np.array(c).tolist() for c in columns)
    )
    run = api.create(1, fit={"size": 2}, outputs=[{"name": "size", "upper": 1}])
    run.tell([{"x": [x], "predictions": [x, 9], "outputs": [x + 1]} for x in (0.5, 2)])
    run.ask(worker="w")
    assert given == [[[0.5], [2]], [[0.5, 9], [2, 9]], [[1.5], [3]]]
