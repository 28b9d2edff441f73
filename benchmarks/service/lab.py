"""The servers under test, and a client that drives them."""

import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import httpx
import numpy as np
import orjson
import psutil
import psycopg

from benchmarks.problems.standard import ellipsoid
from tests.postgres import Postgres
from tests.servers import ServerProcess

Json = dict[str, Any]
Objective = Callable[[np.ndarray], float | np.ndarray]  # gives a value, or for a fit its predictions

BOX = {"type": "box", "lower": -1, "upper": 1}


class Connection:
    def __init__(self, url: str) -> None:
        self._http = httpx.Client(
            base_url=url, timeout=600, trust_env=False, headers={"Content-Type": "application/json"}
        )

    def call(self, method: str, path: str, body: object = None) -> Any:
        content = None if body is None else orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)
        return orjson.loads(self._http.request(method, path, content=content).raise_for_status().content or "null")

    def seconds(self, method: str, path: str, body: object = None) -> float:
        began = time.perf_counter()
        self.call(method, path, body)
        return time.perf_counter() - began


class Server:
    def __init__(self, process: ServerProcess, database_url: str, folder: Path) -> None:
        self.url: str = process.url
        self._process, self.database_url, self.folder = process, database_url, folder

    def stored_bytes(self) -> int:
        """Of a SQLite database, with its write-ahead log."""
        return sum(file.stat().st_size for file in self.folder.glob("clarsta.db*"))

    def kept_bytes(self) -> int:
        """Of tables and indexes, without the log and the room that is free to be used again."""
        if self.database_url.startswith("sqlite"):
            with closing(sqlite3.connect(f"file:{self.folder}/clarsta.db?mode=ro", uri=True)) as database:
                sizes = "pragma_page_count, pragma_freelist_count, pragma_page_size"
                return database.execute(f"SELECT (page_count - freelist_count) * page_size FROM {sizes}").fetchone()[0]
        with psycopg.connect(self.database_url, autocommit=True) as connection:
            connection.execute("VACUUM FULL sessions, state_arrays")  # every step rewrites their rows
            sizes = "SELECT pg_total_relation_size(relid) FROM pg_stat_user_tables"
            return sum(size for (size,) in connection.execute(sizes))

    def processor_seconds(self) -> float:
        """So far, with those of the child processes that have ended."""
        return sum(psutil.Process(self._process.process.pid).cpu_times()[:4])

    def peak_megabytes(self) -> float:
        """The sum of the most resident memory that it and each of its child processes ever had (Linux)."""
        parent = psutil.Process(self._process.process.pid)
        reports = [Path(f"/proc/{each.pid}/status").read_text() for each in (parent, *parent.children(recursive=True))]
        return sum(int(report.partition("VmHWM:")[2].split()[0]) for report in reports) * 1024 / 1e6


class Lab(ExitStack):
    """Starts what a row asks for, and stops it all at the end."""

    @contextmanager
    def server(self, database: str) -> Iterator[Server]:
        """A new `clarsta serve` with default settings, on an empty database."""
        with tempfile.TemporaryDirectory() as folder:
            url = f"sqlite:///{folder}/clarsta.db" if database == "sqlite" else self._postgres.new_database()
            process = ServerProcess(url, Path(folder, "log"))
            try:
                yield Server(process.start(), url, Path(folder))
            finally:
                process.kill()

    @contextmanager
    def replica(self, server: Server) -> Iterator[Server]:
        """A second `clarsta serve` on the same database."""
        process = ServerProcess(server.database_url, server.folder / "replica.log")
        try:
            yield Server(process.start(), server.database_url, server.folder)
        finally:
            process.kill()

    def floor_seconds(self) -> float:
        return self._floor.seconds("POST", "/", {"id": 1, "value": 0.1})

    def postgres_version(self) -> str:
        with psycopg.connect(self._postgres.new_database()) as connection:
            return "{}.{}".format(*divmod(connection.info.server_version, 10_000))

    @cached_property
    def _postgres(self) -> Postgres:
        return self.enter_context(closing(Postgres()))

    @cached_property
    def _floor(self) -> Connection:
        folder = self.enter_context(tempfile.TemporaryDirectory())
        command = [sys.executable, "-m", "benchmarks.service.floor", f"{folder}/floor.db"]
        process = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        self.callback(process.kill)
        assert process.stdout
        return Connection(f"http://127.0.0.1:{int(process.stdout.readline())}")


class Run:
    """A session that never ends: if it converges, it is told to carry on."""

    def __init__(self, server: Server, spec: Json, objective: Objective) -> None:
        self.connection, self.objective = Connection(server.url), objective
        parameters = {"seed": 1, "max_evaluations": 10**9, **spec.get("parameters", {})}
        self.path = (
            f"/v1/sessions/{self.connection.call('POST', '/v1/sessions', spec | {'parameters': parameters})['id']}"
        )
        self.evaluations = 0
        self._result = "predictions" if "fit" in spec else "value"

    @classmethod
    def of_ellipsoid(cls, server: Server, dimension: int) -> "Run":
        problem = ellipsoid(dimension, np.random.default_rng(1))
        return cls(server, {"dimension": dimension, "x0": 0, "constraints": [BOX]}, problem.objective)

    def get(self, suffix: str = "") -> Any:
        return self.connection.call("GET", self.path + suffix)

    def ask(self) -> Json:
        while not (answer := self.get("/next-points?encoding=delta"))["points"]:
            self.connection.call("PATCH", self.path, {"status": "running"})
        return answer

    def evaluated(self, answer: Json) -> list[Json]:
        base, entries = np.array(answer["base"]), []
        for point in answer["points"]:
            if "x" in point:
                x = np.array(point["x"])
            else:
                x = base.copy()
                x[point["indices"]] = point["values"]
            entries.append({"id": point["id"], self._result: self.objective(x)})
        return entries

    def whole_rounds(self, until: Callable[[], bool]) -> None:
        answer = self.ask()
        while not until():
            body = {"evaluations": self.evaluated(answer if answer["points"] else self.ask())}
            receipt = self.connection.call("POST", f"{self.path}/evaluations?next=true&encoding=delta", body)
            answer, self.evaluations = receipt["next"], receipt["evaluations"]

    def reach(self, evaluations: int) -> float:
        """Gives the seconds that an evaluation took, the objective's own time included."""
        began, before = time.perf_counter(), self.evaluations
        self.whole_rounds(lambda: self.evaluations >= evaluations)
        return (time.perf_counter() - began) / max(self.evaluations - before, 1)

    def single_trips(self, query: str = "count=1") -> Iterator[tuple[float, bool]]:
        """Reports one value and gets one point a trip. Yields each trip's seconds, and whether it ended a round."""
        while True:
            entries = self.evaluated(self.ask())
            left = self.get()["open_points"]
            for sent, entry in enumerate(entries, 1):
                path = f"{self.path}/evaluations?next=true&{query}"
                yield self.connection.seconds("POST", path, {"evaluations": [entry]}), sent == left
