"""Programs that read and write files."""

import json
import re
import shlex
import shutil
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from clarsta import BrokenObjective, ClarstaError
from clarsta.cli.files.layout import Layout
from clarsta.cli.program import Program
from clarsta.client.results import EvaluationFailed
from tests.cli.support import wait_until

POINT = np.array([1.5, 7.0])
SPEC = 'dimension = 2\nvariable_names = ["width", "turns"]\nx0 = [1, 2]\n[parameters]\nmax_evaluations = 8'


@pytest.fixture(autouse=True)
def scratch(in_empty_folder, tmp_path_factory, monkeypatch):
    """Where the evaluations' folders are made."""
    write({"in.txt": "{width}\n", "spec.toml": SPEC})
    monkeypatch.setattr(tempfile, "tempdir", str(folder := tmp_path_factory.mktemp("scratch")))
    return folder


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)
        Path(name).chmod(0o755)


def program(command, templates=("in.txt",), copies=(), result=None, timeout=None, **options):
    layout = Layout([*map(Path, templates)], [*map(Path, copies)], result and Path(result))
    words = ["sh", "-c", command] if isinstance(command, str) else command
    return Program(words, ["width", "turns"], timeout, layout=layout, **options)


def failure(program):
    with pytest.raises(EvaluationFailed) as raised:
        program(POINT)
    return str(raised.value)


def folder_in(message):
    return Path(re.search("Its folder is kept: (.*)", message)[1])


def test_each_evaluation_has_a_new_folder_which_goes_after_success(scratch):
    write({"lib/deep/offset": "10", "data/one": "1"})
    script = "mkdir mine && touch mine/x && chmod 500 mine && awk '{s += $1} END {print s}' in.txt lib/deep/offset"
    run = program(f"{script}; echo > one", copies=["lib", "data/one"])
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(run, [np.array([float(k), 0]) for k in range(8)])) == list(range(10, 18))
    assert not any(scratch.iterdir())
    assert (Path("in.txt").read_text(), Path("data/one").read_text()) == ("{width}\n", "1")


def test_a_whole_step_is_a_whole_number_in_a_template_an_argument_and_on_standard_input():
    write({"in.txt": "{turns} {turns:03d}"})
    spec = {"variables": [{"name": "width"}, {"name": "turns", "step": 1}]}
    message = failure(program("echo $(cat in.txt) {turns} {turns:d} {turns:1} $(cat)", spec=spec))
    assert "'7 007 7 7 {turns:1} 1.5 7'" in message


def test_the_folders_of_the_first_and_the_last_five_failures_are_kept(scratch):
    run = program("echo ran > log; echo diverged; exit 1")
    messages = [failure(run) for _ in range(13)]
    assert set(scratch.iterdir()) == {folder_in(message) for message in messages[:5] + messages[-5:]}
    assert (folder_in(messages[0]) / "log").read_text() == "ran\n"
    assert messages[0].endswith("diverged")


def test_a_time_out_keeps_its_folder_and_an_interruption_does_not(scratch):
    kept = folder_in(failure(program("sleep 300", timeout=0.01)))
    run = program("touch started; sleep 300")
    threading.Thread(target=lambda: (wait_until(lambda: any(scratch.glob("*/started"))), run.abort())).start()
    assert "interrupted" in failure(run)
    assert list(scratch.iterdir()) == [kept]


def test_a_number_that_is_not_finite_is_a_failure_with_a_folder_unless_nothing_needs_it(clarsta, client, scratch):
    def errors(printed, **fields):
        session = client.create(dimension=1, variable_names=["width"], parameters={"max_evaluations": 1}, **fields)
        arguments = ["work", session.id, "--url", client.url, "--template", "in.txt", "--", "echo", printed]
        clarsta(*arguments, status=int(printed.startswith("nan") or "[nan" in printed))
        return [row["error"] for row in session.history() if row["error"]]

    outputs = [{"name": "limited", "upper": 1}, {"name": "shown"}]
    assert not errors("1 nan", fit={"observed": [1, None]})
    assert not errors('{"value": 1, "outputs": [0, nan]}', outputs=outputs)
    failed = errors("nan") + errors("nan 1", fit={"observed": [1, None]})
    failed += errors('{"value": 1, "outputs": [nan, 0]}', outputs=outputs)
    assert len(failed) == 3 and set(map(folder_in, failed)) == set(scratch.iterdir())


def test_a_pattern_that_finds_nothing_shows_the_end_of_the_output_within_the_historys_room():
    message = failure(program("seq 9000; echo no licence; seq 9000 >&2", reads=[r"value=loss (\S+)"]))
    assert re.search(r"(?s)found nothing.*kept: .*9000\nno licence\nIts error output ends.*9000$", message)
    assert len(message) < 2000


@pytest.mark.parametrize(
    ("command", "files"),
    [
        (["./sim"], {}),
        (["bin/../sim"], {}),
        (["sim"], {}),
        (["sh", "sim"], {}),
        (["sh", "bin/plain.sh"], {}),
        (["./sim"], {"copies": ["sim"]}),
        (["bin/filled"], {"templates": ["bin/filled"]}),
        (["sh", "bin/filled"], {"templates": ["bin/filled"]}),
        (["cat", "case/deep.txt"], {"templates": ["case/deep.txt"]}),
        (["cat", "case/deep.txt"], {"templates": ["case/deep.txt"], "copies": ["case"]}),
        (["sed", "--file=case/edit", "in.txt"], {"copies": ["case/edit"]}),
        (["sh", "bin/plain.sh"], {"copies": ["."]}),
    ],
)
def test_a_command_typed_in_the_current_folder_starts_and_finds_the_filled_template(command, files, monkeypatch):
    write({"sim": "#!/bin/sh\ncat in.txt", "bin/plain.sh": "cat in.txt", "bin/filled": "#!/bin/sh\necho {width}"})
    write({"case/deep.txt": "{width}", "case/edit": "p"})
    Path("case/circle").symlink_to(".")
    monkeypatch.setenv("PATH", ".:/usr/bin:/bin")
    assert program(command, **files)(POINT) == 1.5


def test_a_file_that_was_not_copied_is_never_written_and_is_named_if_the_command_fails():
    write({"old.log": "mine", "data.csv": "1"})
    assert program(["sh", "-c", 'echo 2 | tee "$0"', "old.log"])(POINT) == 2
    assert Path("old.log").read_text() == "mine"
    assert "Not copied there: data.csv." in failure(program("cat <data.csv in.txt"))


@pytest.mark.parametrize(
    ("written", "reads"),
    [
        (b"log\r\n2.5D0\r\n", []),
        ("2.5".encode("utf-16"), []),
        (b'{\n "value": 2.5\n}', []),
        (b"f 2.5\nend", ["value=f (.*)"]),
    ],
)
def test_the_result_file_is_read_in_place_of_standard_output(written, reads):
    Path("prepared").write_bytes(written)
    assert program("cp prepared out.txt; echo f 9", (), ["prepared"], "out.txt", reads=reads)(POINT) == 2.5


@pytest.mark.parametrize("copies", [[], ["."], ["out.txt"]])
def test_a_result_file_from_an_earlier_run_is_never_read(copies):
    write({"out.txt": "1"})
    assert "wrote no file out.txt" in failure(program("echo 1", copies=copies, result="out.txt"))


def test_a_copy_that_vanishes_ends_the_run_and_blames_no_point(scratch):
    write({"lib/models": ""})
    run = program("echo 1", copies=["lib"])
    shutil.rmtree("lib")
    with pytest.raises(BrokenObjective, match="--copy lib/models"):
        run(POINT)
    assert not any(scratch.iterdir())


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"templates": ["absent"]}, "--template absent: No such file"),
        ({"templates": ["other"]}, "--template other: Is a directory"),
        ({"copies": ["absent"]}, "--copy absent: No such file"),
        ({"copies": ["other/in.txt"]}, "would both be in.txt"),
        ({"result": "../out.txt"}, "inside the evaluation's own folder"),
        ({"result": "in.txt"}, "also an input"),
    ],
)
def test_files_that_cannot_make_a_folder_are_refused(files, cause):
    write({"other/in.txt": ""})
    with pytest.raises(ClarstaError, match=cause):
        program("true", **files)


@pytest.mark.parametrize(
    ("template", "options", "cause"),
    [
        (
            "{widht} {turns}",
            [],
            "No template uses width, and {widht} in in.txt names no variable. Did you mean {width}?",
        ),
        ("{width} {turns:d}", [], "in.txt: {turns:d} writes a whole number"),
        ("{width} {turns}", ["--read", "cost=(.*)"], "this session takes 'value'"),
    ],
)
def test_a_mistake_ends_the_run_before_the_command_starts_and_leaves_no_session(
    clarsta, client, template, options, cause
):
    write({"in.txt": template})
    before = list(client.sessions())
    arguments = ["run", "spec.toml", "--url", client.url, "--template", "in.txt", *options]
    assert cause in clarsta(*arguments, "--", "touch", Path("ran").absolute(), status=1).stderr
    assert list(client.sessions()) == before and not Path("ran").exists()


def test_a_run_warns_of_doubtful_templates_and_its_resume_line_carries_on_with_them(clarsta, url, scratch):
    write({"in.txt": "{width} # or {Width}", "sim.awk": '{ printf "f = %.17g\\n", ($1 - 3) ^ 2 > "out" }', "lib": ""})
    options = ["--template", "in.txt", "--copy", "lib", "--result", "out", "--read", r"value=f = (\S+)"]
    first = clarsta("run", "spec.toml", "--url", url, "-j", 2, *options, "--", "awk", "-f", "sim.awk", "in.txt")
    assert "Did you mean {width}?" in first.stderr and "No template or argument uses 'turns'" in first.stderr
    (_, *resume), (_, work, *arguments) = map(shlex.split, first.stderr.splitlines()[-2:])
    assert shlex.join(options) in shlex.join(arguments)
    clarsta(*resume)
    session = json.loads(clarsta(work, "--json", *arguments).stdout)
    assert session["evaluations"] > 8 and not session["failed_evaluations"] and not any(scratch.iterdir())
    assert session["best"]["value"] == pytest.approx((session["best"]["variables"]["width"] - 3) ** 2)
