import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from scipy import optimize, sparse

from clarsta_core import Ball, InvalidInput, Projection, minimize

TARGET = np.array([1.0, 2.0, -1.0])
START = [0.2, 0.2, 0.2]


def distance(x, target=TARGET):
    return np.sum((x - target) ** 2)


def distance_elsewhere(x, home):
    assert os.getpid() != home
    return distance(x)


@pytest.mark.parametrize(
    ("limits", "solution"),
    [
        ({}, TARGET),
        ({"bounds": [(None, 0.5), (0, None), (0, 1)]}, [0.5, 2, 0]),
        ({"bounds": [(0, 1)]}, [1, 1, 0]),
        ({"bounds": optimize.Bounds(0, 1.5)}, [1, 1.5, 0]),
        ({"constraints": optimize.LinearConstraint([1, 1, 1], -np.inf, 1.4)}, [0.8, 1.8, -1.2]),
        ({"constraints": [optimize.LinearConstraint(sparse.csr_array([[1, -1, 0]]), 0, 0)]}, [1.5, 1.5, -1]),
        ({"constraints": Ball(0, 1), "bounds": [(0, 1)] * 3}, [0.2**0.5, 0.8**0.5, 0]),
        ({"constraints": Projection(lambda x: np.maximum(x, 0))}, [1, 2, 0]),
    ],
)
def test_it_serves_as_scipys_method_with_every_way_to_state_limits(limits, solution):
    result = optimize.minimize(distance, START, method=minimize, options={"seed": 1, "maxfev": 1000}, **limits)
    assert result.x == pytest.approx(solution, abs=1e-3)
    assert (result.success, result.status, result.stop_reason) == (True, 0, "converged")
    assert result.fun == distance(result.x)


def test_args_reach_the_function_and_maxfev_counts_its_calls():
    calls = []
    result = minimize(lambda x, log: log.append(x) or np.array([optimize.rosen(x)]), START, (calls,), maxfev=2e1)
    assert len(calls) == result.nfev == 20
    assert (result.success, result.stop_reason) == (False, "budget")


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_a_looser_tolerance_stops_sooner(method):
    loose, tight = (
        minimize(lambda x: np.sum((x - TARGET) ** 4), START, tol=tol, method=method, seed=1, maxfev=5000)
        for tol in (1e-2, 1e-6)
    )
    assert loose.success
    assert loose.nfev < tight.nfev


def test_the_results_parameters_repeat_the_run():
    first = minimize(optimize.rosen, START, maxfev=30)
    assert minimize(optimize.rosen, START, options=first.parameters).x.tobytes() == first.x.tobytes()


def test_both_kinds_of_callback_see_the_iterations_and_may_stop_the_run(capsys):
    seen = []
    result = minimize(distance, START, callback=seen.append, method="classic", maxiter=5, disp=True)
    assert len(seen) == result.nit == 5
    assert np.array_equal(seen[-1], result.x)
    assert "maxiter" in capsys.readouterr().out

    def stop_early(intermediate_result):
        if intermediate_result.fun < 1:
            raise StopIteration

    result = optimize.minimize(distance, START, method=minimize, callback=stop_early, options={"seed": 1})
    assert (result.status, result.success) == (99, False)
    assert result.fun < 1


def test_a_start_outside_the_set_and_an_executor_left_idle_are_warned_of():
    with pytest.warns(optimize.OptimizeWarning, match="x0 is outside"):
        assert minimize(distance, [9, 9, 9], bounds=[(0, 1)], maxfev=1).x.tolist() == [1, 1, 1]
    with ThreadPoolExecutor(2) as pool, pytest.warns(optimize.OptimizeWarning, match="set parallelism"):
        minimize(distance, START, executor=pool, maxfev=1)


@pytest.mark.parametrize("call", [minimize, partial(optimize.minimize, method=minimize)])
def test_derivatives_are_warned_of_and_passed_over_as_by_scipys_own_methods(call):
    plain = minimize(distance, START, maxfev=8, seed=1)
    for fun, jac in [(distance, lambda x: 1 / 0), (lambda x: (distance(x), 2 * (x - TARGET)), True)]:
        with pytest.warns(optimize.OptimizeWarning, match="jac is not used"):
            assert call(fun, START, jac=jac, options={"maxfev": 8, "seed": 1}).fun == plain.fun


def test_an_argument_that_a_later_scipy_passes_as_none_does_no_harm():
    assert minimize(distance, START, maxfev=1, new_argument=None).nfev == 1


def test_failed_values_are_survived_and_exceptions_are_not_hidden():
    result = minimize(lambda x: None, 0.5)
    assert (result.success, result.stop_reason, result.x.tolist()) == (False, "evaluations_failing", [0.5])
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 / 0, START)
    with pytest.raises(ValueError, match="must return one real number"):
        minimize(lambda x: x, START)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"options": {"xatol": 1e-3}}, "xatol: is not an option; did you mean tol"),
        ({"maxfun": 10}, "maxfun: is not an option; did you mean maxfev"),
        ({"bogus": 1}, "bogus: is not an option; the options are .*maxfev"),
        ({"executor": 4}, "^executor: must be a concurrent.futures executor"),
        ({"maxfev": 10, "max_evaluations": 20}, "given twice"),
        ({"maxfev": -1}, "^maxfev: must be a whole number"),
        ({"maxiter": 0.5}, "^maxiter: must be a whole number"),
        ({"bounds": [(0, 1), (0, 1)]}, "^bounds/lower: has 2 numbers"),
        ({"bounds": [0, 1]}, "^bounds: must be a Bounds"),
        ({"bounds": [(2, 3)], "constraints": Ball(0, 1)}, "no point meets constraint 0 and the bounds"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_the_name_it_was_given(arguments, words):
    with pytest.raises(InvalidInput, match=words):
        minimize(distance, START, **arguments)


@pytest.mark.parametrize("method", ["adaptive", "classic"])
def test_infinite_limits_and_a_tolerance_of_zero_are_taken_as_scipy_takes_them(method):
    result = minimize(distance, START, maxfev=np.inf, maxiter=float("inf"), tol=0, method=method, seed=1)
    assert (result.stop_reason, result.fun) == ("converged", pytest.approx(0, abs=1e-12))


@pytest.mark.parametrize("option", [{"maxfev": -np.inf}, {"maxiter": np.nan}, {"tol": -1}, {"tol": np.inf}])
def test_limits_that_mean_nothing_are_refused_by_name(option):
    with pytest.raises(InvalidInput, match=f"^{next(iter(option))}: must be"):
        minimize(distance, START, **option)


def test_a_variable_with_no_effect_draws_a_warning():
    with pytest.warns(optimize.OptimizeWarning, match=r"no effect .*: x\[1\]\.") as caught:
        result = minimize(lambda x: (x[0] - 3) ** 2, [1, 1], seed=1)
    assert result.warnings == [str(warning.message) for warning in caught]


def assert_same_as_a_serial_run(executor, objective, args):
    options = {"bounds": [(-1, 1)], "parallelism": 8, "seed": 1, "maxfev": 24}
    result = minimize(objective, START, args, executor=executor, **options)
    assert result.x.tobytes() == minimize(distance, START, **options).x.tobytes()
    assert result.fun < distance(np.array(START))


def test_a_process_pool_evaluates_the_points():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_as_a_serial_run(pool, distance_elsewhere, os.getpid())


def test_a_dask_cluster_evaluates_the_points():
    from distributed import Client  # here, as the process pool's workers import this module

    home, target = os.getpid(), TARGET

    def objective(x):
        assert os.getpid() != home
        return np.sum((x - target) ** 2)

    with Client(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as client:
        assert_same_as_a_serial_run(client.get_executor(pure=False), objective, ())
        with pytest.raises(InvalidInput, match="get_executor"):
            minimize(objective, START, executor=client)
