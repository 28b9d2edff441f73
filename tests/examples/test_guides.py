"""Follows the README and the guides as they are written. `pages.py` says how their blocks are read."""

import csv
import math
import re
import shutil
import socket
import subprocess
import sys
import sysconfig
from pathlib import Path

import httpx
import psutil
import pytest
from scipy.optimize import brentq

from clarsta.cli.standing import STOP_REASONS
from tests.examples.pages import END_OF_STEP, ROOT, blocks_of, check_shown, is_shown_as, script_of, steps_of
from tests.servers import NO_TLS

README = blocks_of("README.md")
(_, MAKE_COMMANDS), (_, DEMO_LINES), *README_EXAMPLES = README


@pytest.fixture
def follow(run, tmp_path):
    def follow(blocks, changes=None, **options):
        steps = steps_of(blocks_of(f"docs/guides/{blocks}.md") if isinstance(blocks, str) else blocks, tmp_path)
        script = script_of(steps)
        for old, new in (changes or {}).items():
            assert old in script
            script = script.replace(old, new)
        output = run("bash", "-c", script, **options)
        check_shown(steps, output)
        return output.replace(END_OF_STEP, "")

    return follow


@pytest.fixture
def clone(tmp_path):
    """A clone whose `.venv` is up to date, and passes everything on to the tests' own environment."""
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    scripts = tmp_path / ".venv/bin"
    scripts.mkdir(parents=True)
    (scripts / "clarsta").symlink_to(Path(sysconfig.get_path("scripts"), "clarsta"))
    (scripts / "python").write_text(f'#!/bin/sh\nexec "{sys.executable}" "$@"\n')
    (scripts / "python").chmod(0o755)
    for stamp in ("python", "clarsta", "extra-test"):
        (tmp_path / f".venv/.has-{stamp}").touch()
    if not shutil.which("make"):
        pytest.skip("needs make on the PATH")
    return ["env", "-u", "MAKEFLAGS", "-u", "ARGS", "-u", "VENV", "make", "--silent"]


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def test_each_guide_and_each_of_the_readmes_make_commands_has_a_test_here():
    names = [page.stem for page in (ROOT / "docs/guides").iterdir()]
    assert [name for name in names if f'follow("{name}"' not in Path(__file__).read_text()] == []
    assert re.sub(r" *#.*", "", MAKE_COMMANDS).splitlines() == ["make demo", "make serve", "make test"]


@pytest.mark.parametrize(
    "blocks",
    [
        [("sh", "true\n"), ("console", "clarsta serve\n")],
        [("sh", "true\n"), ("", "clarsta serve\n")],
        [("sh", "true\n"), ("python", "# unused.py\nprint(1)\n")],
        [("text", "Best value: 1\n")],
    ],
)
def test_a_block_that_would_go_unchecked_is_noticed(blocks, tmp_path):
    with pytest.raises(AssertionError):
        steps_of(blocks, tmp_path)


def test_a_line_is_the_one_shown_only_with_its_words_and_nearly_its_numbers():
    shown = "wall = 3.0  from 3 to 8"
    assert is_shown_as("  wall   = 3.0000001 from 3 to 8", shown)
    assert not any(
        is_shown_as(line, shown) for line in ("wall = 3.1 from 3 to 8", "sag = 3.0 from 3 to 8", "wall = 3.0")
    )


def test_make_demo_more_than_doubles_the_product(run, clone):
    output = run(*clone, "demo", server=False)
    shown, printed = (re.sub(r"feed \S+", "", text).splitlines() for text in (DEMO_LINES, output))
    assert all(any(is_shown_as(line, each) for line in printed) for each in shown), output


def test_make_serve_shows_the_dashboard(clone, tmp_path):
    with subprocess.Popen([*clone, "serve", "ARGS=--port 0"], cwd=tmp_path, stderr=subprocess.PIPE, text=True) as make:
        try:
            url = next(found[1] for line in make.stderr if (found := re.search(r"serving at (\S+)", line)))
            assert "<title>" in httpx.get(url, trust_env=False, verify=NO_TLS, timeout=60).text
        finally:
            for process in psutil.Process(make.pid).children(recursive=True):
                process.terminate()


def test_make_test_runs_the_tests(run, clone, tmp_path):
    (tmp_path / "tests").mkdir()
    (tmp_path / "tests/test_one.py").write_text("def test_one():\n    assert 1 + 1 == 2\n")
    only_two_plugins = "ARGS=--disable-plugin-autoload -p xdist -p timeout --numprocesses 0"
    assert "1 passed" in run(*clone, "test", only_two_plugins, server=False)


def test_the_readmes_examples_print_what_it_shows(follow):
    follow(README_EXAMPLES, needs=["awk", "curl", "jq"])
    [loop] = [text for _, text in README_EXAMPLES if "curl" in text]
    assert len(loop.splitlines()) <= 10


def test_the_guide_to_a_program_finds_the_lightest_boom_with_no_server(follow, tmp_path):
    def least_mass(wall=3.0, sag=20.0):
        def inertia(b):
            return (b * (3 * b) ** 3 - (b - 2 * wall) * (3 * b - 2 * wall) ** 3) / 12

        width = brentq(lambda b: 1500 * 2000**3 / (3 * 69e3 * inertia(b)) - sag, 20, 120)
        return 2.7e-6 * 2000 * (8 * width - 4 * wall) * wall

    output = follow("program", server=False)
    prices = {name: float(price) for name, price in re.findall(r"^(wall|sag) +at \w+ \d+ +(\d\S*)$", output, re.M)}
    gains = {"wall": least_mass() - least_mass(wall=2.999), "sag": least_mass() - least_mass(sag=20.001)}
    assert prices == pytest.approx({name: gain / 0.001 for name, gain in gains.items()}, rel=0.02)
    rows = rows_of(tmp_path / "boom.csv")
    assert all(float(row["height"]) <= 3 * float(row["width"]) + 1e-8 for row in rows)
    assert any(float(row["sag"]) > 20 for row in rows)


def test_the_guide_to_a_program_has_advice_for_each_stop_reason_in_the_commands_own_words():
    rows = re.findall(r"^\| (.+) \| `(\w+)` \|", (ROOT / "docs/guides/program.md").read_text(), re.MULTILINE)[1:]
    assert {reason for words, reason in rows if STOP_REASONS[reason].startswith(words)} == set(STOP_REASONS)


def test_the_guide_to_calibration_finds_the_true_parameters_within_their_errors(follow):
    fitted = re.findall(r"^\w+ = (\S+) \+- (\S+)$", follow("calibrate", needs=["jq"]), re.MULTILINE)
    for (value, error), truth in zip(fitted, (1.4, 0.11, 32), strict=True):
        assert abs(float(value) - truth) < float(error)


def test_the_labs_guide_gets_full_batches_on_the_grid_and_finds_the_best_yield(follow, tmp_path):
    catalyst = re.search(r"^catalyst +(\S+)", follow("lab", needs=["awk"]), re.MULTILINE)[1]
    assert float(catalyst) == pytest.approx(2, rel=0.1)
    rows = [row for day in ("mon", "tue", "wed") for row in rows_of(tmp_path / f"{day}.csv")]
    assert len(rows) == 24
    assert all(row["temperature"].isdecimal() and int(row["minutes"]) % 5 == 0 for row in rows)


def test_the_guide_to_a_cluster_tunes_the_damper_as_theory_does(follow, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(__file__).with_name("bin")), prepend=":")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    on_the_loopback = {"0.0.0.0": "127.0.0.1", "$(hostname)": "127.0.0.1", "8000": str(port)}
    output = follow("cluster", on_the_loopback, server=False, needs=["curl"])

    ratio = 600 / 20e3  # the closed form for an undamped structure under white noise
    frequency = 4 * math.pi * math.sqrt(1 + ratio / 2) / (1 + ratio)
    damping = math.sqrt(ratio * (1 + 0.75 * ratio) / (4 * (1 + ratio) * (1 + ratio / 2)))
    assert is_shown_as(output.splitlines()[-1], f"{600 * frequency**2:.0f} N/m, {1200 * damping * frequency:.0f} N s/m")
    assert ["Finished" in log.read_text() for log in tmp_path.glob("slurm-*.out")] == [True, True]
    assert "Requests need a key" in (tmp_path / "server.log").read_text()
