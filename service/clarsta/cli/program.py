"""The user's command as an objective function."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from clarsta.cli import windows
from clarsta.cli.command import Command
from clarsta.cli.files.folders import remove
from clarsta.cli.files.layout import Layout
from clarsta.cli.placeholders import Placeholders
from clarsta.cli.printed import CHUNK_BYTES, Printed, with_ends
from clarsta.cli.reading import KEPT_CHARACTERS, Reader, Reading
from clarsta.cli.scripts import script_advice
from clarsta.client import BrokenObjective
from clarsta.client.records import Json, Vector
from clarsta.client.results import EvaluationFailed, Explained, Result, Shape, WrongShape

ON_WINDOWS = sys.platform == "win32"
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


class Shortage(BrokenExecutor):
    """The machine lacks what it takes to start a command. Neither the command nor the point is to blame."""


class Program:
    """Runs `command` once for each point. Several threads may call it at once.

    `spec` is the session's. It says which numbers are whole and which must be finite, and never what is run.
    """

    def __init__(
        self,
        command: Sequence[str],
        names: Sequence[str],
        timeout: float | None,
        fit_size: int | None = None,
        output_names: Sequence[str] = (),
        *,
        spec: Json | None = None,
        layout: Layout | None = None,
        reads: Sequence[str] = (),
    ) -> None:
        self.names = names
        self._placeholders = Placeholders(names, (spec or {}).get("variables") or ())
        self.command = Command(command, self._placeholders, layout)
        self._reader = Reader(Shape(fit_size, output_names), reads, spec or {})
        self._result_file = layout.result if layout else None
        self._timeout = timeout
        self._has_worked = False
        self._aborted = False
        # Starting takes seven open files, and running only two.
        self._starting = threading.Lock()

    def abort(self) -> None:
        """End the commands that are running, and start no more. Safe in a signal handler."""
        self._aborted = True

    def __call__(self, x: Vector) -> Result | Explained:
        numbers, folders = self._placeholders.numbers(x), self.command.folders
        if folders is None:
            return self._evaluate(numbers, None)
        with _as_shortage():
            folder = folders.make(numbers)
        is_failure = False
        try:
            result = self._evaluate(numbers, folder)
            if cause := self._reader.not_finite(result):
                is_failure = True
                return Explained(result, cause + self._whereabouts(folder))
            return result
        except (EvaluationFailed, BrokenObjective):
            is_failure = not self._aborted
            raise
        finally:
            (folders.keep if is_failure else remove)(folder)

    def _evaluate(self, numbers: Sequence[float], folder: Path | None) -> Result:
        reading, errors = Reading(self._reader), Printed(KEPT_CHARACTERS)
        output = Printed(KEPT_CHARACTERS) if self._result_file else reading.printed
        with _as_shortage(), self._starting:
            process = self._start(numbers, folder)
        try:
            output_tail, error_tail = _Tail(process.stdout, output), _Tail(process.stderr, errors)
        except RuntimeError:
            _end_group(process)
            raise Shortage(f"it is out of {SHORTAGES[errno.EAGAIN]}") from None
        try:
            self._wait(process)
            if folder and self._result_file:
                result = reading.result_in(folder, self._result_file)
            else:
                output_tail.finish()
                result = reading.result()
        except (EvaluationFailed, ValueError) as failure:
            ends = {f"{self._result_file} ends": reading.printed} if self._result_file else {}
            if folder or self._reader.patterns:  # such programs tell their troubles there
                ends["Its output ends"] = output_tail.finish()
            ends["Its error output ends"] = error_tail.finish()
            message = with_ends(f"{failure}{self._whereabouts(folder)}", ends)
            if process.returncode in CANNOT_RUN_STATUSES and not self._has_worked:
                raise BrokenObjective(message + script_advice(self.command.program)) from None
            raise (WrongShape if isinstance(failure, WrongShape) else EvaluationFailed)(message) from None
        self._has_worked = True
        return result

    def _whereabouts(self, folder: Path | None) -> str:
        if not (folder and self.command.folders):
            return ""
        advice = "" if self._has_worked else self.command.folders.layout.advice(self.command.arguments)
        return f"\nIts folder is kept: {folder}{advice}"

    def _start(self, numbers: Sequence[float], folder: Path | None) -> subprocess.Popen[bytes]:
        if self._aborted:
            raise EvaluationFailed("The command was interrupted.")
        program, *arguments = self.command.words(numbers, folder)
        command = windows.invocation(program, arguments) if ON_WINDOWS else [program, *arguments]
        # A file, not a pipe: writing it cannot block on a command that never reads.
        with tempfile.TemporaryFile() as point:
            point.write(f"{' '.join(map(repr, numbers))}\n".encode())
            point.seek(0)
            try:
                return subprocess.Popen(
                    command,
                    stdin=point,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    bufsize=0,
                    cwd=folder,
                    env=os.environ | {"PWD": str(folder)} if folder else None,
                    # A group of its own, on each system: Ctrl-C must reach only us, or it would count as a failure.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            except OSError as error:
                if error.errno in SHORTAGES:
                    raise
                advice = script_advice(program) + self._whereabouts(folder)
                raise BrokenObjective(f"Cannot run {self.command.program}: {error.strerror}.{advice}") from None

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


@contextmanager
def _as_shortage() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in SHORTAGES:
            raise Shortage(f"it is out of {SHORTAGES[error.errno]}") from None
        raise Shortage(f"the point cannot be written to the temporary folder, TMPDIR ({error.strerror})") from None


class _Tail:
    """Reads a pipe to its end in the background."""

    def __init__(self, pipe: IO[bytes] | None, printed: Printed) -> None:
        self._printed = printed
        self._taking = threading.Lock()
        self._is_finished = False
        self._reader = threading.Thread(target=self._read, args=(pipe,), daemon=True)
        self._reader.start()

    def finish(self) -> Printed:
        """Once the command has ended."""
        if not self._is_finished:
            self._reader.join(DRAIN_SECONDS)
            if self._taking.locked():  # a slow pattern, with at most a pipeful still to come
                with self._taking:
                    pass
                self._reader.join(DRAIN_SECONDS)
            with self._taking:
                self._is_finished = True
                self._printed.take(b"", is_last=True)
        return self._printed

    def _read(self, pipe: IO[bytes]) -> None:
        with pipe:
            while chunk := pipe.read(CHUNK_BYTES):
                with self._taking:
                    if not self._is_finished:
                        self._printed.take(chunk)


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
