"""What is stored must read back exactly. What comes next may differ, with the machine's BLAS or a retuned method."""

import numpy as np
import pytest

from clarsta import __version__
from clarsta.sessions import stepping
from clarsta_core import Optimizer
from tests.service.support import Api, Run, ids, ok, serving
from tests.upgrade.archive import DATABASES, PHASES, Archive, releases
from tests.upgrade.problems import objective_of
from tests.upgrade.views import assert_reads_as_it_did, read

MORE_ITERATIONS = 3
MOST_EVALUATIONS = 2000


@pytest.fixture(params=releases())
def stored(request, database_url):
    """A server on a stored database, called with the key that owns its sessions; and the notes on it."""
    notes = Archive(DATABASES / request.param, database_url).unpack()
    with serving(database_url) as keyless, Api(keyless.url, notes["keys"]["writer"]) as api:
        yield api, notes


def test_the_present_version_has_stored_its_databases_and_states():
    assert all((folder / __version__).is_dir() for folder in (DATABASES, PHASES)), "write them: make stored-data"


def test_every_session_reads_as_it_did(stored):
    api, notes = stored
    for session in notes["sessions"] + notes.get("cases", []):
        assert_reads_as_it_did(Run(api, session["id"]), session["answers"])


def test_the_export_holds_the_history_that_the_release_showed(stored):
    api, notes = stored
    for session in notes["sessions"]:
        rows = read(Run(api, session["id"]), "/evaluations.csv?include_x=true")
        items = session["answers"]["/evaluations?include_x=true&limit=10000"]["items"]
        for row, item in zip(rows, items, strict=True):
            assert (int(row["id"]), float(row["value"]) if row["value"] else None) == (item["id"], item["value"])
            assert [float(row[f"x[{index}]"]) for index in range(len(item["x"]))] == item["x"]


def test_each_key_has_the_rights_that_it_had(stored):
    api, notes = stored
    path, statuses = f"/v1/sessions/{notes['sessions'][0]['id']}", {}
    for role, key in {**notes["keys"], "nobody": None}.items():
        with Api(api.url, key) as caller:
            statuses[role] = caller.get(path).status_code, caller.patch(path, json={}).status_code
    expected = {"writer": (200, 200), "reader": (200, 403), "stranger": (404, 404)}
    assert statuses == expected | {"revoked": (401, 401), "nobody": (401, 401)}


def test_a_request_that_is_repeated_across_the_upgrade_acts_once(stored):
    api, notes = stored
    for session in notes["sessions"]:
        run, spec, own = Run(api, session["id"]), session["spec"], session["own_points"]
        assert ok(api.post("/v1/sessions", json=spec, headers={"Idempotency-Key": spec["name"]}), 201)["id"] == run.id
        assert run.tell(own["entries"], headers={"Idempotency-Key": "own"})["own_ids"] == own["ids"]
        assert run.get()["evaluations"] == session["answers"][""]["evaluations"]


def test_every_session_runs_on_and_gets_better(stored):
    api, notes = stored
    for session in notes["sessions"]:
        run, before, spec = Run(api, session["id"]), session["answers"][""], session["spec"]
        ok(run.patch(status="running", max_evaluations=MOST_EVALUATIONS))
        if session["held"]:  # whether or not the lease has run out by now, nobody else has taken these
            assert ids(run.ask(worker="holder", count=len(session["held"]))) == session["held"]

        seen = {}
        while not has_gained(before, run.get()):
            more = run.drive(objective_of(spec), rounds=3)
            assert more, f"{spec['name']} ended with no gain: {run.state()}"
            seen |= more

        after, history = run.get(), run.history()
        # A state that the method cannot use would cost a restart, and leave a warning.
        assert after["warnings"] == [], spec["name"]
        assert after["evaluations"] == before["evaluations"] + len(seen)
        assert sorted(item["id"] for item in history) == list(range(1, len(history) + 1))
        if before["method"] == "adaptive":
            assert all(is_inside(np.array(x), each) for x in seen.values() for each in spec["constraints"])
    assert api.create().drive(rounds=2)


@pytest.mark.parametrize("stored", ["1.0.0"], indirect=True)  # which passed on only the best of them
def test_the_optimizer_hears_of_the_own_points_that_a_session_had(stored, monkeypatch):
    (api, notes), heard = stored, []
    monkeypatch.setattr(stepping, "HEAVY_SECONDS", np.inf)  # in another process, a step would go unheard
    monkeypatch.setattr(Optimizer, "add_points", lambda _, xs, values, outputs: heard.extend(values))
    run = Run(api, (session := notes["sessions"][0])["id"])
    standing = [item for item in run.history() if item["value"] is not None and not item["withdrawn"]]
    ok(run.patch(status="running", max_evaluations=MOST_EVALUATIONS))
    run.drive(objective_of(session["spec"]), rounds=2)
    assert heard == [item["value"] for item in standing if item["iteration"] is None] != []


def test_a_stored_session_can_search_globally(stored):
    api, notes = stored
    run = Run(api, (session := notes["sessions"][0])["id"])
    assert ok(run.patch(search="global"))["parameters"]["search"] == "global"
    assert run.drive(objective_of(session["spec"]), rounds=3)
    assert (run.get("/optima")["items"][0]["value"], run.get()["warnings"]) == (run.get()["best_value"], [])


def test_an_upgraded_database_takes_a_fit(stored):
    run = stored[0].create(2, fit={"observed": [0.5, None]})
    run.drive(lambda x: x, rounds=3)
    best = run.get()["best"]
    assert best["predictions"] == best["x"]
    ok(run.api.delete(run.path), 204)


def has_gained(before, after):
    # With either sign, the objective is better the nearer it is to zero.
    better = abs(after["best_value"]) < abs(before["best_value"])
    return better and after["iterations"] >= before["iterations"] + MORE_ITERATIONS


def is_inside(x, constraint, tolerance=1e-7):
    match constraint:
        case {"type": "box", "lower": lower, "upper": upper}:
            return lower <= x.min() and x.max() <= upper
        case {"type": "ball", "center": center, "radius": radius}:
            return np.linalg.norm(x - center) <= radius + tolerance
        case {"type": "halfspace", "normal": normal, "offset": offset}:
            return np.sum(normal * x) <= offset + tolerance
    matrix = constraint["matrix"]
    rows = np.bincount(matrix["rows"], matrix["values"] * x[matrix["columns"]])
    lower, upper = (np.array(constraint[side], float) for side in ("lower", "upper"))  # null becomes NaN: no limit
    return not np.any((rows < lower - tolerance) | (rows > upper + tolerance))
