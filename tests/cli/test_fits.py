import csv
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest

from clarsta.cli.program import Program
from clarsta.client.results import EvaluationFailed
from tests.cli.support import read_predictions, read_value

LINE = ["awk", '{ print "solving"; printf "%.17g %.17g nan %.17g", $1, $1 + $2, $1 + 3 * $2 }']


def spec(fit="observed = [1, 3, nan, 7]\nsigma = [0.1, 0.1, nan, 0.2]", budget=25):
    text = f'name = "line"\ndimension = 2\n[fit]\n{fit}\n[parameters]\nseed = 1\nmax_evaluations = {budget}'
    Path("spec.toml").write_text(text)
    return "spec.toml"


def words_of(result):
    return " ".join(result.stderr.split())


@pytest.mark.parametrize(
    "output",
    [
        "1.5 -2 300",
        "3 iterations\r\n\t1.5\t-2.\t3e2 \r\n\r\n",
        "\ufeff1.5,-2,300,",
        "1.5; -2; 300",
        "  1.5, -2.0,300.0",
        '"1.5","-2","300"',
        "  0.15D+01 -0.2D+01  0.3D+03",
        "[1.5, -2, 3E2]",
        "[  1.5  -2.  300. ]",
        "(1.5, -2, 300)",
        "[np.float64(1.5), np.int64(-2), np.float32(300.0)]",
        '{"predictions": [1.5, -2, 300]}',
    ],
)
def test_predictions_are_read_as_programs_print_them(output):
    assert read_predictions(output, 3).tolist() == [1.5, -2, 300]


@pytest.mark.parametrize(
    "output", ["1 nan", "[1, null]", "[1, None]", "1,NA", "1 -inf", '{"predictions": [1, NaN]}', '[1, "NaN"]']
)
def test_a_prediction_may_be_missing(output):
    assert np.isfinite(read_predictions(output, 2)).tolist() == [True, False]


@pytest.mark.parametrize("output", ["nan", "null", '{"value": null}', '{"predictions": null}'])
def test_one_word_says_that_the_evaluation_failed(output):
    assert math.isnan(read_predictions(output, 3))


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("1 2", "2 numbers, but the fit takes 3"),
        ("1\n2\n3", "1 number, but the fit takes 3.*on that line"),
        ("1,5, 2,5, 3,5", "6 numbers, but the fit takes 3.*decimal point"),
        ("1,5;2", "decimal point"),
        ("1,5 2", "decimal point"),
        ("1,,3", "empty entry"),
        ("1 2 *****", r"entry 3 is '\*"),
        ("1_0 2 3", "entry 1"),
        ("[0. 1. ... 9.]", r"print\(\*predictions\)"),
        ('{"value": 4}', 'takes its 3 "predictions"'),
        ('{"predictions": [1, true, 3]}', "true where a number"),
        ('{"predictions": 4}', "not a list"),
        ('{"prediction": [1, 2, 3]}', 'but has "prediction"'),
        ('{"predictions": [1, 2, 3], "predictions": [4, 5, 6]}', "one field"),
        ("{'predictions': [1, 2, 3]}", "not valid JSON"),
    ],
)
def test_any_other_line_is_refused_with_its_cause(output, words):
    with pytest.raises((ValueError, EvaluationFailed), match=words):
        read_predictions(output, 3)


def test_a_value_may_be_an_object_too():
    assert read_value('{"value": 3}') == 3
    assert math.isnan(read_value('{"value": null}'))


@pytest.mark.parametrize("output", ["1 2 3", "[1, 2]", '{"predictions": [1]}'])
def test_predictions_with_no_fit_are_named_as_such(output):
    with pytest.raises(ValueError, match="fit"):
        read_value(output)


def test_a_long_line_is_read_whole_and_one_that_was_cut_is_never_read():
    command = [sys.executable, "-S", "-c", "print('log ' * 9999); print(*range(100_000))"]
    assert Program(command, [], None, 100_000)(np.zeros(1)).tolist() == list(range(100_000))
    with pytest.raises(EvaluationFailed, match="far longer than 3 predictions need"):
        Program(command, [], None, 3)(np.zeros(1))


def test_a_program_is_fitted_carried_on_and_exported(clarsta):
    first = json.loads(clarsta("run", spec(budget=3), "--json", "--", *LINE).stdout)
    clarsta("sessions", "resume", "line", "--max-evaluations", 40)
    best = json.loads(clarsta("work", "line", "--json", "--", *LINE).stdout)["best"]
    assert first["evaluations"] == 3
    assert best["x"] == pytest.approx([1, 2], abs=1e-4)
    assert best["predictions"] == pytest.approx([1, 3, None, 7], abs=1e-3)
    assert "To fit 4 predictions" in clarsta("sessions", "show", "line").stdout

    rows = list(csv.DictReader(clarsta("sessions", "export", "line").stdout.splitlines()))
    assert rows and all((row["prediction[0]"], row["prediction[2]"]) == (row["x[0]"], "") for row in rows)
    assert "prediction" not in clarsta("sessions", "export", "line", "--no-predictions").stdout
    again = json.loads(clarsta("sessions", "export", "line", "--format", "spec").stdout)
    assert again["fit"] == {"observed": [1, 3, None, 7], "sigma": [0.1, 0.1, None, 0.2]}


def test_a_program_with_the_wrong_count_ends_the_run_with_nothing_spent(clarsta, client, url):
    result = clarsta("run", spec(), "--url", url, "--", "echo", "1 2 3", status=1)
    assert "3 numbers, but the fit takes 4" in words_of(result)
    assert next(client.sessions())["evaluations"] == 0


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        ("observed = [nan, nan]", "fit.observed: has no measurement"),
        ("observed = [1, inf]", "fit.observed[1]: must be a finite number"),
        ("observed = [1, null]", "nan for a missing measurement"),
        ("size = 2\nsigma = [1, 0]", "fit.sigma[1]: must be positive"),
        ("size = 2\nx0 = [1, 1]", "move this one above the first"),
    ],
)
def test_a_bad_fit_is_explained_in_the_terms_of_its_file(clarsta, url, fit, words):
    assert words in words_of(clarsta("run", spec(fit), "--url", url, "--", *LINE, status=1))
