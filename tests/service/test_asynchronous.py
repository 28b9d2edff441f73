"""Sessions whose workers never wait for one another."""

import random
import time

import numpy as np
import pytest

from clarsta.api import rendering
from clarsta.sessions import demand, groups, jobs
from clarsta.sessions.errors import Unavailable
from clarsta.sessions.handout import Handout
from clarsta.storage import states
from clarsta.storage.rounds import StoredRound
from clarsta_core import Box, Optimizer, Parameters, Problem
from tests.service.support import bowl, eventually, ids, ok, on_sqlite, refused

pytestmark = pytest.mark.usefixtures("light_steps")


def create(api, dimension=3, parameters=None, **fields):
    return api.create(dimension, {"asynchronous": True, "min_radius": 1e-3, **(parameters or {})}, **fields)


def take(run, worker, **query):
    [point] = run.ask(worker=worker, **query)["points"]
    return point


def work(run, function=bowl, values=None, workers=2, replica=None):
    """Workers report in a shuffled order, to the end unless told how many values. Gives each point by its id."""
    rng, held, seen = random.Random(1), {}, {}
    while values != 0:
        for worker in range(workers):
            if worker not in held and (points := run.ask(worker=worker)["points"]):
                [held[worker]] = points
                assert points[0]["id"] not in seen
                seen[points[0]["id"]] = points[0]["x"]
        if not held:
            break
        point = held.pop(rng.choice(list(held)))
        run.through(rng.choice((run.api, replica or run.api))).tell({point["id"]: function(point["x"])})
        values = values and values - 1
    return seen


def test_the_run_is_the_cores_own_for_that_order_of_arrival(api, replica):
    run = create(api, 4, {"max_evaluations": 40, "parallelism": 2})
    parameters = Parameters(asynchronous=True, max_evaluations=40, parallelism=2, seed=1)
    optimizer, rng = Optimizer(Problem(4, [Box(-1, 1)]), parameters), random.Random(1)
    free, held, arrived = list(optimizer.ask()), {}, []
    for turn in range(30):
        if not free:
            optimizer.tell_some([number for number, _ in arrived], [value for _, value in arrived])
            free, arrived = list(optimizer.ask_more()), []
        server = run.through(rng.choice((api, replica)))
        held[turn] = free.pop(0).tolist()
        assert take(server, f"w{turn}") == {"id": turn + 1, "x": held[turn]}
        if len(held) > 4:
            number = rng.choice(list(held))
            arrived.append((number, bowl(held.pop(number))))
            server.tell({number + 1: arrived[-1][1]})


@on_sqlite
def test_a_worker_that_hangs_on_the_first_point_holds_nobody_up_and_its_value_is_kept(api, replica):
    run = create(api, 2)
    first = take(run, "hung", lease=86_400)
    seen = work(run, replica=replica) | {first["id"]: first["x"]}
    assert run.state() == ("finished", "converged")
    assert run.get()["best_value"] < 1e-6
    assert run.tell({first["id"]: bowl(first["x"])})["status"] == "finished"
    history = run.history(include_x=True)
    assert {item["id"]: item["x"] for item in history} == seen
    assert (history[-1]["id"], history[-1]["worker"]) == (first["id"], "hung")


@on_sqlite
def test_a_better_value_that_comes_after_the_verdict_carries_the_run_on(api):
    run = create(api, 2)
    _, late = take(run, "hung"), take(run, "slow")
    work(run, workers=1)
    answer = run.tell({late["id"]: -5}, next=True, worker="slow")
    assert (answer["status"], answer["best_value"], len(answer["next"]["points"])) == ("running", -5, 1)


@on_sqlite
def test_a_worker_gets_as_many_as_it_asks_for_and_a_plain_ask_tops_up_to_parallelism(api):
    run = create(api, parameters={"parallelism": 4})
    assert ids(run.ask()) == ids(run.ask(count=9)) == [1, 2, 3, 4]
    run.tell({2: 1, 3: 2})
    assert run.get()["open_points"] == 2
    assert ids(run.ask(count=2)) == [1, 4]
    assert ids(run.ask())[:4] == [1, 4, 5, 6]
    assert len(ids(run.ask(worker="a", count=20))) == 20
    assert len(set(ids(run.ask(worker="b", count=5)) + ids(run.ask(worker="a", count=21)))) == 26


@on_sqlite
def test_a_huge_count_makes_only_so_many_points(api, monkeypatch):
    monkeypatch.setattr(demand, "MOST_NEW_POINTS", 12)
    run = create(api)
    assert ids(run.ask(worker="w", count=10**9)) == ids(run.ask(worker="w", count=10**9)) == list(range(1, 13))


@on_sqlite
def test_the_budget_is_never_overspent_whether_it_is_cut_or_raised(api):
    run = create(api, parameters={"max_evaluations": 6})
    assert ids(run.ask(worker="a", count=4)) + ids(run.ask(worker="b", count=4)) == [1, 2, 3, 4, 5, 6]
    assert run.ask(worker="c") == {"status": "running", "points": []}
    ok(api.delete(f"{run.path}/leases", params={"worker": "a"}), 204)
    ok(run.patch(max_evaluations=3))
    assert ids(run.ask(worker="c", count=4)) == [1]  # the other two are under way
    assert ids(run.ask(worker="b", count=4)) == [5, 6]
    assert run.tell({1: 1, 5: 2, 6: 3}, next=True, worker="c")["next"] == {"status": "finished", "points": []}
    ok(run.patch(max_evaluations=15))
    work(run)
    assert (run.state(), run.get()["evaluations"]) == (("finished", "budget"), 15)


@on_sqlite
def test_a_spent_budget_ends_the_run_without_a_hung_worker(api):
    run = create(api, 6, {"max_evaluations": 40})
    take(run, "hung")
    work(run, workers=2)
    assert (run.state(), run.get()["evaluations"]) == (("finished", "budget"), 39)
    ok(run.patch(max_evaluations=45))
    assert len(work(run, workers=2)) == 5


def test_an_old_point_goes_to_another_if_its_lease_ends_and_is_at_last_given_up(api):
    run = create(api)
    old = take(run, "dead")
    work(run, values=6, workers=1)
    for worker in ("dead", "second", "third"):
        assert take(run, worker, lease=0.001) == old
        time.sleep(0.01)
    assert take(run, "fourth") != old
    [failure] = run.history(failed=True, include_x=True)
    assert (failure["id"], failure["x"]) == (old["id"], old["x"])
    work(run, values=6, workers=1)
    assert run.tell({old["id"]: -1})["accepted"] == 1
    assert run.get()["best"] == old | {"value": -1}


@pytest.mark.parametrize("values_before", [0, 10], ids=["before the method has it", "after"])
@on_sqlite
def test_a_withdrawn_value_misleads_no_more(api, values_before):
    run = create(api, 2)
    wrong, _ = take(run, "careless"), take(run, "hung")
    run.tell({wrong["id"]: -1e9})
    held = work(run, values=values_before, workers=1)
    ok(run.withdraw(wrong["id"]), 204)
    assert work(run, values=25, workers=1).keys().isdisjoint(held)
    assert run.get()["recommended"]["x"] == pytest.approx([0.3, 0.3], abs=1e-3)


@on_sqlite
def test_a_paused_session_takes_values_and_makes_no_points(api):
    run = create(api)
    points = ids(run.ask(worker="w", count=3))
    ok(run.patch(status="paused"))
    assert run.tell({points[1]: 1}, next=True, worker="w", count=9)["next"] == {"status": "paused", "points": []}
    assert run.get()["open_points"] == 2
    ok(run.patch(status="running"))
    assert ids(run.ask(worker="w", count=3)) == [1, 3, 4]


@on_sqlite
def test_earlier_results_shape_the_first_points(api):
    run, rng = create(api, 2, {"parallelism": 2}), np.random.default_rng(1)
    run.tell([{"x": x, "value": bowl(x)} for x in rng.uniform(-1, 1, (20, 2)).tolist()])
    points = run.ask(worker="w", count=4)["points"]
    assert ids({"points": points})[:2] == [1, 2]
    assert min(bowl(point["x"]) for point in points) < 1e-3
    run.tell({point["id"]: bowl(point["x"]) for point in points})
    assert min(work(run, values=4)) > max(ids({"points": points}))


@on_sqlite
def test_a_table_answers_points_of_several_rounds_and_may_stand_in_for_one(api):
    run = create(api, 2, variable_names=["a", "b"])
    points = [take(run, worker) for worker in "abcd"]
    rows = [[point["id"], *point["x"], bowl(point["x"])] for point in points[:3]]
    rows[1][1] = 0.123
    table = "\n".join(",".join(map(str, row)) for row in [["id", "a", "b", "value"], *rows])
    receipt = ok(api.post(f"{run.path}/evaluations", content=table, headers={"Content-Type": "text/csv"}))
    assert (receipt["accepted"], receipt["changed_rows"], receipt["open_points"]) == (3, [3], 1)
    assert min(work(run, values=6, workers=1)) > max(receipt["own_ids"])
    assert (run.get()["failed_evaluations"], run.get()["warnings"]) == (0, [])


def test_points_of_several_rounds_are_the_same_in_both_encodings(api):
    run = create(api, 30)
    run.ask(worker="w", count=2)
    work(run, values=4, workers=1)
    full, short = (run.ask(worker="w", count=10, encoding=encoding) for encoding in ("full", "delta"))
    for point, expected in zip(short["points"], full["points"], strict=True):
        x = np.array(point.get("x", short["base"]))
        x[point.get("indices", [])] = point.get("values", [])
        assert {"id": point["id"], "x": x.tolist()} == expected


def test_the_base_of_an_answer_is_that_of_most_points_and_the_others_count_in_full(monkeypatch):
    changes = np.arange(4), np.arange(3), np.ones(3), np.ones(3, bool)
    old, new = (StoredRound(first, first, np.full(10, float(first)), *changes) for first in (1, 4))
    mixed = [(old, [2]), (new, [4, 5, 6])]
    answer = rendering.points(Handout("running", 0, [2, 4, 5, 6], mixed), delta=True)
    assert answer["base"] is new.base
    assert ["x" in point for point in answer["points"]] == [True, False, False, False]
    monkeypatch.setattr(groups, "NUMBERS_IN_AN_ANSWER", 18)
    assert groups.deltas_in_an_answer(mixed) == 3


@on_sqlite
def test_a_fit_with_a_limit_and_a_step_reaches_its_optimum(api):
    variables = [{"name": "a", "lower": 0, "upper": 5, "step": 1}, {"name": "b", "lower": -2, "upper": 2}]
    spec = {"variables": variables, "fit": {"observed": [3.2, 1]}, "outputs": [{"name": "size", "upper": 0.5}]}
    run = api.create(None, {"asynchronous": True, "max_evaluations": 30}, constraints=[], **spec)
    seen = work(run, lambda x: (list(x), [x[1]]))
    assert all(isinstance(x[0], int) for x in seen.values())
    assert run.get()["best"]["x"] == pytest.approx([3, 0.5], abs=1e-3)


def test_those_who_ask_during_a_step_share_the_next_and_values_do_not_void_it(
    api, replica, background, slow_step, monkeypatch
):
    (begun, go_on), run, counts, ask_more = slow_step, create(api), [], Optimizer.ask_more
    monkeypatch.setattr(Optimizer, "ask_more", lambda *given: counts.append(given[1]) or ask_more(*given))
    take(run, "first")
    asks = [background(take, run, "stepper")]
    begun.wait(120)
    asks += [background(take, run.through((api, replica)[number % 2]), f"w{number}") for number in range(6)]
    api.wait_for_waiters(3)
    replica.wait_for_waiters(3)
    assert run.tell({1: 1})["accepted"] == 1
    go_on.set()
    assert len({ask.result()["id"] for ask in asks}) == 7
    assert counts in ([1], [1, 6])


def test_a_step_whose_server_hangs_is_taken_by_another(api, replica, background, slow_step, monkeypatch):
    (begun, go_on), run = slow_step, create(api)
    monkeypatch.setattr(demand, "CLAIM_SECONDS", 0)
    take(run, "first")
    stuck = background(take, run, "stuck")
    begun.wait(120)
    assert take(run.through(replica), "other")["id"] == 2
    go_on.set()
    assert stuck.result()["id"] == 3


def test_a_waiting_worker_hears_of_a_raised_budget_and_of_the_end(api, replica, background):
    run = create(api, parameters={"max_evaluations": 1})
    take(run, "first")
    asks = [background(run.through(replica).ask, worker=worker, wait=60) for worker in "ab"]
    replica.wait_for_waiters(2)
    ok(run.patch(max_evaluations=2))
    eventually(lambda: any(ask.done() for ask in asks))
    run.tell({1: 1, 2: 2})
    assert sorted((ask.result(30)["status"], ids(ask.result())) for ask in asks) == [("finished", []), ("running", [2])]


@on_sqlite
def test_the_place_of_a_request_that_failed_lapses_so_that_nothing_is_leased_to_it(api, monkeypatch):
    def full(*_):
        raise Unavailable("the disk is full")

    run = create(api)
    take(run, "first")
    monkeypatch.setattr(demand, "CLAIM_SECONDS", 0)
    monkeypatch.setattr(demand, "CLAIM_STEPS", 0)
    with monkeypatch.context() as patch:
        patch.setattr(states, "save", full)
        refused(api.get(f"{run.path}/next-points?worker=gone"), 503)
    assert take(run, "next")["id"] == 2


@on_sqlite
def test_a_value_touches_no_optimizer_while_other_points_are_open(api, monkeypatch):
    run = create(api)
    run.ask(worker="w", count=3)
    monkeypatch.delattr(jobs.Step, "run")
    assert run.tell({1: 1, 3: 2})["accepted"] == 2
    assert ids(run.ask(worker="w")) == [2]
    assert not run.get()["warnings"]


@on_sqlite
def test_an_error_in_the_method_costs_a_restart_and_leaves_open_points_open(api, monkeypatch):
    run, tell_some = create(api, 2), Optimizer.tell_some
    monkeypatch.setattr(Optimizer, "tell_some", lambda *given: 1 / 0 if 13 in given[2] else tell_some(*given))
    slow, unlucky = take(run, "slow"), take(run, "w")
    run.tell({unlucky["id"]: 13})
    work(run, values=5, workers=1)
    assert "internal error" in run.get()["warnings"][0]
    assert run.tell({slow["id"]: bowl(slow["x"])})["accepted"] == 1


@on_sqlite
def test_the_classic_method_is_refused(api):
    spec = {"dimension": 2, "parameters": {"method": "classic", "asynchronous": True}}
    assert "asynchronous" in refused(api.post("/v1/sessions", json=spec), 422, "/parameters/method")
