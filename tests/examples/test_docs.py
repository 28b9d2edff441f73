"""Runs the README and the manual's pages as they are written.

Blocks marked `sh` or `python` run, in order. One whose first line is a comment with a file's name is that file.
Blocks marked `console` are those that cannot run here: they install, never end, or need a cluster.
"""

import json
import re
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
FILE_NAME = re.compile(r"# (\w+\.\w+)\n")


@pytest.fixture
def blocks(tmp_path):
    def blocks(page, language):
        code = []
        for kind, text in re.findall(r"^```(\w+)\n(.*?)^```$", (ROOT / page).read_text(), re.MULTILINE | re.DOTALL):
            if name := FILE_NAME.match(text):
                (tmp_path / name[1]).write_text(text)
            elif kind == language:
                code.append(text)
        assert code
        return code

    return blocks


@pytest.fixture
def python(run, tmp_path):
    def python(code):
        (tmp_path / "page.py").write_text("\n".join(code))
        return run(sys.executable, "page.py")

    return python


def test_the_readme_optimizes_a_program_with_no_server(run, blocks):
    [command] = [block for block in blocks("README.md", "sh") if block.startswith("clarsta run")]
    best = {name: float(value) for name, value in re.findall(r"(\w+) += (\S+)", run("sh", "-c", command, server=False))}
    assert best == pytest.approx({"width": 2, "height": 1}, abs=1e-3)


def test_the_readmes_ten_lines_of_curl_solve_their_problem(run, blocks):
    [script] = [block for block in blocks("README.md", "sh") if "curl" in block]
    assert len(script.splitlines()) <= 10
    assert json.loads(run("sh", "-ec", script, needs=["curl", "jq"]))["x"] == pytest.approx([0.6, 0.8], abs=1e-3)


def test_the_readmes_python_solves_its_problem(python, blocks):
    client, fit, section = blocks("README.md", "python")
    assert float(python([client]).split()[0]) < 1e-8
    assert [float(each) for each in python([fit]).split("]")[0][1:].split()] == pytest.approx([80.1, 0.438], rel=2e-3)
    assert [float(each) for each in python([section]).split("]")[0][1:].split()] == pytest.approx([14.0625, 80])


def test_the_curl_page_runs(run, blocks):
    output = run("sh", "-ec", "".join(blocks("docs/curl.md", "sh")), needs=["curl", "jq"])
    result = json.loads(output[re.search(r'\{\s+"stop_reason"', output).start() :])
    assert result["best"]["x"] == pytest.approx([0.5, 1.5], abs=1e-3)


def test_the_command_line_page_runs(run, blocks, tmp_path):
    output = run("bash", "-eo", "pipefail", "-c", "".join(blocks("docs/command-line.md", "sh")), needs=["jq"])
    variables = json.loads(re.search(r'\{\s+"heat".*?\}', output, re.DOTALL)[0])
    assert variables == pytest.approx({"heat": 180, "minutes": 35}, rel=0.05)
    assert json.loads((tmp_path / "again.json").read_text())["name"] == "oven"


def test_the_page_on_input_files_finds_the_shortest_wire(run, blocks):
    [command] = blocks("docs/input-files.md", "sh")
    best = {name: float(value) for name, value in re.findall(r"(\w+) += (\S+)", run("sh", "-c", command))}
    assert best == pytest.approx({"radius": 0.003619, "pitch": 0.5, "inductance": 20}, rel=1e-2)


def test_the_amplifier_is_sized_by_the_line_in_its_readme(run, blocks, tmp_path):
    shutil.copytree(ROOT / "examples/amplifier", tmp_path, dirs_exist_ok=True)
    [command] = blocks("examples/amplifier/README.md", "sh")
    output = run("sh", "-c", command, needs=["ngspice"])
    assert "failed" not in output
    assert 19.7 < float(re.search(r"Best value: (.*)", output)[1]) < 100  # from 2,105
    assert 0.1e-3 < float(re.search(r"current = (\S+)", output)[1]) <= 0.3e-3


def test_the_python_page_runs(python, blocks):
    output = python(blocks("docs/python.md", "python"))
    assert float(output.split()[2]) == pytest.approx(0.135, abs=1e-6)
    fits = [re.findall(r"[\d.]+", line)[:2] for line in output.splitlines() if line.startswith("[")][-3:]
    assert [float(number) for fit in fits for number in fit] == pytest.approx([9.9305, 0.24655] * 3, rel=1e-3)


def test_the_loop_on_the_page_on_asynchronous_runs_converges(blocks, capsys):
    exec(*blocks("docs/asynchronous.md", "python"), {})
    assert float(capsys.readouterr().out) < 1e-12


def test_every_link_between_files_leads_somewhere():
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")]
    links = [(page, link) for page in pages for link in re.findall(r"\]\(([\w./-]+)[#)]", page.read_text())]
    assert links
    assert [f"{page.name}: {link}" for page, link in links if not (page.parent / link).exists()] == []
