"""Writes a database whose sessions use every feature of the service."""

from contextlib import closing

from clarsta.server import running_server
from clarsta.sessions import keys
from clarsta.storage import deletion, sessions
from clarsta.storage.database import Database
from tests.service.support import Api, Run, ids, ok
from tests.upgrade.cases import CASES
from tests.upgrade.pasts import WIDE, leave_in_mid_round
from tests.upgrade.problems import objective_of
from tests.upgrade.views import views_of

BOX = {"type": "box", "lower": -2, "upper": 2}
EVERY_KIND = [
    BOX,
    {"type": "ball", "center": 0, "radius": 6.5},
    {"type": "halfspace", "normal": -1, "offset": 35},
    {
        "type": "linear",
        "matrix": {"rows": [0, 0, 1, 1], "columns": [0, 1, 2, 3], "values": [1, -1, 1, 1]},
        "lower": [0, None],
        "upper": [0, 1],
    },
]
# The name, the dimension, the constraints, the parameters, and the evaluations to have had at the least.
SESSIONS = [
    ("adaptive, small", 6, [BOX], {}, 24),
    ("adaptive, small, in parallel", 8, [BOX, {"type": "ball", "center": 0, "radius": 3}], {"parallelism": 4}, 50),
    ("adaptive, every kind of constraint", 30, EVERY_KIND, {"parallelism": 4}, 200),
    ("adaptive, noisy, maximized", 24, [BOX], {}, 200),
    ("classic", 12, EVERY_KIND, {"method": "classic", "subspace_dimension": 5, "random_directions": 3}, 60),
    ("classic, paused", 4, [], {"method": "classic", "subspace_dimension": 3}, 20),
    ("adaptive, out of budget", 6, [BOX], {"max_evaluations": 25}, 25),
]


def write_features(database_url):
    with running_server(database_url) as url, closing(Database(database_url)) as database:
        secrets = {
            "writer": keys.create(database, "lab").secret,
            "reader": keys.create(database, "lab", read_only=True).secret,
            "stranger": keys.create(database, "another lab").secret,
        }
        revoked = keys.create(database, "lab")
        keys.revoke(database, revoked.id)
        with Api(url, secrets["writer"]) as api:
            return {
                "keys": secrets | {"revoked": revoked.secret},
                "sessions": [make_session(api, *row) for row in SESSIONS],
                "cases": [make_case(api, name) for name in CASES],
                "half_deleted": make_half_deleted(api, database),
            }


def make_case(api, name):
    case = CASES[name]
    run = Run(api, ok(api.post("/v1/sessions", json={"name": name, **case.spec}), 201)["id"])
    notes = case.past(run, case.objective()) or {}
    return {"id": run.id, "case": name, "answers": views_of(run, **case.views), **notes}


def make_half_deleted(api, database):
    """As if the server had died between hiding the session and erasing it."""
    run = api.with_open_round()
    with database.write() as transaction:
        deletion.mark(transaction, sessions.find(transaction, run.id))
    return run.id


def make_session(api, name, dimension, constraints, parameters, evaluations):
    spec = {
        "name": name,
        "dimension": dimension,
        "direction": "maximize" if "maximized" in name else "minimize",
        "x0": -1,
        "constraints": constraints,
        "parameters": {"seed": 1, "max_evaluations": 10_000, **parameters},
    }
    run = Run(api, ok(api.post("/v1/sessions", json=spec, headers={"Idempotency-Key": name}), 201)["id"])
    objective = objective_of(spec)
    own_points = add_a_past(run, objective, dimension)
    drive_to(run, objective, evaluations)
    held = leave_in_mid_round(run, objective)
    if "paused" in name:
        ok(run.patch(status="paused"))
    assert run.get()["warnings"] == []
    return {"id": run.id, "spec": spec, "own_points": own_points, "held": held, "answers": views_of(run)}


def add_a_past(run, objective, dimension):
    """A bogus value that was withdrawn, a failure, and points of the user's own, one of them outside any box."""
    run.drive(objective, rounds=1)
    bogus = ids(run.ask())[0]
    run.tell({bogus: -1e9 * objective([0, 0])})  # far too good, in either direction
    run.drive(objective, rounds=1)
    ok(run.withdraw(bogus), 204)
    run.tell(
        [{"id": ids(run.ask())[0], "value": None, "error": "no mesh\n=1+1 é", "metadata": {"job": 17}}], worker="w"
    )
    entries = [{"x": x, "value": objective(x)} for x in ([-0.9] * dimension, [3] * dimension)]
    return {"entries": entries, "ids": run.tell(entries, headers={"Idempotency-Key": "own"})["own_ids"]}


def drive_to(run, objective, evaluations):
    """Goes up to half as far again, if that is what it takes to stop in a wide round."""
    while (session := run.get())["status"] == "running":
        if session["evaluations"] >= evaluations * (1 if session["open_points"] >= WIDE else 1.5):
            return
        run.drive(objective, rounds=1)
