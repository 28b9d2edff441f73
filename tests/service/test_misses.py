"""Whatever depends on the best point puts the limits on outputs first."""

import numpy as np
import pytest
from pydantic import TypeAdapter

from clarsta.api.models import answers
from clarsta.sessions import progress, stepping
from clarsta_core import Box, Optimizer, Output, Parameters, Problem
from clarsta_core.run import Run
from tests.service.support import bowl, ids, ok

LIMIT = [{"name": "size", "upper": 1}]
OWN = [0.5, 0.5, 0.5]


def own(run, value, *outputs, x=OWN):
    return run.tell([{"x": x, "value": value, "outputs": outputs}])["own_ids"][0]


def leaders(run):
    session = run.get()
    return tuple(session[field] and session[field]["id"] for field in ("best", "closest"))


@pytest.fixture
def heard(monkeypatch):
    """The outside acts that reach an optimizer, each with its point's outputs."""
    acts, add_points, restart = [], Optimizer.add_points, Optimizer.restart

    def offering(self, xs, values, outputs):
        acts.extend(("offer", *each) for each in outputs)
        add_points(self, xs, values, outputs)

    def restarting(self, best):
        acts.append(("restart", *best.outputs))
        restart(self, best)

    monkeypatch.setattr(stepping, "HEAVY_SECONDS", np.inf)  # a slow machine would step in another process, unheard
    monkeypatch.setattr(Optimizer, "add_points", offering)
    monkeypatch.setattr(Optimizer, "restart", restarting)
    return acts


def test_the_closest_point_names_its_misses_until_one_meets_the_limits(api):
    outputs = [{"name": "a", "upper": 100}, {"name": "b", "lower": 1, "upper": 1, "tolerance": 0.25}]
    run = api.create(parameters={"target_value": 5}, outputs=outputs)
    receipt = run.tell({1: (2, [110, 0.25])})
    session = run.get()
    assert (receipt["best_value"], receipt["status"], session["recommended"]) == (None, "running", None)
    assert session["closest"] == {
        "id": 1,
        "value": 2,
        "x": [0, 0, 0],
        "outputs": {"a": 110, "b": 0.25},
        "misses": [
            {"name": "b", "value": 0.25, "side": "lower", "limit": 1, "excess": 0.5},
            {"name": "a", "value": 110, "side": "upper", "limit": 100, "excess": 10},
        ],
    }
    assert set(session) == set(answers.Session.__annotations__)
    assert TypeAdapter(answers.Session).validate_python(session)["closest"] == session["closest"]
    assert ok(api.get("/v1/sessions", params={"limit": 1}))["items"][0]["only_misses"]
    own(run, 1, 100, 1, x=[2, 2, 2])  # outside the box
    own(run, 1, 101, 1, x=[2, 2, 2])
    assert leaders(run) == (None, 1)
    valid = own(run, 5, 100, 1.25)
    assert (leaders(run), run.state()) == ((valid, None), ("finished", "target"))


@pytest.mark.parametrize("direction", ["minimize", "maximize"])
def test_withdrawals_go_down_the_one_ranking_to_its_end(api, monkeypatch, direction):
    monkeypatch.setattr(progress, "BLOCK", 4)
    run, rng = api.create(direction=direction, outputs=LIMIT), np.random.default_rng(1)
    results = rng.integers(0, 4, (14, 2)).tolist()  # with ties of each kind
    own_ids = run.tell([{"x": OWN, "value": value, "outputs": [size]} for value, size in results])["own_ids"]
    sign = 1 if direction == "minimize" else -1
    standing = {id_: (max(size - 1, 0), sign * value) for id_, (value, size) in zip(own_ids, results, strict=True)}
    while standing:
        leader = min(standing, key=lambda id_: (standing[id_], id_))
        assert leaders(run) == ((None, leader) if standing[leader][0] else (leader, None))
        valid = [(id_, cost) for id_, (violation, cost) in standing.items() if not violation]
        so_far = [[cost for id_, cost in valid if id_ <= last] for last in own_ids]
        assert run.get("/progress")["best_value"] == [sign * min(costs) for costs in so_far if costs]
        ok(run.withdraw(leader), 204)
        del standing[leader]
    assert leaders(run) == (None, None)


def test_the_method_hears_only_of_a_nearer_miss_and_forgets_only_what_it_heard(api, heard):
    run = api.create(outputs=LIMIT)

    def after_a_round():
        heard.clear()
        run.drive(lambda x: (bowl(x), [9]), rounds=1)
        return list(heard)

    run.tell({1: (1, [5])})
    ok(run.withdraw(own(run, 0, 6)), 204)
    assert after_a_round() == []
    nearer = own(run, 2, 4)
    assert after_a_round() == [("offer", 4)]
    own(run, 3, 3)
    assert after_a_round() == [("offer", 3)]
    ok(run.withdraw(nearer), 204)
    assert after_a_round() == [("restart", 3), ("offer", 3)]


@pytest.mark.parametrize("bogus_size", [0, 2])
def test_a_withdrawal_in_the_open_round_uncovers_a_miss_of_the_users_own(api, heard, bogus_size):
    run = api.create(parameters={"parallelism": 4}, outputs=LIMIT)
    bogus, *others = ids(run.tell({1: (1, [5])}, next=True)["next"])
    run.tell({bogus: (1, [bogus_size])})
    own(run, 1, 3)
    ok(run.withdraw(bogus), 204)
    run.tell(dict.fromkeys(others, (1, [9])))
    assert heard == [("offer", 3)]


def test_a_limit_that_cannot_be_met_ends_the_run_until_it_is_carried_on_or_a_nearer_point_comes(api):
    run = api.create(1, outputs=LIMIT)

    def objective(x):
        return bowl(x), [2 + (x[0] - 0.3) ** 2]

    run.drive(objective)
    own(run, 0, 3, x=[0.9])
    assert run.state() == ("finished", "limits_unmet")
    assert ok(run.patch(status="running"))["open_points"] > 0
    run.drive(objective)
    assert run.state() == ("finished", "limits_unmet")
    nearer = own(run, 7, 1.5, x=[0.9])
    assert (run.state(), leaders(run)) == (("running", None), (None, nearer))


def test_nothing_is_recommended_while_the_method_vouches_for_no_point(api, monkeypatch):
    monkeypatch.setattr(Run, "is_unsure", True)
    run = api.create(outputs=LIMIT)
    run.tell({1: (1, [0.99])})
    session = run.get()
    assert (session["best"]["id"], session["recommended"]) == (1, None)


def test_an_error_in_the_method_costs_only_a_restart_from_the_closest_point(api, heard, monkeypatch):
    run, tell = api.create(outputs=LIMIT), Optimizer.tell
    run.tell({1: (1, [5])})
    monkeypatch.setattr(Optimizer, "tell", lambda self, values, rows=None: 1 / 0 if rows else tell(self, values))
    run.drive(lambda x: (1, [9]), rounds=1)
    assert (heard, run.state()) == ([("restart", 5)], ("running", None))


def test_a_session_hands_out_the_points_of_the_optimizer_itself(api):
    def objective(x):
        return bowl(x), [float(np.sum((np.array(x) + 0.7) ** 2))]

    run = api.create(parameters={"max_evaluations": 30}, outputs=LIMIT)
    problem = Problem(3, [Box(-1, 1)], outputs=[Output(**LIMIT[0])])
    optimizer, expected = Optimizer(problem, Parameters(seed=1, max_evaluations=30)), []
    while points := optimizer.ask():
        expected += [x.tolist() for x in points]
        optimizer.tell(*zip(*map(objective, points), strict=True))
    assert list(run.drive(objective).values()) == expected
    session = run.get()
    assert (session["best"] or session["closest"])["x"] == (optimizer.best or optimizer.closest).x.tolist()


@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_point_that_reaches_the_target_is_recommended_only_if_it_cannot_have_passed_by_luck(api, noise):
    rng, parameters = np.random.default_rng(0), {"seed": 1, "target_value": -10}
    spec = {"dimension": 12, "constraints": [], "x0": 0.1, "outputs": [{"name": "square", "upper": 1}]}
    run = api.create(**spec, parameters=parameters)
    run.drive(lambda x: (sum(x), [np.dot(x, x) + noise * rng.normal()]), rounds=12)
    run.tell([{"x": [-1] * 12, "value": -12, "outputs": [0.99]}])
    session = run.get()
    assert (session["stop_reason"], session["best"]["value"]) == ("target", -12)
    assert (session["recommended"]["value"] == -12) == (not noise)
