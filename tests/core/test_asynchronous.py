"""With `asynchronous`, no worker waits for another."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from benchmarks.cluster import Cluster
from benchmarks.uneven import length
from clarsta_core import Ball, Box, Fit, InvalidInput, Linear, Optimizer, Output, Parameters, Problem, Round
from clarsta_core.fingerprints import fingerprints, round_fingerprints
from clarsta_core.gathering import Gathering, Results
from clarsta_core.rounds import Quorum
from tests.core.support import flaky, solve


def misses(x):
    return np.sinh(x - np.sin(np.arange(len(x)) + 1))


def bowl(x):
    return float(misses(x) @ misses(x))


def uneven(worker, x):
    return length(x)


def optimizer_for(n, constraints=(), workers=4, budget=3000, asynchronous=True, **problem):
    parameters = Parameters(asynchronous=asynchronous, parallelism=workers, seed=1, max_evaluations=budget)
    return Optimizer(Problem(n, [Box(-2, 2), *constraints], **problem), parameters)


LIMIT = {"outputs": [Output("size", upper=1)]}
KINDS = {
    "few variables": (2, {"constraints": [Ball(0, 1)]}, bowl),
    "many variables": (22, {"constraints": [Linear(np.ones((1, 22)), 1, 1)]}, bowl),
    "a small fit": (3, {"fit": Fit(size=3)}, misses),
    "a large fit": (22, {"fit": Fit(size=22)}, misses),
    "a limit": (2, LIMIT, lambda x: (bowl(x), [x @ x])),
    "steps": (2, {"step": [0.25, 0]}, bowl),
    "failures": (2, {}, flaky(bowl, failures=0.2)),
}


@pytest.mark.parametrize("kind", KINDS)
def test_workers_are_never_idle_and_end_where_one_alone_does_although_the_first_hangs(kind):
    n, problem, evaluate = KINDS[kind]
    optimizer, serial = optimizer_for(n, **problem), optimizer_for(n, workers=1, asynchronous=False, **problem)
    cluster = Cluster(optimizer, evaluate, 4, lambda worker, x: length(x) if worker else math.inf)
    for x in cluster:
        assert optimizer.is_feasible(x)
        assert len(cluster.running) == 3  # beside the one that has just ended
    list(Cluster(serial, evaluate, 1, uneven))
    assert optimizer.stop_reason == serial.stop_reason == "converged"
    assert optimizer.best.value == pytest.approx(serial.best.value, abs=1e-7)
    assert 0 in optimizer.open_numbers


@pytest.mark.parametrize("kind", ["few variables", "many variables", "a large fit", "a limit"])
def test_a_run_that_is_saved_and_loaded_at_every_result_is_the_same_to_the_bit(kind):
    n, problem, evaluate = KINDS[kind]
    unbroken, broken = (Cluster(optimizer_for(n, **problem), evaluate, 4, uneven) for _ in range(2))
    for first, second in itertools.islice(zip(unbroken, broken, strict=True), 36):
        assert first.tobytes() == second.tobytes()
        broken.optimizer = Optimizer.from_arrays(broken.optimizer.to_arrays())


def test_more_workers_may_come_than_parallelism_says_and_each_gets_a_point_of_its_own():
    optimizer = optimizer_for(3, workers=1)
    points = [x for _ in range(40) for x in optimizer.ask_more()]
    assert len({x.tobytes() for x in points}) == len(points) == len(optimizer.open_numbers) >= 40
    assert optimizer.are_feasible(points).all()


def test_the_last_worker_left_is_soon_as_thrifty_as_one_alone():
    optimizer, serial = optimizer_for(22, workers=8), optimizer_for(22, workers=1)
    list(Cluster(optimizer, bowl, 8, lambda worker, x: math.inf if worker else 1))
    list(Cluster(serial, bowl, 1, uneven))
    assert optimizer.stop_reason == "converged"
    assert optimizer.evaluations < 1.25 * serial.evaluations


def test_open_points_count_against_the_budget():
    optimizer = optimizer_for(3, budget=6)
    assert [len(optimizer.ask_more(4) or ()) for _ in range(3)] == [4, 2, 0]
    assert optimizer.stop_reason is None
    optimizer.tell([bowl(x) for x in optimizer.ask()])
    assert (optimizer.stop_reason, optimizer.evaluations) == ("budget", 6)


def test_a_budget_ends_without_a_point_that_is_long_overdue():
    optimizer = optimizer_for(22, budget=60)
    list(Cluster(optimizer, bowl, 4, lambda worker, x: 1 if worker else math.inf))
    assert (optimizer.stop_reason, optimizer.evaluations) == ("budget", 59)


@pytest.mark.parametrize(("value", "stop_reason"), [(5.0, "converged"), (-5.0, None)])
def test_a_value_that_comes_after_the_verdict_is_kept_and_refutes_it_if_it_is_better(value, stop_reason):
    optimizer = optimizer_for(2)
    list(Cluster(optimizer, bowl, 4, lambda worker, x: 1 if worker < 3 else math.inf))
    best, evaluations = optimizer.best.value, optimizer.evaluations
    optimizer.tell_some(optimizer.open_numbers[:1], [value])
    assert (optimizer.stop_reason, optimizer.evaluations) == (stop_reason, evaluations + 1)
    assert optimizer.best.value == min(best, value)


def test_a_point_that_hangs_the_program_takes_three_workers_and_no_more():
    optimizer = optimizer_for(2, workers=5, x0=[0, 0])
    cluster = Cluster(optimizer, bowl, 5, lambda worker, x: 1 if x.any() else math.inf)
    list(cluster)
    assert Counter(job.end for job in cluster.running)[math.inf] == 3
    assert optimizer.stop_reason == "converged"
    assert optimizer.best.value < 1e-12


def test_quick_failures_neither_spend_the_budget_nor_end_the_run_while_the_start_is_worked_out():
    optimizer = optimizer_for(2, workers=8, x0=[0, 0])
    cluster = Cluster(optimizer, lambda x: None if x.any() else 1.0, 8, lambda worker, x: 1e-3 if x.any() else 1e3)
    assert next(count for count, x in enumerate(cluster) if not x.any()) < 30


def test_a_program_that_stops_working_ends_the_run():
    optimizer, calls = optimizer_for(2), itertools.count()
    list(Cluster(optimizer, lambda x: bowl(x) if next(calls) < 15 else None, 4, uneven))
    assert optimizer.stop_reason == "evaluations_failing"
    assert optimizer.evaluations < 70


def test_outside_acts_leave_the_open_points_open():
    optimizer = optimizer_for(2)
    solve(optimizer, bowl, rounds=3)
    points, numbers = list(optimizer.ask()), optimizer.open_numbers
    optimizer.restart(None)
    assert (optimizer.ask_more()[0] == optimizer.x0).all()
    optimizer.add_point([1, 1], -1.0)
    optimizer.tell_some(numbers, [bowl(x) for x in points])
    assert optimizer.best.value == -1
    assert len(optimizer.open_numbers) >= 1


def test_earlier_results_replace_an_unseen_first_round():
    optimizer, earlier = optimizer_for(2), np.random.default_rng(0).uniform(-2, 2, (20, 2))
    optimizer.ask()
    optimizer.add_points(earlier, [float((x - 0.5) @ (x - 0.5)) for x in earlier])
    optimizer.replan()
    assert len(optimizer.ask()) == 4
    assert min(np.linalg.norm(x - 0.5) for x in optimizer.ask()) < 1e-2


def test_a_stand_in_serves_for_its_sample_unless_it_fails():
    base = np.ones(2)
    gathering = Gathering(Round(base, np.arange(3), np.arange(2), np.full(2, 2.0), np.ones(2, bool)))
    gathering.points.quorum = Quorum.of_samples(2)
    assert gathering.add_stand_ins()
    gathering.take(Results.of(gathering.points.only(np.array([3, 2])), np.array([7.0, np.nan])))
    assert (gathering.missing.tolist(), gathering.is_enough) == ([0], False)
    late = gathering.take(Results.of(gathering.points.only(np.array([1, 0])), np.array([8.0, 6.0])))
    points, costs = gathering.whole()
    assert (costs.tolist(), late.costs.tolist()) == ([6, 7], [8])
    assert np.array(list(points)) == pytest.approx(base + np.diag(points.shares))
    assert points.shares[0] == 1 > points.shares[1]


def test_a_round_of_steps_waits_for_a_success_while_any_is_out():
    gathering = Gathering(Round.around(np.zeros(1), np.ones((3, 1)).cumsum(axis=0)))
    gathering.points.quorum = Quorum.of_trials(3)
    for place, (cost, is_enough) in enumerate([(np.nan, False), (1.0, True)]):
        gathering.take(Results.of(gathering.points.part(place, place + 1), np.array([cost])))
        assert gathering.is_enough == is_enough


def test_a_fingerprint_does_not_depend_on_the_base():
    rows = np.random.default_rng(0).choice([0.0, -0.0, 1.5, -1e300], (30, 4))
    assert (round_fingerprints(Round.around(rows[0], rows)) == fingerprints(rows)).all()


@pytest.mark.parametrize(
    ("act", "cause"),
    [
        (lambda optimizer: optimizer.tell_some([9], [1.0]), "no open point"),
        (lambda optimizer: optimizer.tell_some([1, 1], [1.0, 1.0]), "no open point"),
        (lambda optimizer: optimizer.tell_some([0.5], [1.0]), "whole numbers"),
        (lambda optimizer: optimizer.tell_some([0, 1], [1.0]), "2 points are waiting"),
        (lambda optimizer: optimizer.ask_more(-1), "0 or more"),
        (lambda _: optimizer_for(2, asynchronous=False).ask_more(), "asynchronous: is not set"),
        (lambda _: Optimizer(Problem(2), Parameters(method="classic", asynchronous=True)), "cannot be asynchronous"),
    ],
)
def test_bad_input_names_its_cause_and_loses_nothing(act, cause):
    optimizer = optimizer_for(2)
    optimizer.ask()
    with pytest.raises(InvalidInput, match=cause):
        act(optimizer)
    assert optimizer.open_numbers.tolist() == [0, 1, 2, 3]
