import csv
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from clarsta.cli import progress
from clarsta.cli.program import Program
from clarsta.cli.values import read_result
from clarsta.client.results import Shape, WrongShape

SHAPE = Shape(None, ["stress", "gain"])
PRINTING = ["echo", '{"value": 3, "outputs": {"stress": 250, "gain": NaN}}']


def spec(limit="upper = 200", top="", budget=3):
    outputs = f'[[outputs]]\nname = "gain"\n[[outputs]]\nname = "stress"\n{limit}'
    Path("spec.toml").write_text(f"dimension = 1\n{top}\n{outputs}\n[parameters]\nseed = 1\nmax_evaluations = {budget}")
    return "spec.toml"


def words_of(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "output",
    [
        'solving\r\n{"value": 0.5, "outputs": {"stress": 150, "gain": -2}} \r\n\r\n',
        '{"outputs": {"gain": -2.0, "stress": 1.5e2}, "value": 0.5}',
        '{"value":0.5,"outputs":[150,-2]}',
        '{"value": .5, "outputs": {"stress": +0.15D+03, "gain": -2.}}',
    ],
)
def test_outputs_are_read_as_programs_print_them(output):
    assert read_result(output, SHAPE) == {"value": 0.5, "outputs": {"stress": 150, "gain": -2}}


@pytest.mark.parametrize("word", ["NaN", "-Infinity", "nan", "-nan", "inf", "null", "None", '"NaN"'])
def test_an_output_may_be_no_finite_number(word):
    result = read_result(f'{{"predictions": [1, {word}], "outputs": {{"nan": {word}}}}}', Shape(2, ["nan"]))
    assert np.isfinite([*result["predictions"], result["outputs"]["nan"]]).tolist() == [True, False, False]


@pytest.mark.parametrize("output", ["nan", '{"value": null}', '{"value": NaN, "outputs": {}}'])
def test_a_failure_needs_no_outputs(output):
    assert math.isnan(read_result(output, SHAPE))


@pytest.mark.parametrize(
    ("output", "kind", "words"),
    [
        ("0.5 150 -2", WrongShape, "should be like"),
        ('{\n  "value": 1\n}', ValueError, "whole object on that line"),
        ("diverged", ValueError, "ends with 'diverged'.*should be like"),
        ('{"value": 1, "stress": 1, "gain": 2}', WrongShape, 'but has "value", "stress", "gain".*should be like'),
        ('{"value": 1, "outputs": {"stress": 1}}', WrongShape, "no output 'gain'"),
        ('{"value": 1, "outputs": [1,5, 2,5]}', WrongShape, "4 outputs, but the session has 2"),
        ('{"value": 1, "outputs": {"stress": 1, "gain": 2, "gain": 3}}', ValueError, "'gain' twice"),
        ('{"value": 1, "outputs": {"stress": "1 MPa", "gain": 2}}', ValueError, "a number for 'stress'"),
        ("{'value': 1, 'outputs': [1, 2]}", ValueError, "json.dumps"),
    ],
)
def test_any_other_line_is_refused_with_its_cause(output, kind, words):
    with pytest.raises(kind, match=words):
        read_result(output, SHAPE)


def test_a_line_with_many_long_names_is_read_whole():
    names = [f"{index:Δ>200}" for index in range(1000)]
    code = "import json; print(json.dumps(dict(value=1, outputs={f'{i:\\u0394>200}': i for i in range(1000)})))"
    result = Program([sys.executable, "-S", "-c", code], [], None, None, names)(np.zeros(1))
    assert list(result["outputs"].values()) == list(range(1000))


def test_a_plain_number_ends_the_run_with_the_expected_line_and_nothing_spent(clarsta, client, url):
    result = clarsta("run", spec(), "--url", url, "--", "echo", "3", status=1)
    assert '{"value": 1.5, "outputs": {"gain": 2.5, "stress": 2.5}}' in words_of(result.stderr)
    assert next(client.sessions())["evaluations"] == 0


def test_the_report_has_the_outputs_beside_their_limits(clarsta, url):
    result = clarsta("run", spec("lower = -inf\nupper = 240\ntolerance = 10"), "--url", url, "--", *PRINTING)
    assert "Outputs: gain = none stress = 250.0 at most 240, within 10" in words_of(result.stdout)


def test_a_run_that_meets_no_limit_says_how_near_it_came_and_fails(clarsta, client, url, monkeypatch):
    monkeypatch.setenv("CLARSTA_URL", url)
    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", 0)
    result = clarsta("run", spec(), "--", *PRINTING, status=1)
    assert "Outputs: stress = 250.0 at most 200: missed by 50 gain = none" in words_of(result.stdout)
    for words in ("1/3 closest: stress 250 > 200", "--max-evaluations 6", "50 above its upper limit of 200"):
        assert words in words_of(result.stderr)
    session = next(client.sessions())["id"]
    assert "only misses" in clarsta("sessions", "list", "--limit", 1).stdout
    assert "missed by 50" in clarsta("sessions", "show", session).stdout
    row = next(csv.DictReader(clarsta("sessions", "export", session).stdout.splitlines()))
    assert (row["stress"], row["gain"], row["limits_met"]) == ("250.0", "", "false")


def test_limits_that_cannot_be_met_fail_the_run_too(clarsta, url):
    fixed = 'variable_names = ["w"]\nconstraints = [{ type = "box", lower = 2, upper = 2 }]'
    session = json.loads(clarsta("run", spec(top=fixed), "--url", url, "--json", "--", *PRINTING, status=1).stdout)
    assert (session["stop_reason"], session["best"]) == ("limits_unmet", None)
    assert session["closest"]["variables"] == {"w": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [('[outputs]\nname = "a"', "[[outputs]] line"), ('[[outputs]]\nname = "a"\nx0 = 1', "move this one above")],
)
def test_bad_outputs_are_explained_in_the_terms_of_their_file(clarsta, url, text, words):
    Path("spec.toml").write_text(f"dimension = 1\n{text}")
    assert words in words_of(clarsta("run", "spec.toml", "--url", url, "--", *PRINTING, status=1).stderr)
