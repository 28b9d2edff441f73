import array
import csv
import io
import math
import subprocess
import sys

import httpx
import numpy as np
import pytest
import scipy.sparse

from clarsta import ApiError, Client, Evaluation
from tests.client.objectives import bowl


def test_asking_and_telling_finds_the_minimum(create):
    session = create(max_evaluations=200)
    assert session.best() is None
    while points := session.ask():
        session.tell({point.id: bowl(point.x) for point in points})
    assert points.status == "finished"
    assert session.best().x == pytest.approx([0.3] * 3, abs=1e-3)


def test_points_sent_as_changes_are_the_full_points_bit_for_bit(create, url):
    session = create(dimension=60, parallelism=30, max_evaluations=100)
    while points := session.ask():
        full = httpx.get(f"{url}/v1/sessions/{session.id}/next-points", trust_env=False).json()["points"]
        assert [{"id": point.id, "x": point.x.tolist()} for point in points] == full
        points[0].x[:] = 99  # the caller's own copy
        session.tell({point.id: bowl(point.x) for point in points})
    assert session.best().value == bowl(session.best().x)


def test_arrays_sparse_matrices_and_infinite_bounds_make_a_spec(client):
    session = client.create(
        {"dimension": np.int64(2), "name": "overridden"},
        name="arrays",
        constraints=(
            {"type": "box", "lower": -np.inf, "upper": np.array([1, np.inf], dtype=np.float32)},
            {"type": "linear", "matrix": scipy.sparse.csr_array([[0, 2.0]]), "lower": [-math.inf], "upper": 3},
        ),
    )
    box, linear = session.spec()["constraints"]
    assert (box.get("lower"), box["upper"], linear["lower"]) == (None, [1, None], [None])
    assert (linear["matrix"]["columns"], linear["matrix"]["values"]) == ([1], [2])
    assert session.info().name == "arrays"


def test_any_kind_of_array_may_hold_an_infinite_bound(client):
    session = client.create(dimension=2, constraints=[{"type": "box", "upper": array.array("d", [1, math.inf])}])
    assert session.spec()["constraints"][0]["upper"] == [1, None]


def test_a_sparse_matrix_is_held_to_its_shape_as_a_dense_one_is(client):
    def create(rows):
        linear = {"type": "linear", "matrix": scipy.sparse.csr_array(rows), "lower": 1}
        return client.create(dimension=2, constraints=[linear])

    with pytest.raises(ValueError, match="1 columns, but the dimension is 2"):
        create([[1]])
    with pytest.raises(ApiError, match="empty"):
        create([[1, 0], [0, 0]])


def test_values_without_ids_are_refused(create):
    with pytest.raises(TypeError, match="needs its point's id"):
        create().tell([1.5])


def test_the_dashboards_address_serves_as_the_url(create, url):
    session = create()
    with Client(f"{url}/#/sessions/{session.id}") as client:
        assert (client.url, client.attach(session.id).id) == (url, session.id)


@pytest.mark.parametrize("lower", [[0, math.nan], [0, math.inf]])
def test_a_nonsensical_bound_is_refused_and_not_taken_for_none(client, lower):
    with pytest.raises(ApiError) as refusal:
        client.create(dimension=2, constraints=[{"type": "box", "lower": lower}])
    assert refusal.value.status == 422
    assert refusal.value.errors[0][0].startswith("/constraints/0/lower")


@pytest.mark.parametrize("session_id", ["0123456789abcdef0123", "", "..", "a?b#c"])
def test_attaching_to_an_unknown_session_fails_at_once(client, session_id):
    with pytest.raises(ApiError) as refusal:
        client.attach(session_id)
    assert refusal.value.status == 404


def test_failures_metadata_and_own_points_reach_the_history(create):
    session = create()
    [point] = session.ask()
    session.tell([Evaluation(point.id, math.nan, "no mesh", {"job": np.int32(7)})])
    [own_id] = session.add([(np.array([0.1, 0.2, 0.3]), np.float32(-5))]).own_ids
    assert session.best().x.tolist() == [0.1, 0.2, 0.3]
    session.withdraw(own_id)
    assert session.best() is None

    failed, own = session.history(include_x=True)
    assert (failed["value"], failed["error"], failed["metadata"]) == (None, "no mesh", {"job": 7})
    assert (own["x"], own["withdrawn"]) == ([0.1, 0.2, 0.3], True)
    rows = csv.DictReader(io.StringIO(b"".join(session.history_csv()).decode()))
    assert [row["error"] for row in rows] == ["no mesh", ""]


def test_a_long_history_is_read_across_pages(create):
    session = create()
    session.add(([0, 0, 0], value) for value in range(1500))
    assert [row["value"] for row in session.history()] == list(range(1500))


def test_a_leased_point_is_nobody_elses_until_it_is_released(create):
    session = create()
    [point] = session.ask(worker="a")
    others = session.ask(worker="b")
    assert (others, others.status) == ([], "running")
    session.release("a")
    assert session.ask(worker="b")[0].id == point.id


def test_a_session_can_be_renamed_paused_found_and_deleted(client, create):
    session = create()
    info = session.update(name="to find", status="paused", max_evaluations=77)
    assert (info.status, info.max_evaluations) == ("paused", 77)
    assert [summary["id"] for summary in client.sessions(name="to find", status="paused")] == [session.id]
    session.delete()
    assert list(client.sessions(name="to find")) == []


@pytest.mark.parametrize("module", ["clarsta", "clarsta.cli", "clarsta_core"])
def test_importing_loads_nothing_of_the_server(module):
    code = f"import sys, {module}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert module in loaded
    assert not loaded & {"fastapi", "uvicorn", "sqlalchemy", "alembic", "pydantic", "clarsta.api", "clarsta.storage"}
