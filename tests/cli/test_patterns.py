import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarsta import ClarstaError
from clarsta.cli.reading import Reader, Reading
from clarsta.client.results import Shape, WrongShape

VALUE = r"value=loss = (\S+)"
SPELLINGS = [repr, "{:.17E}".format, "{:+.17g}".format, lambda number: f"{number:.16e}".replace("e", "D")]


def read(output, *reads, size=None, outputs=(), piece=65_536):
    reading = Reading(Reader(Shape(size, outputs), reads, {}))
    content = output.encode() if isinstance(output, str) else output
    for start in range(0, len(content), piece):
        reading.printed.take(content[start : start + piece])
    reading.printed.take(b"", is_last=True)
    return reading.result()


@pytest.mark.parametrize(
    ("output", "pattern", "value"),
    [
        ("loss = n/a\nloss = 2\nloss = 3 loss = 1.0D-03\ndone", VALUE, 0.001),
        ("loss = 1.5, accuracy = 2", VALUE, 1.5),
        ("The loss = 1.5.", VALUE, 1.5),
        ("loss = \x1b[1m\u22122\x1b[0m\x1a", VALUE, -2),
        ("1\r\n2\r\nend\r\n", r"value=^(\d)$", 2),
        ("f 1.0D-03", r"value=f ([-+.\deE]+)", 0.001),
        ("f 1.25", r"value=f (\d+(\.\d*)?)", 1.25),
        ("a 1\nb 2", r"value=a (\d)|b (\d)", 2),
        ("T = 21.5 °C".encode("cp1252"), r"value=(\S+) °C", 21.5),
        pytest.param("loss = 4\n" + "more\n" * 20_000, VALUE, 4, id="far from the end"),
    ],
)
def test_the_value_is_the_last_match_as_programs_print_it(output, pattern, value):
    assert read(output, pattern) == value


def test_predictions_are_every_match_and_outputs_their_last():
    text = "y=1 y=nan\nI 7\ny=3\nI 8"
    result = read(text, r"predictions=y=(\S+)", r"I=0=I (\d)", size=3, outputs=["I=0"])
    assert result["predictions"] == pytest.approx([1, math.nan, 3], nan_ok=True)
    assert result["outputs"] == {"I=0": 8}


@pytest.mark.parametrize(
    ("output", "pattern", "kind", "cause"),
    [
        ("Loss: 3", VALUE, ValueError, "--read value found nothing"),
        ("loss = 1\nloss = *****", VALUE, ValueError, r"'\*+', which is not a number"),
        ("loss = 1,5", VALUE, ValueError, "decimal point"),
        ("loss = 4.7k", VALUE, ValueError, "not a number"),
        ("step 3 loss 5", r"value=step (\d) loss (\d)", WrongShape, "several groups"),
    ],
)
def test_what_is_not_plainly_the_number_is_not_guessed_at(output, pattern, kind, cause):
    with pytest.raises(kind, match=cause):
        read(output, pattern)


@pytest.mark.parametrize(("output", "count"), [("1", "once"), ("1 2 3", "3 times")])
def test_the_wrong_count_of_predictions_is_named(output, count):
    with pytest.raises(WrongShape, match=f"matched {count}, but the fit takes 2"):
        read(output, r"predictions=(\d)", size=2)


@pytest.mark.parametrize(
    ("reads", "cause"),
    [
        ([r"(\d)"], "NAME=PATTERN"),
        ([VALUE, r"curent=(\d)"], "Did you mean 'current'"),
        ([r"predictions=(\d)"], "give the spec a fit"),
        ([VALUE], "no --read for 'current'"),
        ([VALUE, VALUE], "twice"),
        (["value=(1"], "not a regular expression"),
        (["value=loss"], "no group"),
    ],
)
def test_patterns_that_cannot_give_a_result_are_refused(reads, cause):
    with pytest.raises(ClarstaError, match=cause):
        Reader(Shape(None, ["current"]), reads, {})


@settings(derandomize=True, deadline=None)
@given(
    numbers=st.lists(st.floats(allow_nan=False), min_size=2, max_size=6),
    spelt=st.sampled_from(SPELLINGS),
    chatter=st.text(" =1.e-\t\r\nµΩਊ𝜋", max_size=10),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]),
    piece=st.integers(1, 40),
)
def test_numbers_are_read_exactly_however_they_are_printed_and_arrive(
    numbers, spelt, chatter, line_end, encoding, piece
):
    lines = [line for number in numbers for line in (f"y = {spelt(number)}", chatter)]
    output = line_end.join([*lines, " ".join(map(spelt, numbers))]).encode(encoding)
    assert read(output, r"predictions=^y = (\S+)$", size=len(numbers), piece=piece).tolist() == numbers
    assert read(output, r"value=y = (\S+)", piece=piece) == numbers[-1]
    assert read(output, size=len(numbers), piece=piece).tolist() == numbers
