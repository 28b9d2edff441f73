"""Whatever an optimizer was doing when a release saved it, it opens and runs on: alone, and as a session."""

from contextlib import closing
from functools import cache

import numpy as np
import pytest

from clarsta.storage import sessions, states
from clarsta.storage.database import Database
from clarsta_core import Optimizer
from tests.core.support import flat
from tests.service.support import Run, ok, serving
from tests.upgrade.archive import PHASES, Archive, as_far_as, releases
from tests.upgrade.scenarios import SCENARIOS, valley
from tests.upgrade.states import layout_of, manifest_of, optimizer_for, parts_of, shown_by, solve, stored_states

STATES = {release: stored_states(release) for release in releases()}
every_state = pytest.mark.parametrize(
    ("arrays", "notes"),
    [pytest.param(*state, id=f"{release}, {name}") for release in STATES for name, state in STATES[release].items()],
)
MORE_ROUNDS = 12  # enough for any phase to end, and for the next to use what it found


def records_missing_from(saved):
    [format_number] = {manifest_of(arrays)["format"] for arrays in saved}
    return set(layout_of(format_number)) - {kind for arrays in saved for *_, kind in parts_of(arrays)}


def loaded(arrays, notes):
    return Optimizer.from_arrays(arrays, SCENARIOS[notes["scenario"]].projection)


def last_value(scenario, optimizer):
    return scenario.exact_value((optimizer.recommended or optimizer.best or optimizer.closest).x)


@cache
def new_run(name):
    """Its budget, its first value and its last."""
    scenario = SCENARIOS[name]
    new = optimizer_for(scenario)
    solve(new, scenario.objective(), rounds=1 if scenario.exact_value(new.x0) else 10)
    first = scenario.exact_value((new.best or new.closest).x)
    solve(new, scenario.objective())
    return new.parameters.max_evaluations, first, last_value(scenario, new)


@pytest.mark.parametrize("release", releases())
def test_the_stored_states_hold_every_record_that_their_release_can_save(release):
    assert records_missing_from([arrays for arrays, _ in STATES[release].values()]) == set()


@pytest.mark.parametrize("release", releases())
def test_the_stored_sessions_hold_every_record_that_their_release_can_save(release, database_url):
    notes = Archive(PHASES / release, database_url).unpack()
    with serving(database_url), closing(Database(database_url)) as database, database.read() as transaction:
        found = [sessions.find(transaction, session["id"]) for session in notes["sessions"]]
        saved = [{"manifest": states.load_array(transaction, session, "manifest")} for session in found]
    assert records_missing_from(saved) == set()


@every_state
def test_a_state_reads_as_it_did_and_keeps_its_open_round(arrays, notes):
    optimizer = loaded(arrays, notes)
    assert as_far_as(notes["shown"], shown_by(optimizer)) == notes["shown"]
    if notes["open_round"]:
        assert [x.tolist() for x in optimizer.ask()] == notes["open_round"]


@every_state
def test_a_state_runs_on_as_far_as_a_new_run_gets(arrays, notes):
    scenario, optimizer = SCENARIOS[notes["scenario"]], loaded(arrays, notes)
    budget, first, reachable = new_run(notes["scenario"])
    optimizer.set_budget(budget)
    points = flat(solve(optimizer, scenario.objective()))
    assert last_value(scenario, optimizer) <= reachable + 0.01 * abs(first - reachable)
    assert optimizer.parameters.method == "classic" or all(map(optimizer.is_feasible, points))


@every_state
def test_a_state_that_is_saved_anew_goes_on_the_same(arrays, notes):
    scenario, once = SCENARIOS[notes["scenario"]], loaded(arrays, notes)
    twice = loaded(once.to_arrays(), notes)
    first, second = (flat(solve(each, scenario.objective(), MORE_ROUNDS)) for each in (once, twice))
    assert np.array_equal(first, second)


def test_a_state_of_1_0_0_in_its_periodic_safeguard_returns_to_the_main_engine_after_that_round():
    with np.load(PHASES / "1.0.0" / "periodic-safeguard.npz") as arrays:
        optimizer = Optimizer.from_arrays(arrays)
    in_safeguard = []
    for _ in range(2):
        optimizer.ask()
        in_safeguard.append(any(kind == "safeguard" for *_, kind in parts_of(optimizer.to_arrays())))
        solve(optimizer, valley, rounds=1)
    assert in_safeguard == [True, False]
    solve(optimizer, valley)
    assert (optimizer.stop_reason, optimizer.best.value) == ("converged", pytest.approx(0, abs=1e-8))


@pytest.mark.parametrize("release", releases())
def test_every_session_reads_as_it_did_and_runs_on(release, database_url):
    notes = Archive(PHASES / release, database_url).unpack()
    with serving(database_url) as api:
        for session in notes["sessions"]:
            run, before, name = Run(api, session["id"]), session["answers"][""], session["scenario"]
            for view, old in session["answers"].items():
                assert as_far_as(old, ok(api.get(run.path + view))) == old, (name, view)

            objective, seen = SCENARIOS[name].objective(), {}
            while (after := run.get())["status"] == "running" and after["iterations"] < before["iterations"] + 3:
                seen |= run.drive(objective, rounds=5)
            # A state that the method cannot use would cost a restart, and leave a warning.
            assert after["warnings"] == before["warnings"], name
            assert after["evaluations"] == before["evaluations"] + len(seen) > before["evaluations"], name
            assert after["stop_reason"] in (None, "converged", "limits_unmet"), name
