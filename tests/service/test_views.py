"""The routes that give a little of something large: entries of points, residuals, constraints and the next batch."""

import codecs

import numpy as np
import pytest
from typer.testing import CliRunner

from clarsta.api.models import answers
from clarsta.cli import app
from clarsta.sessions import monitoring
from tests.service.support import ok, on_sqlite, refused, serving


def test_chosen_entries_are_those_of_the_whole_points(api):
    run = api.create(30, {"max_evaluations": 100})
    run.drive()
    run.tell([{"x": np.linspace(-1, 1, 30).tolist(), "value": None}])
    for query in [{}, {"every": 7, "order": "newest"}, {"failed": True}]:
        whole = run.history(include_x=True, **query)
        chosen = [item | {"x": [item["x"][index] for index in (29, 0, 4, 4)]} for item in whole]
        assert run.history(x_indices="29,0,4,4", **query) == chosen != []


@on_sqlite
def test_a_chosen_entry_of_a_stepped_variable_is_whole(api):
    run = api.create(None, constraints=[], variables=[{"name": "gap"}, {"name": "turns", "step": 1}])
    run.tell([{"x": [2, 7], "value": 1}])
    assert str(run.history(x_indices="1,0")[0]["x"]) == "[7, 2.0]"


@on_sqlite
@pytest.mark.parametrize("indices", ["3", "-1", "0,", "a", ",".join("0" * 101)])
def test_entries_that_no_point_has_are_refused(api, indices):
    refused(api.get(f"{api.create(3).path}/evaluations", params={"x_indices": indices}), 422, "/x_indices")


def test_a_page_of_chosen_entries_is_cut_by_the_rounds_that_it_must_read(api, monkeypatch):
    run = api.with_open_round()
    run.drive(rounds=1)
    run.tell([{"x": [number / 10] * 6, "value": 1} for number in range(5)])

    monkeypatch.setattr(monitoring, "ROUND_BYTES_FOR_A_PAGE", 3 * 50)  # an own point's round has 50 bytes
    page = run.get("/evaluations", x_indices=0, after=7)
    assert ([item["x"] for item in page["items"]], page["next"]) == ([[0], [0.1], [0.2]], "10")

    monkeypatch.setattr(monitoring, "ROUND_BYTES_FOR_A_PAGE", 1)
    assert [item["number"] for item in run.get("/evaluations", x_indices=0, after=1)["items"]] == [2, 3, 4, 5, 6, 7]
    assert len(run.history(x_indices=0)) == 12


def test_residuals_are_those_of_the_best_point_in_sigmas(api):
    run = api.create(1, fit={"observed": [1, None, 3], "sigma": [0.5, None, 2], "loss": "cauchy"})
    empty = run.get("/residuals")
    assert (empty["id"], empty["root_mean_square"], empty["residuals"]) == (None, None, [])
    receipt = run.tell([{"x": [0], "predictions": [9, 9, 9]}, {"x": [1], "predictions": [0.5, 2, 17]}])
    assert set(empty) == set(answers.Residuals.__annotations__)
    assert run.get("/residuals") == {
        "id": receipt["own_ids"][1],
        "measured": 2,
        "root_mean_square": 5,
        "indices": [0, 1, 2],
        "observed": [1, None, 3],
        "sigma": [0.5, None, 2],
        "predictions": [0.5, 2, 17],
        "residuals": [-1, None, 7],
    }


@on_sqlite
def test_thinned_residuals_run_from_first_to_last_and_keep_the_worst(api):
    run = api.create(1, fit={"observed": [None] * 10 + [0] * 4990})
    residuals = np.sin(np.arange(5000))
    residuals[[1234, 4321]] = 50, -60
    run.tell([{"x": [0], "predictions": residuals.tolist()}])
    thinned = run.get("/residuals", points=200)
    assert len(thinned["indices"]) == 200
    assert {0, 1234, 4321, 4999} <= set(thinned["indices"])
    assert thinned["residuals"] == [None, *residuals[thinned["indices"][1:]]]
    assert thinned["root_mean_square"] == pytest.approx(np.sqrt(np.mean(residuals[10:] ** 2)))


@on_sqlite
def test_the_nearest_miss_has_residuals_too_and_a_session_without_a_fit_has_none(api):
    run = api.create(1, fit={"size": 2}, outputs=[{"name": "heat", "upper": 1}])
    run.tell({1: ([3, -4], [2])})
    found = run.get("/residuals")
    assert (found["id"], found["observed"], found["sigma"], found["residuals"]) == (1, None, None, [3, -4])
    assert "no fit" in refused(api.get(f"{api.create().path}/residuals"), 409)


@on_sqlite
def test_the_constraints_come_as_in_the_spec(api):
    row = {"type": "linear", "terms": {"a": 1, "b": -2}, "upper": 3}
    run = api.create(2, variable_names=["a", "b"], constraints=[row], fit={"observed": [1, 2]})
    assert run.get("/constraints") == {"constraints": [row]}
    assert api.create(constraints=[]).get("/constraints") == {"constraints": []}


@pytest.mark.parametrize("asynchronous", [False, True])
def test_the_next_batch_is_the_file_that_the_command_writes(api, tmp_path, asynchronous):
    variables = [{"name": "=T (°C)", "lower": 40, "upper": 90, "step": 1}, {"name": "value", "lower": 0, "upper": 1}]
    parameters = {"parallelism": 4, "asynchronous": asynchronous}
    run = api.create(None, parameters, constraints=[], variables=variables, outputs=[{"name": "1-2"}])
    response = api.get(f"{run.path}/next-points.csv?count=3")
    assert response.headers["content-type"].startswith("text/csv")
    assert response.content.startswith(codecs.BOM_UTF8 + "id,'=T (°C),x[value],value,'1-2\r\n1,".encode())

    path = tmp_path / "batch.csv"
    CliRunner().invoke(app, ["sessions", "ask", run.id, "--url", api.url, "--count", "3", "--output", str(path)])
    assert response.content == path.read_bytes()

    ok(run.patch(status="paused"))
    assert len(api.get(f"{run.path}/next-points.csv").text.splitlines()) == 1


def test_a_batch_has_no_more_cells_than_the_server_takes_back(sqlite_url):
    with serving(sqlite_url, max_table_cells=4 * 8) as api:
        assert len(api.get(f"{api.with_open_round().path}/next-points.csv").text.splitlines()) == 4
