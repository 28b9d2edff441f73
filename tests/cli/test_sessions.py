import csv
import json
import secrets
from pathlib import Path

import pytest

from clarsta.cli import standing
from tests.client.objectives import bowl


@pytest.fixture(autouse=True)
def at_the_server(url, monkeypatch):
    monkeypatch.setenv("CLARSTA_URL", url)


@pytest.fixture
def spent(create):
    """A named session whose budget of 5 is spent."""
    session = create(max_evaluations=5)
    session.update(name=secrets.token_hex(4))
    session.run(bowl)
    return session


def test_a_list_has_one_line_for_each_session_whatever_its_name(clarsta, create):
    session = create()
    session.update(name="[/red]\x1b[2J\nwiped", status="paused")
    header, row = clarsta("sessions", "list", "--status", "paused", "--limit", 1).stdout.splitlines()
    assert header.startswith("ID")
    assert row.startswith(f"{session.id}  paused") and row.endswith(r"[/red]\x1b[2J wiped")


def test_a_session_is_shown_by_its_name(clarsta, spent):
    shown = clarsta("sessions", "show", spent.info().name).stdout
    assert spent.id in shown and "the budget is spent" in shown
    assert f"x[2] = {spent.best().x[2]}" in shown


def test_a_point_is_shown_against_the_bounds_and_steps_of_its_variables(client, capsys):
    resistor = {"name": "R1", "lower": 100, "upper": float("inf"), "log": True}
    session = client.create(variables=[resistor, {"name": "turns", "lower": 1, "upper": 40, "step": 1}])
    session.add([([4700, 40], 1.0)])
    assert (session.info().variable_names, session.info().variables[0]["upper"]) == (["R1", "turns"], None)
    standing.print_session(session.info(), session.info().variable_names)
    lines = capsys.readouterr().out.splitlines()
    assert "  R1    = 4700.0  at least 100, on a log scale" in lines
    assert "  turns = 40      from 1 to 40, in steps of 1: at its upper bound" in lines


def test_a_shared_a_partial_or_an_unknown_name_picks_no_session(clarsta, create):
    _, newest = (create().update(name="twins") for _ in range(2))
    message = clarsta("sessions", "delete", "twins", "--yes", status=1).stderr
    assert "2 sessions are named 'twins'" in message and f"newest is {newest.id}" in message
    assert "no session 'twin'" in clarsta("sessions", "delete", "twin", "--yes", status=1).stderr


def test_an_export_holds_every_value_and_point(clarsta, spent):
    clarsta("sessions", "export", spent.id, "--output", "out.csv")
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    lines = clarsta("sessions", "export", spent.id, "--format", "jsonl").stdout.splitlines()
    history = list(spent.history(include_x=True))
    assert list(map(json.loads, lines)) == history
    assert [(float(row["value"]), float(row["x[0]"])) for row in rows] == [(e["value"], e["x"][0]) for e in history]
    assert "x[0]" not in clarsta("sessions", "export", spent.id, "--no-points").stdout
    assert "Cannot write" in clarsta("sessions", "export", spent.id, "-o", "absent/out.csv", status=1).stderr


def test_an_export_is_not_csv_under_another_formats_name(clarsta, spent):
    clarsta("sessions", "export", spent.id, "-o", "out.jsonl")
    assert list(map(json.loads, Path("out.jsonl").read_text().splitlines())) == list(spent.history(include_x=True))
    assert "--format" in clarsta("sessions", "export", spent.id, "-o", "out.json", status=2).stderr
    assert not Path("out.json").exists()


def test_an_exported_spec_can_be_run_from_standard_input(clarsta, spent):
    spec = clarsta("sessions", "export", spent.id, "--format", "spec").stdout
    again = json.loads(clarsta("run", "-", "--json", "--", "echo", "1", input=spec).stdout)
    assert again["parameters"] == spent.info().parameters


def test_a_session_is_resumed_paused_and_stopped(clarsta, spent):
    assert "budget" in clarsta("sessions", "resume", spent.id, status=1).stderr
    for arguments, expected in [
        (("resume", "--max-evaluations", 9), ("running", None)),
        (("pause",), ("paused", None)),
        (("stop",), ("finished", "stopped")),
    ]:
        clarsta("sessions", *arguments, spent.id)
        assert (spent.info().status, spent.info().stop_reason) == expected


@pytest.mark.parametrize(("options", "answer", "kept"), [((), "", 1), ((), "n\n", 1), ((), "y\n", 0), (("-y",), "", 0)])
def test_deleting_needs_a_yes(clarsta, client, spent, options, answer, kept):
    name = spent.info().name
    clarsta("sessions", "delete", spent.id, *options, input=answer, status=kept)
    assert len(list(client.sessions(name=name))) == kept
