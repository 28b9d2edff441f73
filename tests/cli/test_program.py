import os
import signal

import numpy as np
import pytest

from clarsta import BrokenObjective
from clarsta.cli.program import Program, check_runnable
from clarsta.client.evaluator import EvaluationFailed
from tests.cli.support import is_running, wait_until

POINT = np.array([0.1, -2e-300])


def shell(script, *arguments, names=(), timeout=None):
    return Program(["sh", "-c", script, "sh", *map(str, arguments)], names, timeout)


def test_the_point_arrives_as_one_exact_line(tmp_path):
    assert shell('cat > "$1"; echo 7', tmp_path / "input")(POINT) == 7
    assert (tmp_path / "input").read_text() == "0.1 -2e-300\n"


def test_names_in_arguments_are_replaced_and_nothing_else_is_touched(tmp_path):
    arguments = ["--rate={rate}", "{a.b}{rate}", "{other} {{rate}} {", "$HOME; *"]
    shell('file=$1; shift; printf "%s\n" "$@" > "$file"; echo 0', tmp_path / "seen", *arguments, names=["rate", "a.b"])(
        POINT
    )
    seen = (tmp_path / "seen").read_text().splitlines()
    assert seen == ["--rate=0.1", "-2e-3000.1", "{other} {0.1} {", "$HOME; *"]


def test_a_shells_own_variable_is_left_alone_even_if_it_has_a_variables_name():
    assert shell("read rate size; echo ${rate}", names=["rate", "size"])(POINT) == 0.1


def test_a_nearly_right_name_is_pointed_out():
    [warning] = shell("awk '{print}' ${rates}", "{rat}", "{rate}", names=["rate"]).command.review()
    assert warning.startswith("{rat} in the command") and warning.endswith("Did you mean {rate}?")


def test_a_command_may_ignore_a_long_point_and_print_a_flood():
    assert shell("seq 500000 >&2; seq 500000")(np.full(100_000, 1 / 3)) == 500_000


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("seq 5000 >&2; echo diverged >&2; echo 1; exit 3", r"(?s)status 3\..*5000\ndiverged$"),
        ("kill -SEGV $$", "killed by signal 11"),
        (r"printf 'bad \377 byte' >&2; echo done", r"(?s)one number, but is 'done'.*bad . byte"),
        ("true", "printed no value"),
    ],
)
def test_a_failure_says_why_and_keeps_the_end_of_the_error_output(script, message):
    with pytest.raises(EvaluationFailed, match=message) as failure:
        shell(script)(POINT)
    assert len(str(failure.value)) < 2000


def test_a_time_out_ends_the_whole_group_even_if_it_ignores_sigterm(tmp_path):
    script = '(trap "" TERM; exec sleep 300) & echo $! > "$1"; trap "echo 1; exit 0" TERM; wait'
    with pytest.raises(EvaluationFailed, match="timed out after 1 s"):
        shell(script, tmp_path / "pid", timeout=1)(POINT)
    grandchild = int((tmp_path / "pid").read_text())
    wait_until(lambda: not is_running(grandchild))


def test_a_daemon_left_holding_the_output_does_not_hold_up_the_value():
    daemon = int(shell("sleep 300 & echo $!")(POINT))
    assert is_running(daemon)
    os.kill(daemon, signal.SIGKILL)


def test_not_found_by_a_shell_is_fatal_only_if_the_command_never_worked(tmp_path):
    program = shell('test -e "$1" && echo 1 || no-such-simulator', tmp_path / "works")
    with pytest.raises(BrokenObjective, match="no-such-simulator"):
        program(POINT)
    (tmp_path / "works").touch()
    assert program(POINT) == 1
    (tmp_path / "works").unlink()
    with pytest.raises(EvaluationFailed):
        program(POINT)


@pytest.mark.parametrize(
    ("program", "advice"),
    [("absent", "not found"), ("./plain", "chmod"), ("executable", r"Write \./executable"), ("python f.py", "quotes")],
)
def test_a_program_that_cannot_start_gets_advice(tmp_path, monkeypatch, program, advice):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plain").touch()
    (tmp_path / "executable").touch(0o755)
    with pytest.raises(BrokenObjective, match=advice):
        check_runnable(program)


@pytest.mark.parametrize(
    ("script", "advice"),
    [
        (b"#!/bin/sh\r\necho 1\r\n", "Windows line endings"),
        (b"#!/usr/bin/env sh\r\necho 1\r\n", "Windows line endings"),
        (b"\xef\xbb\xbf#!/bin/sh\necho 1\n", "byte-order mark"),
        (b"echo 1\n", "needs a first line"),
        (b"#!/absent/python -u\nprint(1)\n", "names /absent/python, which is not there"),
    ],
)
def test_a_script_that_the_system_cannot_start_is_told_why(tmp_path, script, advice):
    (tmp_path / "script").write_bytes(script)
    (tmp_path / "script").chmod(0o755)
    with pytest.raises(BrokenObjective, match=advice):
        Program(["./script"], (), None)(POINT)
