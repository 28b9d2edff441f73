import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.cli.support import read_value


@pytest.mark.parametrize(
    ("output", "value"),
    [
        ("3", 3),
        ("meshing\nsolving\n-1.5e-3\n\n  \n", -0.0015),
        ("log\r\n  1.5D-03  \r\n\r\n", 0.0015),
        ("1.5q+02", 150),
        ("0.15-102", 1.5e-103),
        ("10%\r99%\r+.5\n", 0.5),
        ("\ufeff2.", 2),
    ],
)
def test_the_value_is_the_last_line_that_is_not_blank(output, value):
    assert read_value(output) == value


@settings(derandomize=True)
@given(st.floats(allow_nan=False))
def test_every_float_is_read_back_exactly(number):
    assert read_value(repr(number)) == read_value(f"{number:.17E}".replace("E", "D")) == number


@pytest.mark.parametrize("output", ["nan", "NaN", "-nan(ind)", "NA", "Infinity", "-inf", "1.#INF00", "1e999"])
def test_nan_and_infinity_are_read_in_their_common_spellings(output):
    assert not math.isfinite(read_value(output))


@pytest.mark.parametrize("output", ["", "1.5\ndone", "1 2", "loss: 3", "1_000", "0x10", "2026-123", "1,5", "*****"])
def test_anything_else_is_refused_rather_than_guessed_at(output):
    with pytest.raises(ValueError, match="The command"):
        read_value(output)
