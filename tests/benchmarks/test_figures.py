import argparse
import re
import sys

import pytest

from benchmarks import command, figures

PAGE = "before\n<!-- one -->{}<!-- end -->\n<!-- two -->\nkept\n<!-- end -->\n"


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "DOCS", tmp_path)
    first, last = (tmp_path / name for name in figures.PAGES)
    first.touch()
    last.write_text(PAGE.format("\n"))
    return last


def test_only_the_named_block_is_rewritten_and_only_when_asked(page, capsys):
    figures.publish("one", "old", write=True)
    figures.publish("one", r"new \1", write=True)
    figures.publish("one", "only printed", write=False)
    assert page.read_text() == PAGE.format("\n\nnew \\1\n\n")
    assert "only printed" in capsys.readouterr().out


def test_a_part_of_a_table_takes_its_old_place_or_goes_last(page):
    for rows in ([("a", 1), ("", 2)], [("b", 3), ("", 4)], [("a", 5)], [("c", 6)]):
        figures.publish_rows("one", ("row", "x"), rows, write=True)
    whole = figures.table(("row", "x"), [("a", 5), ("b", 3), ("", 4), ("c", 6)])
    assert page.read_text() == PAGE.format(f"\n\n{whole}\n\n")


def test_figures_with_no_block_are_still_printed(page, capsys):
    with pytest.raises(LookupError, match="three"):
        figures.publish("three", "costly", write=True)
    assert "costly" in capsys.readouterr().out


def test_a_part_that_fails_stops_no_other():
    done = []
    with pytest.raises(SystemExit, match=r": 0$"):
        command.measure_each("102", lambda part: done.append(2 / int(part)))
    assert done == [2, 1]


def test_figures_for_other_settings_are_not_written(monkeypatch, capsys):
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=3)
    monkeypatch.setattr(sys, "argv", ["benchmark", "--seeds", "1", "--write"])
    with pytest.raises(SystemExit):
        command.parse(parser, fixed=["seeds"])
    assert "default for seeds" in capsys.readouterr().err


def test_rounding_keeps_significant_digits():
    assert [figures.rounded(each) for each in (0, 0.0912, 2, 104, 2274)] == ["0", "0.091", "2", "100", "2,300"]


def test_each_block_of_the_manual_is_filled_and_named_by_a_benchmark():
    pages = "".join((figures.DOCS / name).read_text(encoding="utf-8") for name in figures.PAGES)
    code = "".join(path.read_text(encoding="utf-8") for path in (figures.DOCS.parent / "benchmarks").rglob("*.py"))
    blocks = re.findall(r"<!-- (\S+) -->(.*?)<!-- end -->", pages, re.DOTALL)
    assert len(blocks) == len(dict(blocks)) == pages.count("<!-- end -->")
    assert [name for name, text in blocks if not text.strip() or f'"{name}"' not in code] == []
