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

import numpy as np
import orjson
import psutil
import psycopg

from tests.postgres import Postgres
from tests.servers import ServerProcess

MEGABYTE = 10**6
WARM_UP_ROUNDS = 4  # session k first runs 1 + k % 4 rounds, so that not all are in the same phase
SET_UP_AT_ONCE = 4
ARRIVALS_A_SECOND = 100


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


async def measure(server: ServerProcess, database: psycopg.Connection, options: argparse.Namespace) -> None:
    fleet, process = Fleet(int(server.url.rpartition(":")[2]), options), psutil.Process(server.process.pid)
    postgres = psutil.Process(database.info.backend_pid).parent()

    def show_memory(when: str) -> None:
        own, *solvers = (member.memory_info().rss / MEGABYTE for member in family(process))
        print(f"Memory {when}: {own:.0f} MB, and {sum(solvers):.0f} MB in {len(solvers)} solver processes", flush=True)

    show_memory("at the start")
    paths = []
    for first in range(0, options.sessions, SET_UP_AT_ONCE):
        paths += await asyncio.gather(*map(fleet.paused_session, range(options.sessions)[first:][:SET_UP_AT_ONCE]))
    show_memory(f"with {options.sessions:,} sessions")

    async with asyncio.TaskGroup() as group:
        workers = [group.create_task(fleet.work(each, paths[each % len(paths)])) for each in range(options.workers)]
        await asyncio.sleep(options.workers / ARRIVALS_A_SECOND + 2)
        while process.num_fds() < 0.99 * options.workers:  # a few are always between two waits
            await asyncio.sleep(1)
        show_memory(f"with {options.workers:,} waiting workers too")
        for path in paths:
            await fleet.send("PATCH", path, {"status": "running"})
        await asyncio.sleep(options.seconds / 4)

        before, reports, began = (cpu_seconds(process), cpu_seconds(postgres)), fleet.reports, time.monotonic()
        await asyncio.sleep(options.seconds)
        reports, seconds = fleet.reports - reports, time.monotonic() - began
        print(f"Evaluations a second: {reports / seconds:.0f}. Answers of 429 or 503: {fleet.refusals}")
        for name, measured, earlier in zip(("the server", "PostgreSQL"), (process, postgres), before, strict=True):
            print(f"CPU time an evaluation in {name}: {1000 * (cpu_seconds(measured) - earlier) / reports:.1f} ms")
        show_memory("at the end")
        for worker in workers:
            worker.cancel()


def show_storage(database: psycopg.Connection) -> None:
    def size(*tables: str) -> int:
        return sum(database.execute("SELECT pg_total_relation_size(%s)", [table]).fetchone()[0] for table in tables)

    sessions, evaluations = database.execute("SELECT count(*), sum(evaluations) FROM sessions").fetchone()
    print(f"Storage an evaluation: {size('evaluations', 'rounds', 'iterations') / evaluations:,.0f} bytes")
    print(f"Storage a session: {size('sessions', 'specs', 'state_arrays', 'leases') / sessions / 1000:,.0f} kB")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.capacity", description=__doc__)
    parser.add_argument("--sessions", type=int, default=200)
    parser.add_argument("--workers", type=int, default=2000, help="in all")
    parser.add_argument("--dimension", type=int, default=100)
    parser.add_argument("--evaluation-seconds", type=float, default=60, help="the mean length of an evaluation")
    parser.add_argument("--seconds", type=float, default=60, help="how long to measure")
    options = parser.parse_args()
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    with tempfile.TemporaryDirectory() as folder, closing(Postgres()) as postgres:
        url = postgres.new_database()
        server = ServerProcess(url, Path(folder) / "server.log")
        try:
            with psycopg.connect(url, autocommit=True) as database:
                asyncio.run(measure(server.start(), database, options))
                show_storage(database)
        finally:
            server.kill()


if __name__ == "__main__":
    main()
