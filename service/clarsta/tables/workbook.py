"""An .xlsx file's sheets. A small file can stand for a huge sheet, so it is read in a process that is watched."""

import io
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import orjson
import psutil

from clarsta.sessions.errors import CannotCompute, InvalidInput
from clarsta.sessions.problems import past_limit
from clarsta.settings import Settings
from clarsta.tables import workbook_process
from clarsta.tables.sheet import Line, Sheet, TableTooLarge, too_many_cells

ZIP_START = b"PK\x03\x04"
OLD_START = b"\xd0\xcf\x11\xe0"  # of .xls, and of any workbook with a password
MEMORY_FOR_EACH_BYTE = 4  # of those that a workbook may unpack to
LEAST_MEMORY = 2**28
LONGEST_SECONDS = 120
WATCH_SECONDS = 0.02
MOST_PARTS = 10_000


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_START, OLD_START))


def sheets_of(content: bytes, settings: Settings) -> list[Sheet]:
    if content.startswith(OLD_START):
        raise InvalidInput.at((), "The workbook is an .xls file, or has a password. Save it as plain .xlsx, or as CSV.")
    if content.count(b"PK\x01\x02") > MOST_PARTS:
        raise TableTooLarge(f"The workbook has more than {MOST_PARTS:,} parts.")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise _damaged() from None
    if unpacked > settings.max_unpacked_bytes:
        raise TableTooLarge(
            f"The workbook unpacks to {unpacked:,} bytes, {past_limit(settings, 'max_unpacked_bytes')}."
        )
    return [Sheet(_lines(rows), name=name) for name, rows in orjson.loads(_converted(content, settings)).items()]


def _converted(content: bytes, settings: Settings) -> bytes:
    command = [sys.executable, "-P", workbook_process.__file__, str(settings.max_table_cells)]
    try:
        with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as converted:
            given.write(content)
            given.seek(0)
            status = _run_watched(command, given, converted, settings)
            converted.seek(0)
            cells = converted.read()
    except OSError as error:
        raise CannotCompute(f"The server has no room to read a workbook just now: {error.strerror}.") from None
    if status:
        raise too_many_cells(settings) if status == workbook_process.TOO_MANY_CELLS else _damaged()
    return cells


def _run_watched(command: list[str], given: IO[bytes], converted: IO[bytes], settings: Settings) -> int:
    most_bytes = max(MEMORY_FOR_EACH_BYTE * settings.max_unpacked_bytes, LEAST_MEMORY)
    deadline = time.monotonic() + LONGEST_SECONDS
    with subprocess.Popen(command, stdin=given, stdout=converted, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                # On Windows, a virtual environment's Python only starts the real one.
                family = [child := psutil.Process(process.pid), *(child.children() if sys.platform == "win32" else ())]
                if sum(each.memory_info().rss for each in family) > most_bytes or time.monotonic() > deadline:
                    for each in family:
                        each.kill()
                    raise TableTooLarge(
                        f"The workbook takes more than {most_bytes:,} bytes or {LONGEST_SECONDS} seconds to read."
                        " Remove any cells far from the table, or save it as CSV."
                    )
            time.sleep(WATCH_SECONDS)
    return process.returncode


def _lines(rows: list[list[Any]]) -> Iterator[Line]:
    for number, row in enumerate(rows, 1):
        cells = tuple([cell if type(cell) is float else str(cell).replace("\0", "\ufffd") for cell in row])
        if any(isinstance(cell, float) or cell.strip() for cell in cells):
            yield number, cells


def _damaged() -> InvalidInput:
    return InvalidInput.at((), "The file is damaged, or is no .xlsx workbook. Save it again, as .xlsx or as CSV.")
