"""Writes the stored databases and states of the present version, unless it has them."""

import sys
import tempfile
from contextlib import closing

from clarsta import __version__
from clarsta.server import running_server
from clarsta.sessions import keys
from clarsta.storage.database import Database
from tests.postgres import Postgres
from tests.service.support import Api, Run, ids, ok, serving
from tests.upgrade.archive import DATABASES, PHASES, Archive
from tests.upgrade.problems import objective_of
from tests.upgrade.scenarios import SCENARIOS
from tests.upgrade.states import moments, write_states

WEEK = 7 * 86_400
WIDE = 3  # points in a round: enough for one with a value, one that is held and one whose lease ran out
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
VIEWS = ["", "/spec", "/evaluations?include_x=true&limit=10000", "/iterations", "/progress", "/next-points"]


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
            sessions = [make_session(api, *row) for row in SESSIONS]
    return {"keys": secrets | {"revoked": revoked.secret}, "sessions": sessions}


def write_phases(database_url):
    sessions = []
    with serving(database_url) as api:
        for name, rounds, _ in moments():
            if (scenario := SCENARIOS[name]).projection is None:
                run = Run(api, ok(api.post("/v1/sessions", json=scenario.spec()), 201)["id"])
                run.drive(scenario.objective(), rounds)
                answers = {view: run.get(view) for view in ("", "/evaluations", "/iterations", "/next-points")}
                sessions.append({"id": run.id, "scenario": name, "answers": answers})
    return {"sessions": sessions}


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
    answers = {view: ok(api.get(run.path + view)) for view in VIEWS}
    return {"id": run.id, "spec": spec, "own_points": own_points, "held": held, "answers": answers}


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


def leave_in_mid_round(run, objective):
    """The last open point gets its value, and the first a lease that runs out. Gives those that "holder" holds."""
    points = run.ask()["points"]
    if len(points) >= WIDE:
        run.tell({points[-1]["id"]: objective(points[-1]["x"])})
        run.ask(worker="dead", lease=WEEK)
    held = ids(run.ask(worker="holder", count=2, lease=WEEK))
    if len(points) >= WIDE:
        run.ask(worker="dead", lease=0.001)
    return held


def main():
    missing = [folder for folder in (DATABASES, PHASES) if not (folder / __version__).exists()]
    if not missing:
        sys.exit(f"Version {__version__} has its stored files, and those of a release must never change.")
    with closing(Postgres()) as postgres:
        for folder in missing:
            write = write_features if folder == DATABASES else write_phases
            with tempfile.TemporaryDirectory() as scratch:
                for database_url in (f"sqlite:///{scratch}/clarsta.db", postgres.new_database()):
                    print("Wrote", Archive(folder / __version__, database_url).pack(write(database_url)))
    if PHASES in missing:
        print("Wrote", write_states(__version__))


if __name__ == "__main__":
    main()
