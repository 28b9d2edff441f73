import csv
import io
from itertools import accumulate

import pytest

from clarsta.api.models import answers
from clarsta.sessions import columns, monitoring
from tests.service.support import ok, refused


@pytest.fixture(scope="module")
def long_run(api):
    """2,500 evaluations that mostly improve. Every seventh failed."""
    run = api.create(2, variable_names=["=rate", "value"])
    values = [None if number % 7 == 0 else 1000 / number + number % 3 for number in range(1, 2501)]
    run.tell([{"x": [number / 1e4, 0.1], "value": value} for number, value in enumerate(values, 1)])
    return run, values


def numbers(items):
    return [item["number"] for item in items]


def test_the_history_is_in_order_of_arrival(api):
    run = api.with_open_round()
    run.tell({5: 1, 2: 2})
    history = run.history(include_x=True, include_predictions=True)
    assert [(item["number"], item["id"], item["iteration"]) for item in history] == [(1, 1, 1), (2, 5, 1), (3, 2, 1)]
    assert set(history[0]) == set(answers.Evaluation.__annotations__) - {"outputs", "limits_met"}


def test_pages_cover_the_history_in_either_order_and_thinned(long_run):
    run, values = long_run
    assert [item["value"] for item in run.history()] == values
    assert numbers(run.history(order="newest", limit=1250)) == list(range(2500, 0, -1))
    assert numbers(run.history(every=2)) == list(range(2, 2501, 2))
    assert numbers(run.history(every=300, order="newest", limit=3)) == list(range(2400, 0, -300))
    assert run.get("/evaluations", after=9999) == {"items": [], "next": None}


def test_failures_can_be_read_by_themselves(long_run):
    run, _ = long_run
    assert numbers(run.history(failed=True, limit=100)) == list(range(7, 2501, 7))
    assert numbers(run.history(failed=True, limit=100, order="newest")) == list(range(2499, 0, -7))
    refused(run.api.get(f"{run.path}/evaluations?failed=true&every=2"), 422, "/every")


def test_a_page_with_points_is_cut_to_a_size(long_run, monkeypatch):
    monkeypatch.setattr(monitoring, "NUMBERS_IN_A_PAGE", 20)
    page = long_run[0].get("/evaluations", include_x=True)
    assert (len(page["items"]), page["next"], page["items"][9]["x"]) == (10, "10", [0.001, 0.1])


@pytest.mark.parametrize("points", [2, 40, 2000])
def test_progress_is_a_thinned_curve_of_the_best_value_from_first_to_last(long_run, points):
    run, values = long_run
    progress, best = run.get("/progress", points=points), list(accumulate((value or 1e9 for value in values), min))
    assert points / 2 <= len(progress["time"]) <= points
    assert (progress["evaluations"][0], progress["evaluations"][-1]) == (1, 2500)
    assert progress["best_value"] == [best[number - 1] for number in progress["evaluations"]]


def test_the_csv_holds_the_whole_history(long_run):
    run, values = long_run
    response = run.api.get(f"{run.path}/evaluations.csv?include_x=true")
    header, *rows = csv.reader(io.StringIO(response.text))
    assert response.headers["content-type"].startswith("text/csv")
    assert header == [*columns.COLUMNS, "'=rate", "x[value]"]
    assert [float(row[2]) if row[2] else None for row in rows] == values
    assert rows[-1][-2:] == ["0.25", "0.1"]


def test_text_stays_text_in_the_csv(api):
    run = api.create()
    run.tell([{"id": 1, "value": -1.5, "error": '=1+1,"x"\nmore', "metadata": {"a": 1}}], worker="@w")
    (row,) = csv.DictReader(io.StringIO(api.get(f"{run.path}/evaluations.csv").text))
    assert (row["value"], row["error"], row["worker"], row["metadata"]) == (
        "-1.5",
        '\'=1+1,"x"\nmore',
        "'@w",
        '{"a":1}',
    )


def test_each_iteration_is_logged_once(api):
    run = api.create(parameters={"method": "classic", "max_evaluations": 30})
    run.drive()
    ok(run.patch(max_evaluations=40))
    run.drive()
    log = run.all_of("/iterations", limit=4)
    assert [item["iteration"] for item in log] == list(range(1, run.get()["iterations"] + 1))
    assert set(log[0]) == set(answers.Iteration.__annotations__)
    assert run.all_of("/iterations", every=3, order="newest") == log[2::3][::-1]
