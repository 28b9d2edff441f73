"""The user's command as an objective function."""

import codecs
import difflib
import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import IO

from clarsta.cli import windows
from clarsta.cli.terminal import read_back
from clarsta.cli.values import read_result
from clarsta.client import BrokenObjective
from clarsta.client.records import Vector
from clarsta.client.results import EvaluationFailed, Result, Shape, WrongShape

ON_WINDOWS = sys.platform == "win32"
KEPT_BYTES = 16_384
KEPT_BYTES_A_NUMBER = 100  # enough for a wide field in UTF-16
ERROR_OUTPUT_CHARACTERS = 1500
POLL_SECONDS = 0.1
# Between SIGTERM and SIGKILL: time for a launcher such as mpirun to end what it started elsewhere.
GRACE_SECONDS = 2.0
# A daemon that the command left behind may hold its pipes open for ever.
DRAIN_SECONDS = 2.0
# A shell's "cannot execute" and "not found", and the loader's "missing library". On Windows, the last two.
CANNOT_RUN_STATUSES = (9009, 0xC0000135) if ON_WINDOWS else (126, 127)
# What the machine has run out of, and where its limit is set.
SHORTAGES = {
    errno.EMFILE: "open files (ulimit -n)",
    errno.ENFILE: "open files",
    errno.EAGAIN: "processes or threads (ulimit -u)",
    errno.ENOMEM: "memory",
}
TERMINATED_STATUSES = (-signal.SIGTERM, 128 + signal.SIGTERM)
# In `sh -c`, ${name} is the shell's own variable, even if one of ours has that name.
NOT_AFTER_DOLLAR = r"(?<!\$)"


class Shortage(BrokenExecutor):
    """The machine lacks what it takes to start a command. Neither the command nor the point is to blame."""


class Program:
    """Runs `command` once for each point. Several threads may call it at once."""

    def __init__(
        self,
        command: Sequence[str],
        names: Sequence[str],
        timeout: float | None,
        fit_size: int | None = None,
        output_names: Sequence[str] = (),
    ) -> None:
        self._command = command
        self._shape = Shape(fit_size, output_names)
        numbers = (fit_size or 0) + len(output_names)
        self._kept_bytes = KEPT_BYTES + KEPT_BYTES_A_NUMBER * numbers + 2 * len(json.dumps(output_names))
        self._timeout = timeout
        self._indices = {f"{{{name}}}": index for index, name in enumerate(names)}
        # In the C locale, a name from a script in UTF-8 arrives as undecoded bytes.
        self._indices = {os.fsdecode(name.encode()): index for name, index in self._indices.items()} | self._indices
        # On Windows, a resume line that was printed in a legacy code page has the name spelt out.
        for braces in re.findall(r"\{[^{}]*\}", " ".join(command)):
            if (meant := read_back(braces)) in self._indices:
                self._indices.setdefault(braces, self._indices[meant])
        used = [placeholder for placeholder in self._indices if any(placeholder in word for word in command[1:])]
        self._placeholders = re.compile(f"{NOT_AFTER_DOLLAR}(?:{'|'.join(map(re.escape, used))})") if used else None
        self._has_worked = False
        self._aborted = False
        # Starting takes seven open files, and running only two.
        self._starting = threading.Lock()

    def abort(self) -> None:
        """End the commands that are running, and start no more. Safe in a signal handler."""
        self._aborted = True

    def misspelt_names(self) -> dict[str, str]:
        """Braces in the arguments that nearly name a variable, each with the nearest that does."""
        unknown = set(re.findall(NOT_AFTER_DOLLAR + r"\{\w+\}", " ".join(self._command))) - self._indices.keys()
        nearest = {word: difflib.get_close_matches(word, self._indices, n=1, cutoff=0.8) for word in sorted(unknown)}
        return {word: matches[0] for word, matches in nearest.items() if matches}

    def __call__(self, x: Vector) -> Result:
        numbers = [repr(number) for number in x.tolist()]
        try:
            with self._starting:
                process = self._start(numbers)
        except OSError as error:
            if error.errno in SHORTAGES:
                raise Shortage(f"it is out of {SHORTAGES[error.errno]}") from None
            raise Shortage(f"the point cannot be written to the temporary folder, TMPDIR ({error.strerror})") from None
        try:
            output = _Tail(process.stdout, self._kept_bytes)
            error_output = _Tail(process.stderr, KEPT_BYTES)
        except RuntimeError:
            _end_group(process)
            raise Shortage(f"it is out of {SHORTAGES[errno.EAGAIN]}") from None
        try:
            self._wait(process)
            result = self._read(output)
        except (EvaluationFailed, ValueError) as failure:
            message = str(failure)
            if details := error_output.text().strip()[-ERROR_OUTPUT_CHARACTERS:]:
                message += f" Its error output ends:\n{details}"
            if process.returncode in CANNOT_RUN_STATUSES and not self._has_worked:
                raise BrokenObjective(message + _script_advice(self._command[0])) from None
            raise (WrongShape if isinstance(failure, WrongShape) else EvaluationFailed)(message) from None
        self._has_worked = True
        return result

    def _read(self, output: "_Tail") -> Result:
        text = output.text()
        if output.is_cut and len(text.rstrip().splitlines()) == 1:
            fit_size, has_outputs = self._shape.fit_size, bool(self._shape.output_names)
            plain = "a value and its outputs need" if has_outputs else "one number needs"
            wanted = f"{fit_size:,} predictions need" if fit_size else plain
            advice = "" if fit_size else " For predictions, give the spec a fit."
            raise ValueError(f"The command's last line of output is far longer than {wanted}.{advice}")
        return read_result(text, self._shape)

    def _start(self, numbers: list[str]) -> subprocess.Popen[bytes]:
        if self._aborted:
            raise EvaluationFailed("The command was interrupted.")
        program, *arguments = self._command
        if self._placeholders:
            arguments = [self._placeholders.sub(lambda m: numbers[self._indices[m[0]]], word) for word in arguments]
        command = windows.invocation(program, arguments) if ON_WINDOWS else [program, *arguments]
        # A file, not a pipe: writing it cannot block on a command that never reads.
        with tempfile.TemporaryFile() as point:
            point.write(f"{' '.join(numbers)}\n".encode())
            point.seek(0)
            try:
                return subprocess.Popen(
                    command,
                    stdin=point,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    bufsize=0,
                    # A group of its own, on each system: Ctrl-C must reach only us, or it would count as a failure.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                if error.errno in SHORTAGES:
                    raise
                raise BrokenObjective(f"Cannot run {program}: {error.strerror}.{_script_advice(program)}") from None

    def _wait(self, process: subprocess.Popen[bytes]) -> None:
        started = time.monotonic()
        while not _ends_within(process, POLL_SECONDS):
            if self._aborted:
                _end_group(process)
                raise EvaluationFailed("The command was interrupted.")
            if self._timeout is not None and time.monotonic() - started >= self._timeout:
                _end_group(process)
                raise EvaluationFailed(f"The command timed out after {self._timeout:g} s.")
        status = process.returncode
        if status in TERMINATED_STATUSES:
            # A scheduler signals each process of a job in turn. If we are next, the point is not to blame.
            time.sleep(5 * POLL_SECONDS)
        if status < 0:
            raise EvaluationFailed(f"The command was killed by signal {-status} ({signal.strsignal(-status)}).")
        if status > 0:
            raise EvaluationFailed(f"The command exited with status {status}.")


def check_runnable(program: str, *arguments: str) -> None:
    """Say what is wrong with a program that cannot even start."""
    if ON_WINDOWS:
        windows.invocation(program, arguments)
        return
    if shutil.which(program):
        return
    is_file = os.path.isfile(program)  # noqa: PTH113 (Path.is_file raises on a very long name)
    if is_file and os.access(program, os.X_OK):
        cause = f"it is not on the PATH. Write ./{program}"
    elif is_file:
        cause = "it is not executable. Put its interpreter before it, or use chmod +x"
    elif " " in program:
        cause = "not found. No shell is involved: leave out the quotes, or use sh -c '...'"
    else:
        cause = "not found"
    raise BrokenObjective(f"Cannot run {program}: {cause}.")


def _script_advice(program: str) -> str:
    """What is wrong with the first line of a script. The system says "no such file" of a file that is plainly there."""
    if ON_WINDOWS:
        return ""
    try:
        with Path(shutil.which(program) or program).open("rb") as file:
            line = file.readline(256)
    except OSError:
        return ""
    if line.startswith(codecs.BOM_UTF8 + b"#!"):
        return f"\n{program} begins with a byte-order mark, which hides its #! line. Save it without one."
    if not line.startswith(b"#!"):
        return "" if b"\0" in line else f"\nIf {program} is a script, it needs a first line such as #!/bin/sh."
    if line.endswith(b"\r\n"):
        return f"\n{program} has Windows line endings (CRLF). Save it with LF, or use dos2unix."
    interpreter = os.fsdecode(line[2:]).split()[:1]
    if interpreter and not shutil.which(interpreter[0]):
        return f"\nThe #! line of {program} names {interpreter[0]}, which is not there."
    return ""


class _Tail:
    """Reads a pipe to its end in the background, keeping only the last `most` bytes."""

    def __init__(self, pipe: IO[bytes] | None, most: int) -> None:
        self.is_cut = False
        self._most = most
        self._kept = bytearray()
        self._reader = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._reader.start()

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := pipe.read(65_536):
                self._kept += chunk
                self.is_cut |= len(self._kept) > self._most
                del self._kept[: -self._most]

    def text(self) -> str:
        self._reader.join(DRAIN_SECONDS)
        return bytes(self._kept).decode(errors="replace").replace("\r\n", "\n").replace("\0", "")


def _ends_within(process: subprocess.Popen[bytes], seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        process.wait(seconds)
    return process.returncode is not None


def _end_group(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        for signal_number in (signal.SIGTERM, signal.SIGKILL):
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal_number)
            _ends_within(process, GRACE_SECONDS)
