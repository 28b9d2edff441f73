"""What happens to a session before it is stored. Each takes it and its function, and may give notes for the tests."""

import time
from unittest.mock import patch

from clarsta.sessions import jobs
from clarsta.settings import Settings
from tests.service.support import entry, ids, ok

WEEK = 7 * 86_400
MOMENT = 0.001
WIDE = 3  # points in a round: enough for one with a value, one that is held and one whose lease ran out


def leave_in_mid_round(run, objective):
    """The last open point gets its value, and the first a lease that runs out. Gives those that "holder" holds."""
    points = run.ask()["points"]
    if len(points) >= WIDE:
        evaluate(run, objective, points[-1:])
        run.ask(worker="dead", lease=WEEK)
    held = ids(run.ask(worker="holder", count=2, lease=WEEK))
    if len(points) >= WIDE:
        run.ask(worker="dead", lease=MOMENT)
    return held


def evaluate(run, objective, points, **query):
    return run.tell({point["id"]: objective(point["x"]) for point in points}, **query)


def tell_own(run, objective, xs):
    entries = [{"x": x} | entry(None, objective(x)) for x in xs]
    run.tell([{name: given for name, given in each.items() if name != "id"} for each in entries])


def tell_table(run, text):
    return ok(run.api.post(f"{run.path}/evaluations", content=text, headers={"Content-Type": "text/csv"}))


def some_rounds(count):
    def past(run, objective):
        run.drive(objective, count)
        return {"held": leave_in_mid_round(run, objective)}

    return past


def a_failure_and_own_points(*xs):
    def past(run, objective):
        run.drive(objective, rounds=2)
        run.tell([{"id": ids(run.ask())[0], "value": None, "error": "no mesh"}])
        run.drive(objective, rounds=1)
        tell_own(run, objective, xs)
        return {"held": leave_in_mid_round(run, objective)}

    return past


def earlier_results_and_no_ask(*xs):
    def past(run, objective):
        tell_own(run, objective, xs)

    return past


def a_withdrawal_in_this_round(run, objective):
    """The optimizer has heard of the value, and has yet to forget it."""
    run.drive(objective, rounds=3)
    held = leave_in_mid_round(run, objective)
    ok(run.withdraw((run.get()["best"] or run.get()["closest"])["id"]), 204)
    return {"held": held}


def to_the_end(run, objective):
    run.drive(objective)


def until_nothing_is_recommended(run, objective):
    while not (session := run.get())["best"] or session["recommended"]:
        assert run.drive(objective, rounds=1), "the run was never unsure of its best point"


def until_another_than_the_best_is_recommended(run, objective):
    while not (point := (session := run.get())["recommended"]) or point["x"] == session["best"]["x"]:
        assert run.drive(objective, rounds=1), "the run never doubted its best point"


def carried_on_past_the_target(run, objective):
    run.drive(objective)
    assert run.state() == ("finished", "target")
    tell_own(run, objective, [run.get()["best"]["x"]])
    ok(run.patch(status="running"))


def lost_workers(run, objective):
    """One point is given up on. Another loses one lease, and is given back by its next worker."""
    run.drive(objective, rounds=2)
    for _ in range(Settings().max_expired_leases + 1):
        run.ask(worker="dying", lease=MOMENT)
        time.sleep(10 * MOMENT)
    run.ask(worker="leaving", count=2, lease=MOMENT)
    time.sleep(10 * MOMENT)
    run.ask(worker="leaving")
    ok(run.api.delete(f"{run.path}/leases", params={"worker": "leaving"}), 204)


def a_labs_tables(run, objective):
    """An earlier result, a row as it was asked for, one with other settings, a failure, and one still to be run."""
    header = "id;salt (g);minutes;value;who\n"

    def row(label, x, result=None):
        cells = [label, *x, objective(x) if result is None else result]
        return ";".join(map(str, cells)).replace(".", ",") + ";Zoë\n"

    tables = [header + row("old", [1.5, 20])]
    tell_table(run, tables[0])
    run.drive(objective, rounds=1)
    first, second, third, *_ = run.ask()["points"]
    tables.append(
        header + row(first["id"], first["x"]) + row(second["id"], [0.125, 55]) + row(third["id"], third["x"], "failed")
    )
    receipt = tell_table(run, tables[1])
    assert receipt["changed_rows"] and receipt["failed_rows"] and receipt["open_points"]
    return {"tables": tables}


def stragglers(run, objective):
    """The holder's point is many steps old, and the optimizer has not been told of the newest value."""
    run.drive(objective, rounds=2)
    held = ids(run.ask(worker="holder", lease=WEEK))
    for _ in range(8):
        evaluate(run, objective, run.ask(worker="quick", count=2)["points"], worker="quick")
    return {"held": held}


def a_step_that_was_cut_short(run, objective):
    """A worker stands in the queue, and the step that was claimed for it is never stored."""
    notes = stragglers(run, objective)
    with patch.object(jobs.Step, "run", side_effect=MemoryError):
        ok(run.api.get(f"{run.path}/next-points", params={"worker": "queued", "count": 3, "lease": MOMENT}), 503)
    return notes


def the_whole_budget_under_way(run, objective):
    run.drive(objective, rounds=6)
    ok(run.patch(max_evaluations=run.get()["evaluations"] + 6))
    held = ids(run.ask(worker="holder", count=6, lease=WEEK))
    assert run.ask(worker="idle") == {"status": "running", "points": []}
    return {"held": held}


def a_global_search_after_a_local_one(run, objective):
    """Until it has an optimum that was checked, and one that was not."""
    run.drive(objective)
    ok(run.patch(search="global"))
    while {optimum["converged"] for optimum in run.get("/optima")["items"]} != {True, False}:
        assert run.drive(objective, rounds=1), "the search ended without them"
    return {"held": leave_in_mid_round(run, objective)}
