import math
from collections import namedtuple
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from clarsta import ApiError, BrokenObjective, Evaluation, Miss
from clarsta.client import exchange

OUTPUTS = [{"name": "stress", "lower": -np.inf, "upper": 200}, {"name": "gain"}]
Reversed = namedtuple("Reversed", "gain stress")


def create(client, outputs=OUTPUTS, budget=2, **fields):
    return client.create(dimension=2, outputs=outputs, parameters={"seed": 1, "max_evaluations": budget}, **fields)


@pytest.mark.parametrize(
    ("fit", "returned"),
    [
        (None, {"value": 5, "outputs": {"gain": 2, "stress": 1}}),
        (None, (5, {"stress": np.float32(1), "gain": np.int64(2)})),
        (None, [np.float64(5), np.array([1, 2])]),
        (None, (5, Reversed(gain=2, stress=1))),
        ({"size": 2}, {"predictions": np.array([1, 2]), "outputs": (1, 2)}),
        ({"size": 2}, ([1, 2], [1, 2])),
    ],
)
def test_a_result_has_the_same_forms_in_run_tell_and_add(client, fit, returned):
    session = client.attach(create(client, fit=fit).id)
    session.tell({1: returned})
    session.add([([3, 4], returned)])
    with ThreadPoolExecutor(1) as executor:
        best = session.run(lambda x: returned, executor=executor, jobs=1).best
    expected = 5, {"stress": 1, "gain": 2}
    assert [(item["value"], item["outputs"]) for item in session.history()] == [expected] * 3
    assert (best.value, best.outputs, best.misses) == (*expected, [])


def test_one_output_needs_no_list_and_with_no_best_the_result_has_the_closest_point(client):
    session = create(client, OUTPUTS[:1])
    session.add([([3, 4], 7, {"stress": 210})])
    session.tell([Evaluation(1, 5, outputs=[300])])
    info = session.run(lambda x: (5, 250))
    assert (info.best, info.closest.x.tolist(), info.closest.outputs) == (None, [3, 4], {"stress": 210})
    assert info.closest.misses == [Miss("stress", 210, "upper", 200, 10)]
    assert (info.failed_evaluations, info.outputs[0]["upper"]) == (0, 200)


@pytest.mark.parametrize(
    ("fields", "returned", "words"),
    [
        ({}, 5, r'no outputs. Return {"value": 1.5, "outputs": {"stress": 2.5, "gain": 2.5}}'),
        ({}, (5, {"stress": 1}), "no output 'gain'"),
        ({}, (5, {"stres": 1, "gain": 2}), r"unknown output 'stres' \(did you mean 'stress'"),
        ({}, (5, [1, 2, 3]), "3 outputs, but the session has 2"),
        ({}, (5, ["1", 2]), "'1' as the output 'stress'"),
        ({}, (5, 1, 2), r"returned \(5, 1, 2\). Return"),
        ({}, {"value": 5, "stress": 1, "gain": 2}, "must be like .* but has .*'stress'"),
        ({"fit": {"size": 2}}, (1, 2), 'no outputs. Return {"predictions"'),
        ({"fit": {"size": 1}}, {"value": 5, "outputs": [1, 2]}, "this is a fit"),
        ({"outputs": []}, {"value": 5, "outputs": [1]}, "the spec has none"),
    ],
)
def test_a_function_with_wrong_outputs_gets_one_error_and_spends_nothing(client, fields, returned, words):
    session = create(client, **fields)
    with pytest.raises(BrokenObjective, match=words):
        session.run(lambda x: returned)
    assert (session.info().evaluations, len(session.ask(worker="next"))) == (0, 1)


def test_failures_need_no_outputs_and_a_later_slip_costs_only_its_own_evaluation(client):
    session = create(client, budget=5)
    results = iter([(5, [1, None]), math.nan, {"value": None}, (4, [math.inf, 2]), (3, {"gain": 2})])
    best = session.run(lambda x: next(results)).best
    errors = [item["error"] for item in session.history()]
    assert errors[:3] == [None, "The value was nan.", "The value was nan."]
    assert "'stress'" in errors[3] and "no output 'stress'" in errors[4]
    assert best.value == 5 and math.isnan(best.outputs["gain"])


def test_wrong_outputs_stop_a_whole_report_even_one_that_goes_in_parts(client, monkeypatch):
    points = [([0, index], 5, [1, 2]) for index in range(3)] + [([1, 1], 5, {"stress": 1})]
    with pytest.raises(ApiError, match="evaluations/3/outputs: lacks 'gain'"):
        create(client).add(points)
    monkeypatch.setattr(exchange, "NUMBERS_IN_A_REQUEST", 4)
    session = create(client)
    with pytest.raises(ValueError, match="Entry 3 has no output 'gain'"):
        session.add(points)
    assert session.add([*points[:3], ([1, 1], None)]).evaluations == 4


@pytest.mark.parametrize("fit", [None, {"observed": [3, 4]}])
def test_a_run_from_a_start_that_breaks_its_limit_ends_at_the_optimum_on_it(client, fit):
    session = create(client, [{"name": "size", "upper": 1}], budget=100, x0=[2, -1], fit=fit)
    info = session.run(lambda x: (x if fit else np.sum((x - [3, 4]) ** 2), x @ x))
    assert (info.stop_reason, info.closest, info.warnings) == ("converged", None, [])
    assert info.best.x == pytest.approx([0.6, 0.8], abs=1e-4) and info.best.outputs["size"] <= 1
