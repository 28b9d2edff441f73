from dataclasses import replace

import numpy as np
import pytest

from benchmarks.problems.priced import KINDS, Priced
from clarsta_core import Ball, Box, Halfspace, InvalidInput, Linear, Optimizer, Output, Parameters, Problem, Projection
from tests.core.support import noisy, solve

WEIGHTS = np.array([100.0, 10.0, 1.0, 0.0])


def bowl(x):
    return float(WEIGHTS @ (x - 0.3) ** 2)


def reported(problem, objective, **parameters):
    solve(optimizer := Optimizer(problem, Parameters(seed=1, **parameters)), objective)
    return optimizer.report(problem)


def rounds_of(priced, optimizer):
    while points := optimizer.ask():
        outputs = [priced.outputs(x) for x in points] if priced.problem.outputs else None
        optimizer.tell([priced.value(x) for x in points], outputs)
        yield points


def prices_in(report):
    return {each.name: each.price for each in report.binding}


def shares_in(report):
    return [each.importance for each in report.variables]


def notes_in(report, about):
    return " ".join(note.text for note in report.notes if note.about == about)


@pytest.mark.parametrize("way", [{}, {"maximize": True}, {"is_fit": True}])
@pytest.mark.parametrize(
    ("dimension", "kinds"), [*((3, [kind]) for kind in KINDS), (22, ["bound", "row"]), (11, KINDS)]
)
def test_prices_are_the_exact_multipliers(dimension, kinds, way):
    priced = Priced(dimension, kinds, seed=0, **way)
    list(rounds_of(priced, optimizer := Optimizer(priced.problem, Parameters(seed=0))))
    report = optimizer.report(priced.problem)
    assert prices_in(report) == pytest.approx(priced.prices, rel=0.005)
    assert {each.name for each in report.variables if each.at_bound} == {n for n in priced.prices if n[0] == "x"}


@pytest.mark.parametrize(("dimension", "kinds"), [(6, ["bound", "row"]), (24, ["bound", "ball"]), (6, ["output"])])
def test_a_price_on_the_way_is_right_or_null_and_asking_changes_nothing(dimension, kinds):
    priced = Priced(dimension, kinds, seed=1)
    asked, alone = (Optimizer(priced.problem, Parameters(seed=0)) for _ in range(2))
    nulls = 0
    for these, those in zip(rounds_of(priced, asked), rounds_of(priced, alone), strict=True):
        assert np.array_equal(list(these), list(those))
        for name, price in prices_in(asked.report(priced.problem)).items():
            assert price is None or price == pytest.approx(priced.prices[name], rel=0.05)
            nulls += price is None
    assert nulls


def test_an_equality_has_no_price_but_the_bounds_beside_it_do():
    problem = Problem(3, [Box(0, 1), Linear([[2, 2, 2]], 2, 2)])
    report = reported(problem, lambda x: x[0] ** 2 + x[1] ** 2 + 4 * x[2])
    assert prices_in(report) == {"x[2]": pytest.approx(3, rel=1e-3), "constraints/1/0": None}
    assert report.binding[1][1:4] == ("row", "both", 2)
    assert "no point leaves an equality" in notes_in(report, "price")
    assert sum(shares_in(report)) == pytest.approx(1)


def test_an_equality_on_an_output_has_a_price_and_the_side_that_gains():
    problem = Problem(2, x0=[0, 0], outputs=[Output("sum", 2, 2, 1e-6), Output("idle", upper=100)])
    optimizer = Optimizer(problem, Parameters(seed=1))
    while points := optimizer.ask():
        optimizer.tell([x @ x for x in points], [[x.sum(), x[0]] for x in points])
    assert optimizer.report(problem).binding == [("sum", "output", "lower", 2, pytest.approx(2, rel=1e-3))]


def test_a_row_of_one_variable_is_priced_as_it_was_written():
    report = reported(Problem(2, [Box(-5, 5), Halfspace([-4, 0], -8)]), lambda x: x @ x)
    assert report.binding == [("constraints/1", "row", "upper", -8, pytest.approx(1, rel=1e-3))]
    assert not report.variables[0].at_bound


def test_limits_that_coincide_have_no_prices_of_their_own():
    problem = Problem(3, [Box(1, 5), Linear([[3, 0, 0]], 3)])
    report = reported(problem, lambda x: x[0] ** 2 + x[1] ** 2 + (x[2] - 2) ** 2)
    assert prices_in(report) == {"x[0]": None, "x[1]": pytest.approx(2, rel=1e-3), "constraints/1/0": None}
    assert "none has a price of its own" in notes_in(report, "price")


def test_a_bound_that_the_optimum_merely_touches_costs_nothing():
    report = reported(Problem(2, [Box([0, 0], [1, 3])], x0=[0, 0]), lambda x: (x[0] - 1) ** 2 + (x[1] - 4) ** 2)
    prices = prices_in(report)
    assert (prices.get("x[0]", 0), prices["x[1]"]) == (0, pytest.approx(2, rel=1e-3))


def test_a_log_variables_price_and_move_are_in_its_own_units():
    problem = Problem(2, [Box([10, 1e-9], [1e5, 1e-5])], log=True)
    report = reported(problem, lambda x: np.log(x[0] / 1e6) ** 2 + np.log(x[1] / 1e-7) ** 2)
    assert report.binding == [("x[0]", "bound", "upper", 1e5, pytest.approx(2 * np.log(10) / 1e5, rel=1e-3))]
    assert report.variables[1].move == pytest.approx(1e-7 * (10**0.4 - 1), rel=1e-3)


def test_stepped_variables_have_importances_and_leave_the_others_their_prices():
    problem = Problem(3, [Box(0, [10, 2, 1])], step=[1, 1, 0])
    report = reported(problem, lambda x: 9 * (x[0] - 4) ** 2 + (x[1] - 3) ** 2 + (x[2] - 2) ** 2)
    assert prices_in(report) == {"x[1]": None, "x[2]": pytest.approx(2, rel=1e-3)}
    assert "a stepped variable has no slope" in notes_in(report, "price")
    assert shares_in(report) == pytest.approx(np.array([9, 3, 0.21]) / 12.21, abs=0.03)


def test_a_global_search_reports_on_its_best_optimum():
    def ripples(x):
        return np.cos(3 * x[0]) + 0.1 * (x[0] - 3) ** 2 + (x[1] - 2) ** 2

    report = reported(Problem(2, [Box([-4, 0], [4, 1])], x0=[-3, 0]), ripples, search="global", max_evaluations=200)
    assert report.variables[0].value == pytest.approx(np.pi, abs=0.01)
    assert prices_in(report) == {"x[1]": pytest.approx(2, rel=1e-3)}
    assert shares_in(report)[0] > 0.8


def test_at_a_kink_no_price_is_made_up():
    report = reported(Problem(2, [Box(0, [1, 3])]), lambda x: 3 * abs(x[0] - x[1]) - x[0] - x[1], max_evaluations=600)
    assert prices_in(report)["x[0]"] in (None, pytest.approx(2, rel=0.05))


@pytest.mark.parametrize("copies", [1, 7])
def test_importances_are_the_shares_of_the_changes_in_any_units(copies):
    units = np.tile([1e-9, 1, 1e6, 3], copies)
    problem = Problem(len(units), [Box(0, units)])
    report = reported(problem, lambda x: sum(map(bowl, (x / units).reshape(-1, 4))))
    assert shares_in(report) == pytest.approx(np.tile(WEIGHTS / WEIGHTS.sum() / copies, copies), abs=1e-3)
    assert [each.move for each in report.variables] == pytest.approx(units / 10)


def test_a_stated_scale_sets_the_move_and_a_fixed_variable_has_no_importance():
    problem = Problem(4, [Box([0, 0, 0.5, 0], [1, 1, 0.5, 1])], scale=[0.1, None, None, None])
    report = reported(problem, bowl)
    assert shares_in(report) == pytest.approx([1 / 11, 10 / 11, 0, 0], abs=1e-3)
    assert report.binding == [("x[2]", "bound", "both", 0.5, None)]


def test_a_kink_at_zero_does_not_take_all_the_importance():
    report = reported(Problem(2, [Box(-1, 1)], x0=0.7), lambda x: abs(x[0]) + 100 * (x[1] - 0.3) ** 2)
    assert shares_in(report)[0] < 0.25


def test_importances_count_what_does_not_enter_a_limit_on_an_output():
    problem = Problem(4, [Box(0, 1)], outputs=[Output("second", upper=0.2)])
    optimizer = Optimizer(problem, Parameters(seed=1))
    while points := optimizer.ask():
        optimizer.tell([bowl(x) for x in points], [[x[1]] for x in points])
    assert shares_in(optimizer.report(problem)) == pytest.approx(np.array([1, 0.3, 0.01, 0]) / 1.31, abs=0.01)


def test_under_noise_it_is_about_the_recommended_point():
    problem = Problem(4, [Box(0, 1)])
    optimizer = Optimizer(problem, Parameters(seed=1, parallelism=8, max_evaluations=64))
    solve(optimizer, noisy(bowl, absolute=0.05))
    report = optimizer.report(problem)
    assert (report.point, report.value) == ("recommended", optimizer.recommended.value)
    assert shares_in(report) == pytest.approx(WEIGHTS / WEIGHTS.sum(), abs=0.1)


@pytest.mark.parametrize(
    ("constraints", "parameters", "words"),
    [
        ([Ball(1, 1)], {"method": "classic"}, "the classic method keeps no"),
        ([Box(0.5, 1)], {"max_evaluations": 1}, "has not measured the slopes"),
        ([Projection(lambda x: np.maximum(x, 0.5)), Box(0.5, 1)], {}, "edge of a projection"),
    ],
)
def test_what_the_run_cannot_tell_is_null_with_the_reason(constraints, parameters, words):
    report = reported(Problem(4, constraints, x0=0.5), bowl, **parameters)
    assert set(prices_in(report).values()) == {None}
    assert words in notes_in(report, "price")


def test_it_is_about_the_closest_point_while_none_meets_the_limits():
    problem = Problem(1, [Box(0, 1)], outputs=[Output("size", lower=2)])
    optimizer = Optimizer(problem, Parameters(seed=1))
    assert optimizer.report(problem, ["a"]).variables == [("a", None, False, None, None, None)]
    while points := optimizer.ask():
        optimizer.tell([x[0] for x in points], list(points))
    report = optimizer.report(problem, ["a"])
    assert (report.point, prices_in(report)) == ("closest", {"a": None})
    with pytest.raises(InvalidInput, match="not the one"):
        optimizer.report(replace(problem, dimension=2))


@pytest.mark.parametrize(("dimension", "kinds", "seed"), [(2, ["output"], 4), (4, ["row"], 3), (4, KINDS, 0)])
def test_a_model_that_rounding_has_misled_gives_no_price(dimension, kinds, seed):
    priced, printed = Priced(dimension, kinds, seed, maximize=seed % 2), np.vectorize(lambda each: float(f"{each:.6g}"))
    optimizer = Optimizer(priced.problem, Parameters(seed=seed, max_evaluations=60))
    while points := optimizer.ask():
        outputs = [printed(priced.outputs(x)) for x in points] if priced.problem.outputs else None
        optimizer.tell([float(printed(priced.value(x))) for x in points], outputs)
        given = {
            name: price for name, price in prices_in(optimizer.report(priced.problem)).items() if price is not None
        }
        assert given == pytest.approx({name: priced.prices[name] for name in given}, rel=0.05)


def test_too_many_linked_limits_are_listed_without_prices(monkeypatch):
    monkeypatch.setattr("clarsta_core.report.tuning.MOST_LINKED", 1)
    report = reported(Problem(3, [Linear([[1, 1, 0], [1, 0, 1]], 1)]), lambda x: x @ x)
    assert prices_in(report) == {"constraints/0/0": None, "constraints/0/1": None}
    assert "too many limits" in notes_in(report, "price")
