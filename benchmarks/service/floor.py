"""The floor: a bare FastAPI route that commits one SQLite row. Run as `python -m benchmarks.service.floor FILE`."""

import socket
import sqlite3
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel


class Row(BaseModel):
    id: int
    value: float


def main(path: str) -> None:
    database = sqlite3.connect(path, check_same_thread=False)
    database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE rows (id, value)")
    app = FastAPI()

    @app.post("/")
    def add(row: Row) -> Row:
        with database:
            database.execute("INSERT INTO rows VALUES (?, ?)", (row.id, row.value))
        return row

    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    print(listener.getsockname()[1], flush=True)
    uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_keep_alive=3600)).run([listener])


if __name__ == "__main__":
    main(sys.argv[1])
