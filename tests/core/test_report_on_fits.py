import tracemalloc

import numpy as np
import pytest
from scipy.optimize import curve_fit

from benchmarks.problems.nist import DATASETS, nist_problems
from clarsta_core import Box, Fit, Optimizer, Parameters, Point, Problem
from tests.core.support import solve

HOURS = np.linspace(0.5, 12, 20)
READINGS = 80 * np.exp(-0.4 * HOURS) + 5 + 0.5 * np.random.default_rng(0).normal(size=20)


def decay(x):
    return x[0] * np.exp(-x[1] * HOURS) + x[2]


def printed(model, digits):
    return lambda x: np.array([float(f"{each:.{digits}g}") for each in model(x)])


def reported(problem, model, names=None, **parameters):
    solve(optimizer := Optimizer(problem, Parameters(seed=1, **parameters)), model)
    return optimizer.report(problem, names)


def errors_in(report):
    return [each.standard_error for each in report.variables]


def scipys(**options):
    return np.sqrt(curve_fit(lambda _, *x: decay(x), HOURS, READINGS, [80, 0.4, 5], **options)[1].diagonal())


@pytest.mark.parametrize("problem", [each for each in nist_problems() if each.name[-1] == "2"], ids=lambda p: p.name)
def test_a_run_ends_with_the_errors_that_nist_certifies(problem):
    fit = Fit(size=len(problem.residuals(problem.x0)))
    report = reported(Problem(problem.dimension, x0=problem.x0, fit=fit), problem.residuals)
    assert errors_in(report) == pytest.approx(DATASETS[problem.name[:-2]]["standard_deviations"], rel=0.005, abs=0)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("sigma", [None, 2.0, np.linspace(0.5, 1, 20)])
def test_errors_are_scaled_by_the_residuals_unless_sigma_is_given(sigma, log):
    report = reported(Problem(3, x0=[100, 1, 1], fit=Fit(READINGS, sigma=sigma), log=log), decay)
    options = {} if sigma is None else {"sigma": sigma * np.ones(20), "absolute_sigma": True}
    assert errors_in(report) == pytest.approx(scipys(**options), rel=1e-3)
    assert report.warnings == []


def test_a_sigma_that_is_far_too_small_gets_a_warning():
    report = reported(Problem(3, x0=[100, 1, 1], fit=Fit(READINGS, sigma=0.01)), decay)
    assert "times as large as sigma allows" in report.warnings[0]


def test_with_sigma_no_measurement_need_be_spare():
    report = reported(Problem(2, fit=Fit([1.0, None, 2.0], sigma=0.1)), lambda x: [2 * x[0], 0.0, 4 * x[1]])
    assert errors_in(report) == pytest.approx([0.05, 0.025], rel=1e-4)


@pytest.mark.parametrize("digits", [17, 6])
def test_variables_that_the_data_cannot_tell_apart_are_named_in_groups(digits):
    def model(x):
        return decay([x[0] * x[1], x[2] + x[3], x[4]])

    problem = Problem(6, x0=[10, 9, 0.5, 0.3, 1, 1], fit=Fit(READINGS))
    report = reported(problem, printed(model, digits), list("abcdef"))
    assert sorted(report.undetermined) == [["a", "b"], ["c", "d"], ["f"]]
    assert errors_in(report) == [None] * 4 + [pytest.approx(scipys()[2], rel=0.05), None]
    assert "do not determine a, b" in report.warnings[0]


@pytest.mark.parametrize("name", ["Bennett5-1", "Hahn1-2", "Lanczos3-2", "Misra1a-1", "Nelson-1"])
def test_rounded_predictions_give_the_right_errors_or_none(name):
    [problem], data = [each for each in nist_problems() if each.name == name], DATASETS[name[:-2]]
    observed = np.log(data["y"]) if name == "Nelson-1" else np.array(data["y"])
    model = printed(lambda x: problem.residuals(x) + observed, 6)
    report = reported(Problem(problem.dimension, x0=problem.x0, fit=Fit(observed)), model)
    for ours, certified in zip(errors_in(report), data["standard_deviations"], strict=True):
        assert ours == pytest.approx(certified, rel=0.1) if ours else report.warnings + report.notes
    assert all(errors_in(report)) or name != "Misra1a-1"


def test_errors_on_the_way_are_right_or_null():
    problem = Problem(3, x0=[10, 2, 0], fit=Fit(READINGS))
    optimizer, seen = Optimizer(problem, Parameters(seed=1)), []
    while solve(optimizer, decay, rounds=1):
        seen.append(errors_in(optimizer.report(problem)))
    assert not any(seen[5]) and all(seen[-1])
    assert all(errors == pytest.approx(scipys(), rel=0.1) for errors in seen if any(errors))


def test_a_point_that_is_a_sample_off_its_bound_is_held_by_it():
    problem = Problem(3, [Box(None, [200, 0.35, 50])], x0=[100, 0.1, 1], fit=Fit(READINGS))
    solve(optimizer := Optimizer(problem, Parameters(seed=1)), decay)
    best = optimizer.best
    report = optimizer.report(problem, best=Point(best.x - [0, 1e-8, 0], best.value, best.predictions))
    assert report.variables[1].at_bound
    assert errors_in(report) == errors_in(optimizer.report(problem))
    assert errors_in(report)[1] is None


def test_a_program_as_noisy_as_its_data_gets_no_errors():
    rng, problem = np.random.default_rng(1), Problem(3, x0=[100, 1, 1], fit=Fit(READINGS, sigma=0.5))
    report = reported(problem, lambda x: decay(x) + rng.normal(size=20))
    assert errors_in(report) == [None] * 3
    assert any(note.about == "standard_error" for note in report.notes)


def test_ten_thousand_variables_need_no_dense_matrix():
    n, rng = 10_000, np.random.default_rng(0)
    order, observed = rng.permutation(n), np.append(rng.uniform(1, 2, n), rng.normal(size=n))
    problem = Problem(n, [Box(0, 1.9)], fit=Fit(observed, sigma=[0.1] * n + [1.0] * n))
    optimizer = Optimizer(problem, Parameters(seed=1, max_evaluations=150))
    solve(optimizer, lambda x: np.append(x, x[order] - np.roll(x[order], 1)))
    tracemalloc.start()
    try:
        report, peak = optimizer.report(problem), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n**2 / 10
    free = [each.standard_error for each in report.variables if not each.at_bound]
    assert free == pytest.approx([102**-0.5] * len(free), rel=1e-3)
    assert np.mean([each.price is not None for each in report.binding]) > 0.9
