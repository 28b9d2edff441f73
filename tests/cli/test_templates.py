import codecs

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clarsta import ClarstaError
from clarsta.cli.files.template import Template
from clarsta.cli.placeholders import Placeholders

VARIABLES = [{"name": "R1"}, {"name": "turns", "lower": 1, "step": 1}, {"name": "gap", "lower": 0.5, "step": 0.5}]
PLACEHOLDERS = Placeholders([variable["name"] for variable in VARIABLES], VARIABLES)
NUMBERS = PLACEHOLDERS.numbers(np.array([4700.0, 7.0, 2.0]))
ENCODINGS = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252", "cp1251", "cp437", "shift_jis"]


def filled(content):
    return Template(content, PLACEHOLDERS).filled(NUMBERS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{R1} {turns} {gap}", "4700.0 7 2"),
        ("{R1:10.3e}|{R1:<8.1f}|{R1:+.2G}|{R1: .1f}|{R1:8}", " 4.700e+03|4700.0  |+4.7E+03| 4700.0|  4700.0"),
        ("{turns:d} {turns:03d} {turns:.1f} {turns:5} {turns:4.2}", "7 007 7.0     7  7.0"),
        ("{{R1}*2} {2*{turns}}", "{4700.0*2} {2*7}"),
        *((text, text) for text in ("{} {{}} {0} {R2} {R1", "${R1}", "{R1: 1}", "{R1:100px}", "{R1.real}", "{R1!r}")),
    ],
)
def test_placeholders_are_filled_in_and_other_braces_are_left_alone(text, expected):
    assert filled(text.encode()) == expected.encode()


@pytest.mark.parametrize(
    ("text", "cause"), [("{R1:d}", "may be a fraction"), ("{gap:d}", "may be a fraction"), ("{turns:.2d}", "Precision")]
)
def test_a_format_that_some_value_would_not_fit_is_refused_at_the_start(text, cause):
    with pytest.raises(ClarstaError, match=cause):
        filled(text.encode())


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Δt", "utf-16-be"), ("Δt", "cp1253"), ("é", "cp1252"), ("é", "cp850"), ("ток", "cp1251"), ("倍率", "shift_jis")],
)
def test_a_name_beyond_ascii_is_found_in_the_files_own_encoding(name, encoding):
    template = Template(f"{name} = {{{name}}}\r\n".encode(encoding), Placeholders([name]))
    assert template.filled([1.5]) == f"{name} = 1.5\r\n".encode(encoding)


def test_a_name_may_hold_braces_or_a_colon():
    template = Template(b"{x_{1}} {x_{1}:.1f} {a:e} {a:e:.0f} {a}", Placeholders(["x_{1}", "a:e", "a"]))
    assert template.filled([1.25, 2.0, 3.0]) == b"1.25 1.2 2.0 2 3.0"


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.data(), st.sampled_from(ENCODINGS), st.booleans(), st.floats(allow_nan=False))
def test_all_but_the_placeholders_stays_as_it_was_in_any_encoding(data, encoding, has_mark, number):
    letters = [letter for letter in "{}:\r\n\t a1µΩ°éж€表ボ笀𝜋\x1a\x85" if letter.encode(encoding, "ignore")]
    texts = data.draw(st.lists(st.text(letters, max_size=12), min_size=2, max_size=5))
    mark = "\ufeff" * (has_mark and encoding.startswith("utf"))
    template = Template((mark + "{R1}".join(texts)).encode(encoding), PLACEHOLDERS)
    assert template.filled([number]) == (mark + repr(number).join(texts)).encode(encoding)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.sampled_from([b"", codecs.BOM_UTF16_LE, codecs.BOM_UTF32_BE]), st.binary(max_size=30), st.binary(max_size=30))
def test_bytes_that_are_no_text_stay_too(mark, before, after):
    assert filled(mark + before + after) == mark + before + after
    assert filled(mark + before + b" {turns}" + after) == mark + before + b" 7" + after


@pytest.mark.parametrize(
    ("word", "advice"),
    [
        ("{r1}", "Did you mean {R1}?"),
        ("{ R1 }", "Did you mean {R1}?"),
        ("{trns:03d}", "Did you mean {turns:03d}?"),
        ("{R1:%g}", "has no format"),
    ],
)
def test_a_placeholder_that_looks_misspelt_is_found(word, advice):
    [found] = PLACEHOLDERS.misspellings(f"{{vcc}} {{R2}} {{R1: 1}} {{gap}} {word}")
    assert found.word == word and advice in found.advice
