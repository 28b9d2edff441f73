"""Whatever an optimizer was doing when a release saved it, it opens and runs on: alone, and as a session."""

import numpy as np
import pytest

from clarsta.storage.states import PackedArray
from clarsta_core import Optimizer, state
from tests.core.support import flat
from tests.service.support import Run, serving
from tests.upgrade.archive import PHASES, Archive, as_far_as, releases
from tests.upgrade.contents import manifests
from tests.upgrade.scenarios import SCENARIOS, valley
from tests.upgrade.states import goal_of, last_value, layout_of, manifest_of, records_of, shown_by, solve, stored_states
from tests.upgrade.views import assert_reads_as_it_did

STATES = {release: stored_states(release) for release in releases()}
every_state = pytest.mark.parametrize(
    ("arrays", "notes"),
    [pytest.param(*state, id=f"{release}, {name}") for release in STATES for name, state in STATES[release].items()],
)
MORE_ROUNDS = 12  # enough for any phase to end, and for the next to use what it found


def records_missing_from(saved):
    [format_number] = {manifest_of(arrays)["format"] for arrays in saved}
    return set(layout_of(format_number)) - set().union(*map(records_of, saved))


def loaded(arrays, notes):
    return Optimizer.from_arrays(arrays, SCENARIOS[notes["scenario"]].projection)


def is_converted(arrays):
    return manifest_of(arrays)["format"] < state.FORMAT


def packed(arrays):
    return {name: PackedArray.of(array) for name, array in arrays.items()}


def goal_in(notes):
    """From 1.1.0 on, a release notes how far its own new runs got."""
    return notes["goal"] if "goal" in notes else goal_of(notes["scenario"])


@pytest.mark.parametrize("release", releases())
def test_the_stored_states_hold_every_record_that_their_release_can_save(release):
    assert records_missing_from([arrays for arrays, _ in STATES[release].values()]) == set()


@pytest.mark.parametrize("release", releases())
def test_the_stored_sessions_hold_every_record_that_their_release_can_save(release, database_url):
    notes = Archive(PHASES / release, database_url).unpack()
    assert len(saved := manifests(database_url)) == len(notes["sessions"])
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
    goal, objective = goal_in(notes), scenario.objective()
    optimizer.set_budget(scenario.spec()["parameters"]["max_evaluations"])
    rounds = []
    while more := solve(optimizer, objective, MORE_ROUNDS):
        rounds += more
        # A converter's slip may show only in the last phases.
        if not is_converted(arrays) and optimizer.best and last_value(scenario, optimizer) <= goal:
            break
    points = flat(rounds)
    assert last_value(scenario, optimizer) <= goal
    assert optimizer.parameters.method == "classic" or all(map(optimizer.is_feasible, points))


@every_state
def test_a_state_that_is_saved_anew_goes_on_the_same(arrays, notes):
    scenario, once = SCENARIOS[notes["scenario"]], loaded(arrays, notes)
    if not is_converted(arrays):  # then it is the very same state, which is quicker to see
        assert packed(once.to_arrays()) == packed(arrays)
        return
    twice = loaded(once.to_arrays(), notes)
    first, second = (flat(solve(each, scenario.objective(), MORE_ROUNDS)) for each in (once, twice))
    assert np.array_equal(first, second)


def test_a_state_of_1_0_0_in_its_periodic_safeguard_returns_to_the_main_engine_after_that_round():
    with np.load(PHASES / "1.0.0" / "periodic-safeguard.npz") as arrays:
        optimizer = Optimizer.from_arrays(arrays)
    in_safeguard = []
    for _ in range(2):
        optimizer.ask()
        in_safeguard.append("safeguard" in records_of(optimizer.to_arrays()))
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
            assert_reads_as_it_did(run, session["answers"])

            scenario, seen = SCENARIOS[name], {}
            objective, goal = scenario.objective(), session.get("goal", np.inf)
            while (after := run.get())["status"] == "running":
                if after["iterations"] >= before["iterations"] + 3 and value_of(scenario, after) <= goal:
                    break
                seen |= run.drive(objective, rounds=5)
            # A state that the method cannot use would cost a restart, and leave a warning.
            if "goal" in session:  # it runs for long enough to learn of the scenario's idle variables
                assert all(warning.startswith("no effect on the value") for warning in after["warnings"]), name
            else:
                assert after["warnings"] == before["warnings"], name
            assert after["evaluations"] == before["evaluations"] + len(seen) > before["evaluations"], name
            assert after["stop_reason"] in (None, "converged", "limits_unmet"), name
            assert value_of(scenario, after) <= goal, name


def value_of(scenario, session):
    point = session["recommended"] or session["best"] or session["closest"]
    return scenario.exact_value(np.array(point["x"], float)) if point else np.inf
