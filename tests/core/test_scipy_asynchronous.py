"""`minimize` and `least_squares` with `asynchronous=True`."""

import itertools
import multiprocessing
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize

from clarsta_core import InvalidInput, least_squares, minimize
from clarsta_core.scipy_interface import stream

TARGET = np.array([1.0, 2.0, -1.0])
START = [0.2, 0.2, 0.2]
IN_A_BALL = optimize.NonlinearConstraint(lambda x: [x @ x, x[0]], -np.inf, 1)


def residuals(x):
    return np.append(x - TARGET, 0.5)


def distance(x):
    return float(np.sum(residuals(x) ** 2))


def hangs_at_the_start(x):
    if list(x) == START:
        time.sleep(600)
    return residuals(x)


class Simulated(Executor):
    """Ends one evaluation, drawn by chance, whenever the run waits. Those whose turn is in `hung` never end."""

    def __init__(self, monkeypatch, hung=()):
        self.calls, self.running, self.busy = 0, {}, []
        self._hung, self._rng = hung, np.random.default_rng(1)
        monkeypatch.setattr(stream, "wait", self._end_one)

    def submit(self, function, x):
        future = Future()
        future.set_running_or_notify_cancel()
        self.running[future] = None if self.calls in self._hung else lambda: function(x)
        self.calls += 1
        return future

    def _end_one(self, _futures, seconds, _until):
        if seconds and (able := [future for future, call in self.running.items() if call]):
            self.busy.append(len(self.running))
            future = able[self._rng.integers(len(able))]
            future.set_result(self.running.pop(future)())


@pytest.mark.parametrize("limits", [{}, {"constraints": IN_A_BALL}])
@pytest.mark.parametrize(("solver", "function"), [(minimize, distance), (least_squares, residuals)])
def test_every_worker_is_kept_busy_and_none_that_hangs_holds_up_the_run(monkeypatch, solver, function, limits):
    executor = Simulated(monkeypatch, hung=(0, 10))
    options = {"parallelism": 5, "asynchronous": True, "max_evaluations": 60, "seed": 1}
    result = solver(function, START, executor=executor, options=options, **limits)
    assert result.x == pytest.approx(TARGET / np.linalg.norm(TARGET) if limits else TARGET, abs=1e-2)
    assert set(executor.busy[:-5]) == {5}
    assert result.nfev == executor.calls <= 60


@pytest.mark.filterwarnings("ignore:x0 is outside")
@pytest.mark.parametrize(
    "options", [{}, {"step": 0.25}, {"constraints": IN_A_BALL}, {"log": [True, True, False]}, {"search": "global"}]
)
def test_each_result_keeps_its_point_while_the_sizes_are_unknown(monkeypatch, options):
    calls = itertools.count()
    result = least_squares(
        lambda x: residuals(x) if next(calls) == 9 else None,
        START,
        executor=Simulated(monkeypatch),
        parallelism=4,
        asynchronous=True,
        max_nfev=12,
        seed=1,
        bounds=([0.01, 0.01, -9], 9),
        **options,
    )
    assert result.fun == pytest.approx(residuals(result.x))


def test_a_run_does_not_wait_for_ever_for_the_last_point_of_its_budget(monkeypatch):
    monkeypatch.setattr(stream, "LEAST_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(stream, "PATIENCE_IN_EVALUATIONS", 0)
    executor = Simulated(monkeypatch, hung=[19])
    result = minimize(distance, START, executor=executor, parallelism=4, asynchronous=True, maxfev=20, seed=1)
    assert (result.stop_reason, result.nfev, executor.calls, len(executor.running)) == ("budget", 20, 20, 1)


def test_a_function_that_never_works_ends_the_run(monkeypatch):
    executor = Simulated(monkeypatch)
    result = least_squares(lambda x: None, START, executor=executor, parallelism=4, asynchronous=True, seed=1)
    assert (result.stop_reason, result.nfev) == ("evaluations_failing", executor.calls)


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
def test_a_callback_or_an_exception_ends_the_run_while_an_evaluation_hangs(error):
    released, calls = threading.Event(), itertools.count()

    def objective(x):
        if (call := next(calls)) == 0:
            released.wait(60)
        if call == 9 and error is ZeroDivisionError:
            raise error
        return distance(x)

    def callback(intermediate_result):
        if error is not ZeroDivisionError:
            raise error

    with ThreadPoolExecutor(3) as threads:
        try:
            result = minimize(objective, START, executor=threads, asynchronous=True, callback=callback)
            assert (error, result.status, result.parameters["parallelism"]) == (StopIteration, 99, 3)
        except (ZeroDivisionError, KeyboardInterrupt) as raised:
            assert type(raised) is error
        finally:
            released.set()


def test_processes_of_its_own_are_ended_even_if_one_hangs():
    before = set(multiprocessing.active_children())
    result = least_squares(hangs_at_the_start, START, workers=4, asynchronous=True, target_value=0.26)
    assert result.stop_reason == "target"
    assert set(multiprocessing.active_children()) <= before


def test_with_no_executor_the_calling_thread_is_the_one_worker():
    threads = []
    result = minimize(
        lambda x: threads.append(threading.current_thread()) or distance(x), START, asynchronous=True, seed=1
    )
    assert result.x == pytest.approx(TARGET, abs=1e-5)
    assert threads == [threading.current_thread()] * result.nfev


@pytest.mark.parametrize("given", [{"executor": SimpleNamespace(map=map)}, {"executor": Executor()}, {"workers": map}])
def test_what_has_only_a_map_is_refused(given):
    with pytest.raises(InvalidInput, match="asynchronous: needs an executor that has `submit`"):
        least_squares(residuals, START, asynchronous=True, **given)
