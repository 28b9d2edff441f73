"""The rows for tables: a large one takes time and memory in proportion, and one past a limit is refused at once."""

import io
import time
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from benchmarks.service.lab import BOX, Lab, Server
from benchmarks.service.results import Result
from clarsta import Client
from clarsta.client import ApiError
from clarsta.sessions.tabular.records import Expected
from tests.tables.support import as_csv, as_workbook, read

NAMES = [f"v{index}" for index in range(18)]  # with `value` and a note, 20 columns
SPEC = {"dimension": len(NAMES), "variable_names": NAMES, "constraints": [BOX], "parameters": {"seed": 1}}
ROWS = 100_000


def large(lab: Lab, database: str) -> Iterator[Result]:
    """From the client's call to its receipt, with the step that the method then takes."""
    for count, form in ((ROWS // 10, _with_points), (ROWS, _with_points), (ROWS, _with_commas), (ROWS, _in_workbook)):
        rows = _rows(count)
        work, content = f"{count:,} rows of 20 columns, {form.__doc__}", form(rows)
        with lab.server(database) as server, Client(server.url) as client:
            session, idle = client.create(SPEC), server.peak_megabytes()
            yield _timed(server, work, session.tell_table, content)
            yield Result("the server's memory", f"{idle:.0f} MB before", server.peak_megabytes() - idle, "MB more")
            if form is _with_points:
                yield _read_alone(content)
                yield _timed(server, "the same file again", session.tell_table, content)
                yield _timed(server, "again, rounded to 6 decimals", session.tell_table, _with_commas(rows))
            assert session.info().evaluations == count


def refused(lab: Lab, database: str) -> Iterator[Result]:
    header, *rows = _with_commas(_rows(1000)).splitlines(keepends=True)
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("sheet1.xml", "w") as part:
        for _ in range(1024):
            part.write(bytes(2**20))
    tables = {
        "101,000 rows": b"".join([header, *rows * 101]),
        "300,000 rows": b"".join([header, *rows * 300]),
        "a workbook that unpacks to 1 GiB": bomb.getvalue(),
        "a workbook with one cell far away": as_workbook(Runs=[[1], *[[]] * 5000, {"XFD": 1}]),
    }
    with lab.server(database) as server, Client(server.url) as client:
        session = client.create(SPEC)

        def refuse(content: bytes) -> None:
            with suppress(ApiError):
                session.tell_table(content)
                raise AssertionError("it was taken")

        for name, content in tables.items():
            yield _timed(server, f"refusing {name}", refuse, content)


def _timed(server: Server, work: str, tell: Callable[[bytes], object], content: bytes) -> Result:
    began, used = time.perf_counter(), server.processor_seconds()
    tell(content)
    measured = f"{len(content) / 1e6:.1f} MB, {time.perf_counter() - began:.1f} s of wall time"
    return Result(work, measured, server.processor_seconds() - used, "s of the server's processor")


def _read_alone(content: bytes) -> Result:
    began = time.process_time()
    rows = read(content, Expected(NAMES)).rows
    return Result("reading it, of that", f"{len(rows):,} rows", time.process_time() - began, "s of processor")


def _rows(count: int) -> list[list]:
    points = np.random.default_rng(1).uniform(-1, 1, (count, len(NAMES)))
    numbers = np.column_stack((points, ((points - 0.3) ** 2).sum(axis=1))).tolist()
    return [[*NAMES, "value", "note"], *([*row, f"run {index}"] for index, row in enumerate(numbers))]


def _with_points(rows: list[list]) -> bytes:
    """as CSV"""
    return as_csv(rows).encode()


def _with_commas(rows: list[list]) -> bytes:
    """with semicolons and decimal commas"""
    rounded = ([f"{cell:.6f}".replace(".", ",") if isinstance(cell, float) else cell for cell in row] for row in rows)
    return as_csv(rounded, ";").encode("cp1252")


def _in_workbook(rows: list[list]) -> bytes:
    """as .xlsx"""
    return as_workbook(Runs=rows)
