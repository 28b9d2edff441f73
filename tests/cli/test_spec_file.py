import codecs
import math

import pytest

from clarsta.cli.spec_file import UnreadableSpec, read_spec

SPEC = {"name": "Größe", "dimension": 2, "constraints": [{"type": "box", "lower": 0, "upper": [1, 2.5]}]}
TEXTS = {
    "json": '{\n"name": "Größe",\n"dimension": 2,\n"constraints": [{"type": "box", "lower": 0, "upper": [1, 2.5]}]\n}',
    "toml": 'name = "Größe"\ndimension = 2\n\n[[constraints]]\ntype = "box"\nlower = 0\nupper = [1, 2.5]\n',
}


@pytest.fixture
def read(tmp_path):
    def read(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_spec(tmp_path / name)

    return read


@pytest.mark.parametrize("kind", TEXTS)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
    ],
)
def test_a_spec_reads_the_same_however_it_was_saved(read, kind, newline, mark, encoding):
    assert read(f"spec.{kind}", mark + TEXTS[kind].replace("\n", newline).encode(encoding)) == SPEC


@pytest.mark.parametrize("kind", TEXTS)
def test_the_format_is_recognised_when_an_editor_added_txt(read, kind):
    assert read(f"spec.{kind}.txt", TEXTS[kind]) == SPEC


def test_toml_has_infinity_and_a_bare_date_is_text(read):
    assert read("spec.toml", "name = 2026-01-31\nupper = [1, inf]") == {"name": "2026-01-31", "upper": [1, math.inf]}


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("s.json", '{\n"dimension": 2,\n}', "line 2, column 15 .* trailing comma"),
        ("s.json", '{\n// size\n"dimension": 2}', "line 2, .* no comments"),
        ("s.json", "{\n'dimension': 2}", "line 2, .* double quotes only"),
        ("s.json", "{\n“dimension”: 2}", "line 2, .* straight quotes"),
        ("s.json", '{"dimension": 2,\n"x0": [.5, 1]}', "line 2, .* digit on each side"),
        ("s.json", '{"dimension": 2,\n"dimension": 3}', r'"dimension" is given twice .*line 1, 2'),
        ("s.json", "[1, 2]", "a spec is an object"),
        ("s.json", '{"x0": ' + "[" * 100_000, "nested too deeply"),
        ("s.toml", "dimension = 2\nupper = [1, null]", "line 2, .* write inf"),
        ("s.toml", "dimension = 2\ndimension = 3\n", "line 2, "),
        ("s.toml", "dimension = 2\nx0 = [1,\n", "line 2, "),
        ("s.toml", 'dimension = 2\nname = "Größe"'.encode("cp1252"), "line 2 is not UTF-8 .* Save the file as UTF-8"),
        ("s.toml", 'constraints = [{ type = "box",\n lower = 0 }]', "line 1, .* stay on one line"),
        ("s.yaml", "dimension: 2", "line 1, .* not YAML"),
        ("s.toml", " \n", "is empty"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_broken_spec_is_refused_with_the_line_and_the_cause(read, name, content, expected):
    with pytest.raises(UnreadableSpec, match=expected):
        read(name, content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(UnreadableSpec, match=r"absent\.toml: No such file"):
        read_spec(tmp_path / "absent.toml")
