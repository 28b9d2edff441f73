import json
import re
from pathlib import Path

import pytest

from clarsta.client import ApiError, Session

SPEC = """
variables = [{ name = "slope", upper = 1.5, start = 1 }, { name = "[red]\\u001b offset" }]
fit = { observed = [1.1, 2.9, 5.2, 6.8], sigma = 0.5 }
parameters = { seed = 1 }
"""
LINE = ["awk", '{ for (t = 0; t < 4; t++) printf "%.17g ", $1 * t + $2 }']


@pytest.fixture
def run(clarsta, url):
    Path("spec.toml").write_text(SPEC)
    return lambda *options: clarsta("run", "spec.toml", "--url", url, *options, "--", *LINE)


def test_a_run_ends_with_its_report(run):
    printed = run().stdout
    assert re.search(r"^\[red\]\\x1b offset +1.75 +0.25 +\d", printed, re.MULTILINE)
    assert re.search(r"^slope +at most 1.5 +17.6$", printed, re.MULTILINE)
    assert "Note: no standard error for slope, which the constraints hold in place." in printed


def test_a_spec_of_the_first_release_keeps_its_standard_output(clarsta, url):
    Path("old.toml").write_text('dimension = 1\nconstraints = [{ type = "box", lower = 1, upper = 2 }]')
    result = clarsta("run", "old.toml", "--url", url, "--", "cat")
    assert result.stdout.endswith("x[0] = 1.0\n")
    assert re.search(r"^x\[0\] +at least 1 +1$", result.stderr, re.MULTILINE)


def test_the_command_and_the_client_give_the_same_report(run, clarsta, client, url):
    ending = json.loads(run("--json").stdout)
    assert json.loads(clarsta("sessions", "report", ending["id"], "--url", url, "--json").stdout) == ending["report"]
    assert "at most 1.5" in clarsta("sessions", "report", ending["id"], "--url", url).stdout
    report = client.attach(ending["id"]).report()
    assert (report.json, report["point"]) == (ending["report"], "best")
    assert report.variables[1].standard_error == pytest.approx(0.25, rel=1e-4)
    assert (report.binding[0].name, report.binding[0].price) == ("slope", pytest.approx(17.6, rel=1e-4))
    assert "sessions report" in clarsta("work", ending["id"], "--url", url, "--", *LINE).stderr


def test_a_server_with_no_report_does_not_cost_the_result(run, monkeypatch):
    def missing(_):
        raise ApiError(404, "Not Found")

    monkeypatch.setattr(Session, "report", missing)
    result = run()
    assert "Best value" in result.stdout
    assert "gave no report" in result.stderr


def test_a_session_with_no_value_has_nothing_to_report(clarsta, create, url):
    assert "nothing to report" in clarsta("sessions", "report", create().id, "--url", url).stdout
