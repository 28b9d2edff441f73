"""Packing and unpacking the stored databases, with the tools that docs/deployment.md gives for backups."""

import gzip
import json
import subprocess
from pathlib import Path

from tests.postgres import postgres_programs
from tests.servers import CLARSTA

DATABASES = Path(__file__).with_name("databases")  # sessions with every feature of the service
PHASES = Path(__file__).with_name("phases")  # sessions, and bare states, in every phase of the optimizer
SURFACES = Path(__file__).with_name("surfaces")  # what each release offered, as `surface.py` lists it


class Archive:
    """One release's database of one kind, with notes on what its server answered."""

    def __init__(self, folder, database_url):
        self._url = database_url
        self._is_sqlite = database_url.startswith("sqlite:")
        self._database = folder / ("sqlite.db.gz" if self._is_sqlite else "postgresql.dump")
        self._notes = folder / ("sqlite.json.gz" if self._is_sqlite else "postgresql.json.gz")

    def pack(self, notes):
        self._database.parent.mkdir(parents=True, exist_ok=True)
        self._notes.write_bytes(gzip.compress(json.dumps(notes, indent=1).encode(), mtime=0))
        if self._is_sqlite:
            copy = self._sqlite_file().with_suffix(".copy")
            subprocess.run([*CLARSTA, "backup", copy, "--database", self._url], check=True, capture_output=True)
            self._database.write_bytes(gzip.compress(copy.read_bytes(), mtime=0))
        else:
            _run_postgresql("pg_dump", "--format=custom", f"--file={self._database}", self._url)

    def unpack(self):
        """Fills the empty database, and gives the notes."""
        if self._is_sqlite:
            self._sqlite_file().write_bytes(gzip.decompress(self._database.read_bytes()))
        else:
            _run_postgresql("pg_restore", "--no-owner", "--single-transaction", f"--dbname={self._url}", self._database)
        return json.loads(gzip.decompress(self._notes.read_bytes()))

    def _sqlite_file(self):
        return Path(self._url.removeprefix("sqlite:///"))


def releases():
    return sorted(folder.name for folder in DATABASES.iterdir())


def as_far_as(old, new):
    """`new` without the fields that a later release has added."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {name: as_far_as(old[name], value) for name, value in new.items() if name in old}
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [as_far_as(*pair) for pair in zip(old, new, strict=True)]
    return new


def _run_postgresql(program, *arguments):
    subprocess.run([postgres_programs() / program, *arguments], check=True)
