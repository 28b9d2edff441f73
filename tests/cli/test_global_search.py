import json
import shlex
from pathlib import Path

import pytest

from clarsta import Optimum, Session

# Two wells. The deeper is near -1.
WELLS = ["awk", '{ printf "%.17g", ($1 ^ 2 - 1) ^ 2 + 0.04 * ($1 + 2) ^ 2 }']


def spec(**parameters):
    variables = [{"name": "[b]depth", "lower": -3, "upper": 3, "start": 1.2}]
    parameters = {"seed": 1, "max_evaluations": 50, "min_radius": 1e-3, **parameters}
    Path("spec.json").write_text(json.dumps({"variables": variables, "parameters": parameters}))
    return "spec.json"


def last_command(result):
    return shlex.split(result.stderr.splitlines()[-1])[1:]


def test_a_run_that_converges_early_ends_with_the_line_that_finds_a_better_optimum(clarsta, url):
    local = clarsta("run", spec(), "--url", url, "--json", "--", *WELLS)
    session = json.loads(local.stdout)
    assert f"{50 - session['evaluations']} of the 50 evaluations are left" in local.stderr

    lines = clarsta(*last_command(local)).stdout.splitlines()
    best, first = json.loads(clarsta("sessions", "optima", session["id"], "--url", url, "--json").stdout)[:2]
    assert best["variables"]["[b]depth"] < 0 < first["x"][0] == session["best"]["x"][0]
    assert lines[0] == "Finished: the budget is spent. Evaluations: 50."
    assert lines[3].endswith("A better one may exist.")
    assert lines[4].split() == ["VALUE", "CONVERGED", "VISITS", "[b]depth"]
    assert float(lines[5].split()[0]) == pytest.approx(best["value"])


def test_show_gives_the_line_that_carries_on_a_converged_session_for_its_workers(clarsta, create, url):
    session = create(1, max_evaluations=100)
    assert "No optimum" in clarsta("sessions", "optima", session.id, "--url", url).stderr
    assert session.run(lambda x: (x[0] - 0.3) ** 2).stop_reason == "converged"
    [optimum] = session.optima()
    assert (optimum.value, optimum.converged) == (session.best().value, True)
    assert clarsta(*last_command(clarsta("sessions", "show", session.id, "--url", url))).stdout == "Running.\n"
    assert session.info().parameters["search"] == "global"


def test_the_option_overrides_the_spec_and_json_has_the_optima(clarsta, url):
    arguments = ["--url", url, "--search", "global", "--json", "--", *WELLS]
    session = json.loads(clarsta("run", spec(search="local", max_evaluations=5), *arguments).stdout)
    assert session["optima"][0]["value"] == session["best"]["value"]


def test_the_classic_method_is_not_sent_to_a_search_that_it_lacks(clarsta, url):
    path = spec(method="classic", max_evaluations=1000, min_radius=0.1)
    result = clarsta("run", path, "--url", url, "--", *WELLS)
    assert "converged" in result.stdout and "--search" not in result.stderr
    assert "classic" in clarsta("run", path, "--url", url, "--search", "global", "--", *WELLS, status=1).stderr


def test_an_optimum_whose_outputs_are_not_known_is_listed(clarsta, client, monkeypatch):
    session = client.create(dimension=9, outputs=[{"name": "mass"}])
    entry = {"x": [0.5] * 9, "value": 2.0, "converged": False, "visits": 1, "outputs": None}
    monkeypatch.setattr(Session, "optima", lambda _: [Optimum.from_json(entry)])
    *_, row, rest = clarsta("sessions", "optima", session.id, "--url", client.url).stdout.splitlines()
    assert row.split() == ["2", "no", "1", *["0.5"] * 8, "none"]
    assert rest == "and 1 more, which --json prints"
