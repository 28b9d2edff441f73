"""Stored fits, outputs, steps, tables, asynchronous sessions and global searches end at their known answers."""

import numpy as np
import pytest

from tests.service.support import Api, Run, ids, ok, serving
from tests.upgrade.archive import DATABASES, Archive, releases
from tests.upgrade.cases import CASES, LONG
from tests.upgrade.contents import piece_bytes, service_arrays, unused_columns
from tests.upgrade.pasts import evaluate, tell_table

WITH_CASES = [release for release in releases() if release != "1.0.0"]
__test__ = bool(WITH_CASES)  # an empty list of parameters would count as a skip


@pytest.fixture(params=WITH_CASES)
def notes(request, database_url):
    return Archive(DATABASES / request.param, database_url).unpack()


@pytest.fixture
def api(notes, database_url):
    with serving(database_url) as keyless, Api(keyless.url, notes["keys"]["writer"]) as api:
        yield api


def stored_case(notes, name):
    [found] = [each for each in notes["cases"] if each["case"] == name]
    return found


def test_the_database_uses_every_column_and_every_array_of_the_services_own(notes, database_url):
    assert unused_columns(database_url) == set()
    empty, filled = True, False
    expected = {("service.recommended", filled), ("service.recommended", empty), ("service.optima.0", filled)}
    assert service_arrays(database_url) >= expected


def test_packed_predictions_come_back_to_the_bit(api, notes, database_url):
    stored = stored_case(notes, "a long fit")
    history = Run(api, stored["id"]).history(include_x=True, include_predictions=True)
    objective = CASES["a long fit"].objective()
    assert [item["predictions"] for item in history] == [objective(item["x"]).tolist() for item in history] != []
    assert any(length % 8 or length < 8 * LONG for length in piece_bytes(database_url, stored["id"]))


def test_what_was_under_way_is_taken_up_where_it_stood(api, notes):
    lab = stored_case(notes, "a lab's tables")
    for table in lab["tables"]:
        assert tell_table(Run(api, lab["id"]), table)["evaluations"] == lab["answers"][""]["evaluations"]

    lost = Run(api, stored_case(notes, "lost workers")["id"])
    [given_up] = lost.history(failed=True, include_x=True)
    assert evaluate(lost, CASES["lost workers"].objective(), [given_up])["accepted"] == 1
    assert lost.get()["failed_evaluations"] == 0

    queue = stored_case(notes, "a worker in the queue")
    points = ids(Run(api, queue["id"]).ask(worker="queued", count=3, wait=60))
    assert len(set(points) - set(queue["held"])) == 3

    ok(api.get(f"/v1/sessions/{notes['half_deleted']}"), 404)


def test_every_case_ends_at_its_answer_and_keeps_its_past(api, notes):
    for stored in notes["cases"]:
        name, run = stored["case"], Run(api, stored["id"])
        case, before, past = CASES[name], stored["answers"][""], run.history(include_x=True)
        if held := stored.get("held"):
            assert ids(run.ask(worker="holder", count=len(held))) == held, name

        seen = run.drive(case.objective())

        after, history = run.get(), run.history(include_x=True)
        assert after["stop_reason"] in case.endings, name
        assert after["warnings"] == before["warnings"], name  # a state that is of no use would leave one
        assert (history[: len(past)], len(history)) == (past, len(past) + len(seen)), name
        assert set(held or ()) <= set(seen), name
        answer = after["recommended"] or after["best"] or after["closest"]
        assert np.allclose(answer["x"], case.answer, rtol=0, atol=case.tolerance), (name, answer)
        prices = {each["name"]: each["price"] for each in run.get("/report")["binding"] if each["name"] in case.prices}
        assert prices == pytest.approx(case.prices, rel=0.02), name
