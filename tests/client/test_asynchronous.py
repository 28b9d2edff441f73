"""`Session.run` on an asynchronous session."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from clarsta import BrokenObjective
from clarsta.client import asynchronous_worker
from tests.client.objectives import bowl
from tests.service.support import eventually


@pytest.fixture
def released():
    released = threading.Event()
    yield released
    released.set()


@pytest.fixture
def threads():
    threads = ThreadPoolExecutor(3)
    yield threads
    threads.shutdown(wait=False)


def hanging(released, turn):
    calls = itertools.count()
    return lambda x: (next(calls) != turn or released.wait(120)) and bowl(x)


def test_a_worker_holds_only_the_point_that_it_runs_and_reports_each_value_at_once(create):
    session, receipts = create(asynchronous=True, max_evaluations=15), []
    session.run(bowl, callback=receipts.append)
    assert [receipt.evaluations for receipt in receipts] == list(range(1, 16))


def test_a_hung_evaluation_holds_up_neither_other_jobs_nor_the_exit_and_its_late_value_is_kept(
    create, monkeypatch, released, threads
):
    monkeypatch.setattr(asynchronous_worker, "LEAST_GRACE_SECONDS", 0)
    session = create(asynchronous=True)
    result = session.run(hanging(released, 0), executor=threads, jobs=3)
    assert (result.stop_reason, result.evaluations) == ("budget", 29)
    released.set()
    eventually(lambda: session.info().evaluations == 30)


def test_one_that_hangs_at_the_end_of_the_budget_is_given_up_on_and_its_value_kept_if_it_comes(
    create, monkeypatch, released, threads
):
    monkeypatch.setattr(asynchronous_worker, "LEAST_PATIENCE_SECONDS", 0.3)
    session = create(asynchronous=True, max_evaluations=8)
    result = session.run(hanging(released, 6), executor=threads, jobs=3)
    assert (result.stop_reason, result.evaluations, result.failed_evaluations) == ("budget", 8, 1)
    assert result.last_error.startswith("Given up on")
    released.set()
    eventually(lambda: session.info().own_evaluations == 1)


def test_a_worker_whose_only_job_hangs_leaves_when_the_session_has_finished(create, monkeypatch, released, threads):
    monkeypatch.setattr(asynchronous_worker, "LEAST_GRACE_SECONDS", 0)
    monkeypatch.setattr(asynchronous_worker, "LOOK_AGAIN_SECONDS", 0.02)
    session = create(asynchronous=True)
    result = session.run(
        lambda x: session.update(status="finished") and released.wait(120), executor=threads, jobs=1, lease=0.4
    )
    assert (result.stop_reason, result.evaluations) == ("stopped", 0)


def test_quick_failures_do_not_condemn_a_function_whose_slow_evaluation_works(create, released, threads):
    calls = itertools.count()

    def slow_where_it_works(x):
        if (call := next(calls)) == 5:
            threading.Timer(0.2, released.set).start()
        return released.wait(120) and bowl(x) if call == 0 or released.is_set() else None

    result = create(asynchronous=True, max_evaluations=10).run(slow_where_it_works, executor=threads, jobs=2)
    assert result.best and result.failed_evaluations >= 5


def test_a_function_that_always_fails_spends_nothing(create, threads):
    session = create(asynchronous=True)
    with pytest.raises(BrokenObjective, match="all failed"):
        session.run(lambda x: None, executor=threads, jobs=3)
    assert session.info().evaluations == 0


@pytest.mark.parametrize("status", ["paused", "finished"])
def test_evaluations_under_way_are_reported_when_the_session_ends(create, threads, status):
    session, all_begun = create(asynchronous=True), threading.Barrier(3, lambda: session.update(status=status))
    result = session.run(lambda x: all_begun.wait(60) + 1.0, executor=threads, jobs=3)
    assert (result.status, result.evaluations, result.failed_evaluations) == (status, 3, 0)
