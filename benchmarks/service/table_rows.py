"""The row for tables of earlier results."""

from collections.abc import Iterator

import numpy as np

from benchmarks.figures import rounded
from benchmarks.service.lab import BOX, Lab
from benchmarks.service.results import Result, megabytes
from clarsta import Client
from tests.tables.support import as_csv, as_workbook

NAMES = [f"v{index}" for index in range(18)]  # with `value` and a note, 20 columns
SPEC = {"dimension": len(NAMES), "variable_names": NAMES, "constraints": [BOX], "parameters": {"seed": 1}}
FORMS = {"CSV": lambda rows: as_csv(rows).encode(), "`.xlsx`": lambda rows: as_workbook(Runs=rows)}
TABLES = (10_000, "CSV"), (100_000, "CSV"), (100_000, "`.xlsx`")


def large(lab: Lab, database: str) -> Iterator[Result]:
    """The server's processor time up to the receipt, with the step that the method then takes, and its added memory."""
    for count, form in TABLES:
        content = FORMS[form](_rows(count))
        with lab.server(database) as server, Client(server.url) as client:
            session, idle, used = client.create(SPEC), server.peak_megabytes(), server.processor_seconds()
            session.tell_table(content)
            seconds, memory = server.processor_seconds() - used, server.peak_megabytes() - idle
            assert session.info().evaluations == count
        yield Result(f"{count:,} rows as {form}", f"{rounded(seconds)} s, {megabytes(memory)}")


def _rows(count: int) -> list[list]:
    points = np.random.default_rng(1).uniform(-1, 1, (count, len(NAMES)))
    numbers = np.column_stack((points, ((points - 0.3) ** 2).sum(axis=1))).tolist()
    return [[*NAMES, "value", "note"], *([*row, f"run {index}"] for index, row in enumerate(numbers))]
