"""Keeps a SQLite file to one machine at a time.

SQLite's processes agree by way of shared memory, so those of two machines would corrupt the file. Locks cannot keep
them apart: on NFS and Lustre, a mount option makes each machine's locks its own. But a folder is made, and an empty one
removed, by the file server in one step. So the claim is a folder beside the database:

    clarsta.db-claim/MACHINE/PROCESS

Whoever makes the outer folder makes the machine's. Each process of that machine keeps a locked file there, and the last
to leave removes it all. A local disk is claimed too, since its machine may be exporting it.
"""

import os
import secrets
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO, NamedTuple
from urllib.parse import quote

from clarsta.storage.errors import Unavailable
from clarsta.storage.file_systems import shared_file_system

PATIENCE_SECONDS = 1.0  # for a claim that is just being made or given up
REMEDY = "run `clarsta serve` on one and give the others its --url, or name a local disk or PostgreSQL with --database"


class _Process(NamedTuple):
    """The parts of its file's name."""

    host: str
    pid: str
    boot: str  # tells two machines of one name apart
    token: str


class Claim:
    def __init__(self, database: Path) -> None:
        self.file_system = shared_file_system(database)
        self._process = _Process(quote(socket.gethostname(), safe=""), str(os.getpid()), _boot(), token="")
        self._folder = Path(f"{database}-claim")
        # A disk has only one machine, whatever names its containers go by.
        self._machine = self._folder / (f"host-{self._process.host}" if self.file_system else "local")
        self._handle: BinaryIO | None = None
        self._lock = threading.Lock()

    def take(self) -> None:
        """Before any connection is opened. Raises Unavailable if another machine has the file."""
        with self._lock:
            if self._handle:
                return
            try:
                self._join()
            except OSError as error:
                self._leave()
                if self.file_system:
                    raise Unavailable(
                        f"it is on {self.file_system}, and other machines cannot be kept out of it"
                        f" ({self._folder}: {error.strerror}). Name a local disk or PostgreSQL with --database."
                    ) from None

    def check(self) -> None:
        """Once the claim is gone, another machine may have changed the file behind this one's back."""
        if self.file_system and self._handle and not os.path.exists(self._entry):  # noqa: PTH110 (it never raises)
            raise Unavailable(f"{self._folder} was removed while this process used the database. Start it again.")

    def release(self) -> None:
        """After every connection is closed."""
        with self._lock:
            if self._handle and self._process.pid == str(os.getpid()):  # not at the exit of a forked child
                self._leave()

    def _join(self) -> None:
        if not self._enter_soon():
            with suppress(OSError):
                self._folder.rmdir()  # it is left empty if a process dies between two steps
            if not self._enter():
                raise self._refusal(self._entries())
        self._sweep()
        if strangers := [entry for entry in self._entries() if self._is_strangers(entry)]:
            self._leave()
            raise self._refusal(strangers)

    def _enter_soon(self) -> bool:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not (entered := self._enter()) and time.monotonic() < deadline:
            time.sleep(0.02)
        return entered

    def _enter(self) -> bool:
        # A name is used once: a sweep that has locked the last file of that name would remove the next.
        self._process = self._process._replace(token=secrets.token_hex(4))
        with suppress(FileExistsError):
            self._folder.mkdir()
            self._machine.mkdir()
        try:
            self._handle = self._entry.open("wb")
        except FileNotFoundError:
            return False
        if sys.platform != "win32":
            import fcntl

            fcntl.flock(self._handle, fcntl.LOCK_EX)
        if not self._entry.exists():  # swept away in the moment before the lock
            self._handle.close()
            self._handle = None
        return self._handle is not None

    def _leave(self) -> None:
        with suppress(OSError):
            if handle := self._handle:
                self._handle = None
                handle.close()
                self._entry.unlink(missing_ok=True)
            self._sweep()
            self._machine.rmdir()
            self._folder.rmdir()

    def _sweep(self) -> None:
        """Removes the files of this machine's processes that were killed."""
        for entry in self._entries():
            if entry.parent == self._machine and entry != self._entry:
                with suppress(OSError):
                    _remove_unless_held(entry)

    @property
    def _entry(self) -> Path:
        return self._machine / "@".join(self._process)

    def _entries(self) -> list[Path]:
        return list(self._folder.glob("*/*@*@*@*"))

    def _is_strangers(self, entry: Path) -> bool:
        is_namesakes = bool(self.file_system) and _process_of(entry).boot != self._process.boot
        return entry.parent != self._machine or is_namesakes

    def _refusal(self, entries: list[Path]) -> Unavailable:
        user = "{0.host}, process {0.pid}".format(_process_of(entries[0])) if entries else "not named"
        where = f" on {self.file_system}" if self.file_system else ""
        return Unavailable(
            f"another machine is using it ({user}), and two would corrupt a SQLite file{where}."
            f" For several machines, {REMEDY}."
            f" If clarsta no longer runs there, as after a killed job, remove the folder {self._folder}."
        )


def _remove_unless_held(entry: Path) -> None:
    if sys.platform == "win32":
        entry.unlink()  # refused while the file is open
    else:
        import fcntl

        with entry.open("r+b") as handle:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            entry.unlink()


def _process_of(entry: Path) -> _Process:
    return _Process(*entry.name.split("@", 3))


def _boot() -> str:
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text()[:8]
    except OSError:
        return ""
