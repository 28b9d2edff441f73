"""What many sessions and workers cost one server process and its PostgreSQL: `python -m benchmarks.capacity`.

Each worker leases a point, sleeps for as long as an evaluation takes, and reports it, on a new connection every time.
"""

import argparse
import asyncio
import random
import resource
import tempfile
import time
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson
import psutil
import psycopg

from benchmarks.command import parse
from benchmarks.figures import publish, rounded, table
from tests.postgres import Postgres
from tests.servers import ServerProcess

MEGABYTE = 10**6
WARM_UP_ROUNDS = 4  # session k first runs 1 + k % 4 rounds, so that not all are in the same phase
SET_UP_AT_ONCE = 4
ARRIVALS_A_SECOND = 100
GROWTH, PROCESSES = 5, 4  # the larger load that is worked out, and the server processes that share it


class Load(NamedTuple):
    evaluations_a_second: float
    server_seconds: float  # of CPU time for an evaluation
    postgres_seconds: float
    process_bytes: float  # of memory
    session_bytes: float
    worker_bytes: float


def objective(x: list[float]) -> float:
    point = np.array(x)
    return float(np.sum(100 * (point[1:] - point[:-1] ** 2) ** 2 + (1 - point[:-1]) ** 2))


def values_of(points: list[dict]) -> dict:
    return {"evaluations": [{"id": point["id"], "value": objective(point["x"])} for point in points]}


class Fleet:
    """The workers. Plain sockets, as an HTTP library would cost more than the server that is being measured."""

    def __init__(self, port: int, options: argparse.Namespace) -> None:
        self.port, self.options = port, options
        self.reports = self.refusals = 0

    async def send(self, method: str, path: str, body: dict | None = None) -> dict:
        content = orjson.dumps(body) if body else b""
        head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\nContent-Length: {len(content)}\r\n"
        while True:
            reader, writer = await asyncio.open_connection("127.0.0.1", self.port)
            with closing(writer):
                writer.write(f"{head}Content-Type: application/json\r\n\r\n".encode() + content)
                status_line, _, answer = (await reader.read()).partition(b"\r\n\r\n")
            if status_line.startswith(b"HTTP/1.1 2"):
                return orjson.loads(answer)
            if not status_line.startswith((b"HTTP/1.1 429", b"HTTP/1.1 503")):
                raise RuntimeError(f"{method} {path}: {answer.decode()}")
            self.refusals += 1
            await asyncio.sleep(1)

    async def paused_session(self, number: int) -> str:
        spec = {
            "dimension": self.options.dimension,
            "constraints": [{"type": "box", "lower": -2, "upper": 2}],
            "parameters": {"seed": number, "parallelism": self.options.workers // self.options.sessions},
        }
        path = f"/v1/sessions/{(await self.send('POST', '/v1/sessions', spec))['id']}"
        answer = await self.send("GET", f"{path}/next-points")
        for _ in range(1 + number % WARM_UP_ROUNDS):
            answer = (await self.send("POST", f"{path}/evaluations?next=true", values_of(answer["points"])))["next"]
        await self.send("PATCH", path, {"status": "paused"})
        return path

    async def work(self, number: int, path: str) -> None:
        chance, query, points = random.Random(number), f"worker=w{number}&wait=60", []
        await asyncio.sleep(number / ARRIVALS_A_SECOND)
        while True:
            if points:
                await asyncio.sleep(chance.uniform(0, 2 * self.options.evaluation_seconds))
                self.reports += 1
                receipt = await self.send("POST", f"{path}/evaluations?next=true&{query}", values_of(points))
                points = receipt["next"]["points"]
            else:
                points = (await self.send("GET", f"{path}/next-points?{query}"))["points"]


def family(process: psutil.Process) -> list[psutil.Process]:
    return [process, *process.children()]


def cpu_seconds(process: psutil.Process) -> float:
    return sum(sum(member.cpu_times()[:4]) for member in family(process))


async def measure(server: ServerProcess, database: psycopg.Connection, options: argparse.Namespace) -> Load:
    fleet, process = Fleet(int(server.url.rpartition(":")[2]), options), psutil.Process(server.process.pid)
    postgres = psutil.Process(database.info.backend_pid).parent()

    def memory(when: str) -> int:
        own, *solvers = (member.memory_info().rss for member in family(process))
        in_solvers = f"{sum(solvers) / MEGABYTE:.0f} MB in {len(solvers)} solver processes"
        print(f"Memory {when}: {own / MEGABYTE:.0f} MB, and {in_solvers}", flush=True)
        return own

    idle = memory("at the start")
    paths = []
    for first in range(0, options.sessions, SET_UP_AT_ONCE):
        paths += await asyncio.gather(*map(fleet.paused_session, range(options.sessions)[first:][:SET_UP_AT_ONCE]))
    with_sessions = memory(f"with {options.sessions:,} sessions")

    async with asyncio.TaskGroup() as group:
        workers = [group.create_task(fleet.work(each, paths[each % len(paths)])) for each in range(options.workers)]
        await asyncio.sleep(options.workers / ARRIVALS_A_SECOND + 2)
        while process.num_fds() < 0.99 * options.workers:  # a few are always between two waits
            await asyncio.sleep(1)
        with_workers = memory(f"with {options.workers:,} waiting workers too")
        for path in paths:
            await fleet.send("PATCH", path, {"status": "running"})
        await asyncio.sleep(options.seconds / 4)

        before, reports, began = (cpu_seconds(process), cpu_seconds(postgres)), fleet.reports, time.monotonic()
        await asyncio.sleep(options.seconds)
        reports, seconds = fleet.reports - reports, time.monotonic() - began
        spent = (np.array([cpu_seconds(process), cpu_seconds(postgres)]) - before) / reports
        memory("at the end")
        print(f"Answers of 429 or 503: {fleet.refusals}\n")
        for worker in workers:
            worker.cancel()
    added = (with_sessions - idle) / options.sessions, (with_workers - with_sessions) / options.workers
    return Load(reports / seconds, *spent, idle, *added)


def stored_bytes(database: psycopg.Connection) -> tuple[float, float]:
    """For an evaluation, and for a session."""

    def size(*tables: str) -> int:
        return sum(database.execute("SELECT pg_total_relation_size(%s)", [name]).fetchone()[0] for name in tables)

    sessions, evaluations = database.execute("SELECT count(*), sum(evaluations) FROM sessions").fetchone()
    of_evaluations = size("evaluations", "rounds", "iterations")
    return of_evaluations / float(evaluations), size("sessions", "specs", "state_arrays", "leases") / sessions


def sizing(load: Load, stored: tuple[float, float], options: argparse.Namespace) -> str:
    """What was measured, and what follows from it for a larger load."""
    sessions, workers, rate = (GROWTH * each for each in (options.sessions, options.workers, load.evaluations_a_second))
    memory = PROCESSES * (load.process_bytes + sessions * load.session_bytes) + workers * load.worker_bytes
    budget, (evaluation_bytes, session_bytes) = 100 * (options.dimension + 1), stored

    def cpu(name: str, seconds: float) -> tuple[str, str, str]:
        return f"{name}'s CPU", f"{rounded(1000 * seconds)} ms an evaluation", f"{rate * seconds:.1f} cores"

    rows = [
        ("Evaluations a second", f"{load.evaluations_a_second:.0f}", f"{rate:.0f}"),
        cpu("The server", load.server_seconds),
        cpu("PostgreSQL", load.postgres_seconds),
        (
            "The server's memory",
            f"{load.process_bytes / MEGABYTE:.0f} MB a process, {load.session_bytes / 1000:.0f} kB a session,"
            f" {load.worker_bytes / 1000:.0f} kB a waiting worker",
            f"{memory / 1e9:.1f} GB in {PROCESSES} processes, if each caches every session",
        ),
        (
            "Disk",
            f"{evaluation_bytes:,.0f} bytes an evaluation, {session_bytes / 1000:,.0f} kB a session",
            f"{sessions * (budget * evaluation_bytes + session_bytes) / 1e9:.1f} GB, at {budget:,} evaluations each",
        ),
    ]
    return table(("", "measured", f"{sessions:,} sessions and {workers:,} workers"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.capacity", description=__doc__)
    parser.add_argument("--sessions", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2000, help="in all")
    parser.add_argument("--dimension", type=int, default=100)
    parser.add_argument("--evaluation-seconds", type=float, default=60, help="the mean length of an evaluation")
    parser.add_argument("--seconds", type=float, default=60, help="how long to measure")
    options = parse(parser, fixed=["sessions", "workers", "dimension", "evaluation_seconds", "seconds"])
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        url = postgres.new_database()
        server = ServerProcess(url, Path(folder) / "server.log")
        try:
            with psycopg.connect(url, autocommit=True) as database:
                load = asyncio.run(measure(server.start(), database, options))
                publish("capacity", sizing(load, stored_bytes(database), options), options.write)
        finally:
            server.kill()


if __name__ == "__main__":
    main()
