"""Outputs and their limits in `Optimizer`: what is read, which point leads, and why a run stops."""

import numpy as np
import pytest

from clarsta_core import Box, Fit, InvalidInput, Miss, Optimizer, Output, Parameters, Point, Problem

OUTPUTS = [Output("stress", upper=200), Output("gap", lower=2, upper=4, tolerance=0.5), Output("note")]
MET, UNMET = [100, 3, 0], [300, 3, 0]


def optimizer_with(outputs=OUTPUTS, dimension=2, direction="minimize", fit=None, box=(-5, 5), **parameters):
    problem = Problem(dimension, [Box(*box)], x0=1, direction=direction, fit=fit, outputs=outputs)
    return Optimizer(problem, Parameters(seed=1, **parameters))


def started(value, outputs, **settings):
    optimizer = optimizer_with(**settings)
    optimizer.ask()
    optimizer.tell([value], [outputs])
    return optimizer


def bowl(x):
    return float(np.sum((x - 3) ** 2 + 0.1 * x**4))


def outputs_at(x):
    return [100 * x @ x / len(x), 2 + x[0], x[1]]


def drive(optimizer, outputs=outputs_at):
    """Runs to the end, and gives the points."""
    seen = []
    while points := optimizer.ask():
        seen += [x.tolist() for x in points]
        optimizer.tell([bowl(x) for x in points], outputs and [outputs(x) for x in points])
    return seen


@pytest.mark.parametrize(
    ("outputs", "words"),
    [
        ("stress", "^outputs: must be a list of Output"),
        ([{"name": "a"}], "^outputs/0: must be an Output"),
        ([Output(" ")], "^outputs/0/name: must be a text"),
        ([Output("a"), Output("b"), Output("a")], "^outputs/2/name: is 'a', as is that of output 0"),
        ([Output("a", 2, 1)], "^outputs/0/lower: is 2, which is above"),
        ([Output("a", upper=np.nan)], "^outputs/0/upper: must be a finite number"),
        ([Output("a", lower=np.inf)], "^outputs/0/lower: must be a finite number"),
        ([Output("a", upper=True)], "^outputs/0/upper: must be a finite number"),
        ([Output("a", 1, 1)], "^outputs/0/tolerance: must be positive"),
        ([Output("a", 0, 1, -1)], "^outputs/0/tolerance: must be a number from 0"),
        ([Output("a", tolerance=1)], "^outputs/0/tolerance: has no use"),
        ([Output(str(number)) for number in range(1001)], "^outputs: .*at most 1,000"),
    ],
)
def test_faulty_outputs_are_refused_by_name(outputs, words):
    with pytest.raises(InvalidInput, match=words):
        optimizer_with(outputs)


def test_classic_refuses_limits_and_says_what_to_use():
    with pytest.raises(InvalidInput, match=r'^parameters/method: .*use "adaptive"'):
        optimizer_with(method="classic")


@pytest.mark.parametrize("given", [{"note": 7, "gap": 3, "stress": 100}, (100, 3, 7), np.array([100.0, 3, 7])])
def test_outputs_are_read_by_name_or_in_order(given):
    assert started(1, given).best.outputs.tolist() == [100, 3, 7]


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (None, "^outputs/0: is missing; give 'stress', 'gap', 'note'"),
        ([MET, MET], "^outputs: must be a list with those of each of the 1 waiting"),
        ([[100, 3]], "^outputs/0: has 2 entries, but takes 3; it lacks 'note'"),
        ([{"stres": 1, "gap": 3, "note": 0}], "^outputs/0/stres: .*did you mean 'stress'.*lacks 'stress'"),
        ([[100, "3", 0]], "^outputs/0/1: must be one real number"),
    ],
)
def test_faulty_readings_are_refused_and_the_round_stays_open(given, words):
    optimizer = optimizer_with()
    optimizer.ask()
    with pytest.raises(InvalidInput, match=words):
        optimizer.tell([1], given)
    optimizer.tell([1], [MET])
    assert (optimizer.evaluations, optimizer.best.value) == (1, 1)


def test_a_problem_with_no_outputs_refuses_them():
    with pytest.raises(InvalidInput, match=r"^outputs: have no use"):
        drive(optimizer_with(()))


@pytest.mark.parametrize(
    ("outputs", "is_met"),
    [([200, 1.5, 0], True), ([200, 4.5, np.nan], True), ([np.nextafter(200, 201), 3, 0], False), ([0, 1.49, 0], False)],
)
def test_a_limit_is_exact_but_for_its_tolerance(outputs, is_met):
    optimizer = started(1, outputs)
    assert [each is not None for each in (optimizer.best, optimizer.recommended)] == [is_met] * 2
    assert (optimizer.closest is None, optimizer.misses == []) == (is_met, is_met)


@pytest.mark.parametrize(("direction", "sign"), [("minimize", 1), ("maximize", -1)])
def test_points_rank_by_their_limits_first_and_then_by_value(direction, sign):
    optimizer, leaders = started(0, UNMET, direction=direction), []
    for value, outputs in [
        (-9, [400, 3, 0]),
        (5, [250, 3, 0]),
        (8, MET),
        (-9, [201, 3, 0]),
        (9, MET),
        (7, [200, 3, 0]),
    ]:
        optimizer.add_point([2, 2], sign * value, outputs)
        leaders.append((sign * (optimizer.best or optimizer.closest).value, optimizer.best is not None))
    assert leaders == [(0, False), (5, False), (8, True), (8, True), (8, True), (7, True)]


def test_the_worst_miss_is_the_largest_share_of_its_limit():
    misses = started(1, [220, 0.5, 0]).misses
    assert misses == [Miss("gap", 0.5, "lower", 2, 1), Miss("stress", 220, "upper", 200, 20)]
    assert str(misses[0]) == "gap is 0.5, which is 1.5 under its lower limit of 2"


def test_only_a_point_that_meets_the_limits_reaches_the_target():
    assert started(0, UNMET, target_value=1).stop_reason is None
    assert started(0, MET, target_value=1).stop_reason == "target"


@pytest.mark.parametrize(
    ("value", "outputs"), [(None, None), (np.nan, MET), (1, [np.nan, 3, 0]), (1, [None, 3, 0]), (1, [-np.inf, 3, 0])]
)
def test_a_value_or_a_limited_output_that_is_not_finite_is_a_failure(value, outputs):
    optimizer = started(value, outputs)
    optimizer.add_point([2, 2], value, outputs)
    assert (optimizer.evaluations, optimizer.best, optimizer.closest) == (1, None, None)


def test_outputs_that_always_fail_end_the_run():
    optimizer = optimizer_with()
    drive(optimizer, lambda x: [np.nan, 3, 0])
    assert optimizer.stop_reason == "evaluations_failing"


@pytest.mark.parametrize("box", [(-5, 5), (1, 1)])
def test_a_run_that_cannot_meet_its_limits_never_says_converged_and_a_point_that_does_carries_it_on(box):
    optimizer = optimizer_with(box=box, max_evaluations=2000)
    drive(optimizer, lambda x: [300 + bowl(x), 3, 0])
    assert (optimizer.stop_reason, optimizer.best, optimizer.misses[0].name) == ("limits_unmet", None, "stress")
    optimizer.add_point([1, 1], 50, MET)
    assert optimizer.best.value == 50
    assert optimizer.stop_reason != "limits_unmet"


def test_a_point_of_ones_own_needs_its_outputs_and_must_be_in_the_set():
    optimizer = started(5, UNMET)
    with pytest.raises(InvalidInput, match=r"^outputs: is missing"):
        optimizer.add_point([2, 2], 1)
    optimizer.add_point([9, 9], 1, MET)
    assert optimizer.best is None


def test_a_restart_may_begin_at_a_point_that_breaks_the_limits():
    optimizer = started(5, MET)
    for outputs, words in [(None, "^best/outputs: is missing"), ([np.nan, 3, 0], "^best/outputs/stress: must be fin")]:
        with pytest.raises(InvalidInput, match=words):
            optimizer.restart(Point(np.zeros(2), 1, outputs=outputs))
    assert optimizer.best.value == 5
    optimizer.restart(Point(np.zeros(2), 1, outputs=UNMET))
    assert (optimizer.best, optimizer.closest.outputs.tolist()) == (None, UNMET)
    assert optimizer.ask()


def test_a_fit_has_outputs_too():
    optimizer = started([1, 2], UNMET, fit=Fit([1, 1]))
    assert (optimizer.closest.value, optimizer.closest.predictions.tolist()) == (1, [1, 2])
    optimizer.add_point([2, 2], [4, 1], MET)
    assert (optimizer.best.value, optimizer.best.outputs.tolist()) == (9, MET)


def test_the_points_given_out_are_copies():
    optimizer = started(1, MET)
    optimizer.best.outputs[:] = 999
    assert optimizer.best.outputs.tolist() == MET


@pytest.mark.parametrize("dimension", [3, 30])
def test_a_run_that_is_saved_in_the_middle_of_its_rounds_hands_out_the_same_points(dimension):
    """A budget that grows by three at a time cuts the rounds short."""
    kept, saved = (optimizer_with(dimension=dimension, parallelism=4) for _ in range(2))
    for budget in range(3, 43, 3):
        kept.set_budget(budget)
        saved.set_budget(budget)
        saved.ask()
        saved = Optimizer.from_arrays(saved.to_arrays())
        assert drive(saved) == drive(kept)
    assert saved.best.outputs.tolist() == kept.best.outputs.tolist()


@pytest.mark.parametrize(("method", "dimension"), [("adaptive", 3), ("adaptive", 30), ("classic", 3)])
def test_outputs_with_no_limits_change_no_point(method, dimension):
    settings = {"method": method, "dimension": dimension, "max_evaluations": 50}
    recording = optimizer_with([Output("a"), Output("b")], **settings)
    assert drive(recording, lambda x: [x[0], None]) == drive(optimizer_with((), **settings), None)
    assert recording.best.outputs[0] == recording.best.x[0]
