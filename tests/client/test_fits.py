from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from clarsta import Client
from clarsta.client import ApiError, BrokenObjective, Evaluation, exchange
from clarsta.server import running_server

TIMES = np.arange(4.0)
OBSERVED = np.array([1, np.nan, 5, 7])


def line(x):
    return x[0] + x[1] * TIMES


def create(client, **parameters):
    parameters = {"seed": 1, "max_evaluations": 40, **parameters}
    return client.create(dimension=2, fit={"observed": OBSERVED, "sigma": np.float32(0.5)}, parameters=parameters)


def own_points(count, size):
    return [([index, 0], np.full(size, index + 1 / 3)) for index in range(count)]


def test_a_function_that_returns_predictions_is_fitted_by_a_worker_that_attached(client):
    session = client.attach(create(client, parallelism=2).id)
    with ThreadPoolExecutor(2) as threads:
        info = session.run(line, executor=threads)
    assert info.best.x == pytest.approx([1, 2], abs=1e-4)
    assert np.array_equal(info.best.predictions, line(info.best.x))
    assert (info.fit_size, session.info(include_predictions=False).best.predictions) == (4, None)


def test_a_function_may_fill_one_array_again_and_again(client):
    session, buffer = create(client, max_evaluations=12, parallelism=4), np.empty(4)
    session.run(lambda x: np.add(x[0], x[1] * TIMES, out=buffer))
    history = list(session.history(include_x=True, include_predictions=True))
    assert history and all(item["predictions"] == line(item["x"]).tolist() for item in history)


def test_predictions_are_told_in_any_common_form(client):
    session = create(client)
    [start] = session.ask()
    session.tell({start.id: (1, None, 5, 8)})
    forms = [np.arange(8)[::2], np.ones((4, 1), np.float32), np.ma.masked_equal([1, 0, 5, 7], 0), [1, 1, np.inf, 1]]
    session.add([([0, 0], form) for form in [*forms, None]])
    told = [item["predictions"] for item in session.history(include_predictions=True)]
    assert told == [[1, None, 5, 8], [0, 2, 4, 6], [1] * 4, [1, None, 5, 7], None, None]
    session.tell([Evaluation(session.ask()[0].id, predictions=OBSERVED + 1, metadata={"job": np.int64(7)})])
    assert list(session.history())[-1]["metadata"] == {"job": 7}


@pytest.mark.parametrize(
    ("returned", "words"),
    [
        (np.zeros(3), "3 numbers, but the fit takes 4"),
        (2.5, "the predictions themselves"),
        (np.zeros((2, 2)), r"the shape \(2, 2\)"),
        (np.zeros(4, complex), "real numbers"),
    ],
)
def test_a_function_that_never_suits_the_fit_costs_no_evaluation(client, returned, words):
    session = create(client)
    with pytest.raises(BrokenObjective, match=words):
        session.run(lambda _: returned)
    assert session.info().evaluations == 0


def test_once_the_function_has_worked_a_wrong_count_or_nan_fails_only_its_point(client):
    session, results = create(client, max_evaluations=4), iter([np.ones(4), np.ones(2), np.nan, np.ones(4)])
    session.run(lambda _: next(results))
    errors = [item["error"] for item in session.history()]
    assert errors == [None, "The function returned 2 numbers, but the fit takes 4.", "The value was nan.", None]


def test_a_session_without_a_fit_says_how_to_get_one(client):
    with pytest.raises(BrokenObjective, match="give the spec a 'fit'"):
        client.create(dimension=2).run(line)


def test_many_predictions_go_in_several_requests_and_a_wrong_count_stops_them_all(client, monkeypatch):
    monkeypatch.setattr(exchange, "NUMBERS_IN_A_REQUEST", 8)
    session = create(client)
    with pytest.raises(ValueError, match="Entry 5 has 3 predictions, but the fit takes 4"):
        session.add(own_points(5, 4) + own_points(1, 3))
    receipt = session.add(own_points(5, 4))
    assert (receipt.accepted, receipt.evaluations, receipt.own_ids) == (5, 5, [2, 3, 4, 5, 6])


def test_a_report_that_is_too_large_for_the_server_is_sent_again_in_parts(sqlite_url):
    with running_server(sqlite_url, max_body_bytes=4000) as url, Client(url) as client:
        parameters = {"method": "classic", "subspace_dimension": 8, "max_evaluations": 20}
        session = client.create(dimension=8, fit={"size": 100}, parameters=parameters)
        assert session.run(lambda x: np.resize(x + 1 / 3, 100)).evaluations == 20
        with pytest.raises(ApiError, match="CLARSTA_MAX_BODY_BYTES"):
            session.tell([Evaluation(1, error="long " * 1000)])
