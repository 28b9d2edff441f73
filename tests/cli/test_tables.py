import json
from pathlib import Path

import pytest

SPEC = """
variables = [{name = "µ", lower = 0, upper = 1, start = 0.3}, {name = "turns", lower = 1, upper = 40, start = 7}]
outputs = [{name = "gain"}]
"""


@pytest.fixture
def sessions(clarsta, url):
    return lambda *arguments, **options: clarsta("sessions", *arguments, "--url", url, **options)


@pytest.fixture
def session(sessions):
    Path("spec.toml").write_text(SPEC, encoding="utf-8")
    return sessions("create", "spec.toml").stdout.removesuffix("\n")


def test_a_session_is_made_asked_and_told(sessions, session, client):
    assert sessions("ask", session).stdout.splitlines() == ["id,µ,turns,value,gain", "1,0.3,7,,"]
    assert "parallelism = 8" in sessions("ask", session, "--count", 8, "--output", "day.csv").stderr
    assert Path("day.csv").read_bytes().startswith("\ufeffid,µ".encode())
    Path("day.csv").write_text("id;µ;turns;value;gain;who\n1;0,3;7;2,5;4;Zoë\n;3;7;1;;\n", encoding="cp1252")
    told = sessions("tell", session, "day.csv")
    assert "2 new results, 1 of them at points of your own. Kept as notes: column 'who'." in told.stdout
    assert "never the best: row 3." in told.stderr
    assert client.attach(session).best().outputs == {"gain": 4}
    assert (
        json.loads(sessions("tell", session, "-", "--json", input=Path("day.csv").read_bytes()).stdout)["duplicates"]
        == 2
    )
    assert client.attach(session).tell_table("day.csv").accepted == 0


def test_asking_does_not_wipe_out_results_that_were_never_told(sessions, session):
    Path("day.csv").write_text("id,value\n1,2.5\n")
    assert "is now day-untold-1.csv" in sessions("ask", session, "-o", "day.csv").stderr
    assert "1 new result." in sessions("tell", session, "day-untold-1.csv").stdout
    Path("day.csv").write_text("id,value\n1,2.5\n")
    assert not sessions("ask", session, "-o", "day.csv").stderr


def test_a_refusal_names_the_file_the_row_and_the_column(sessions, session):
    Path("day.csv").write_text("id,value\n1,high\n")
    error = sessions("tell", session, "day.csv", status=1).stderr
    assert "day.csv was refused, and nothing was stored.\n  row 2, column 'value': 'high' is not a number" in error
    assert "Cannot read the table" in sessions("tell", session, "absent.csv", status=1).stderr
    assert "day.csv" in sessions("ask", session, "-o", "day.xlsx", status=2).stderr


def test_a_finished_session_gives_a_header_alone(sessions, session):
    sessions("stop", session)
    asked = sessions("ask", session)
    assert len(asked.stdout.splitlines()) == 1 and "Finished" in asked.stderr
