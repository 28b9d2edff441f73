"""A temporary server of the machine's own PostgreSQL, for tests and benchmarks."""

import os
import re
import secrets
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import psutil
import psycopg

OLDEST = 15  # an older pg_restore cannot read the stored dumps
START_SECONDS = 120
PORT = 5432  # only names the socket; it is given so that no PGPORT of the developer's applies
MISSING = (
    f"needs PostgreSQL {OLDEST} or later: `sudo apt-get install postgresql` on Debian,"
    " or put the folder with its `initdb` and `postgres` on the PATH"
)


@cache
def postgres_programs():
    """The folder with the server's programs; None if the machine has none that is new enough."""
    # Debian keeps them off the PATH, in a folder for each version.
    for found in filter(None, (shutil.which("postgres"), *Path("/usr/lib/postgresql").glob("*/bin/postgres"))):
        version = subprocess.run([found, "--version"], capture_output=True, text=True, check=True).stdout
        if int(re.search(r"\d+", version)[0]) >= OLDEST:
            return Path(found).resolve().parent
    return None


class Postgres:
    """It lives in a temporary folder, and is reached only by a Unix socket there."""

    def __init__(self, *settings):
        """Each setting is `name=value`."""
        self._options = [word for setting in settings for word in ("-c", setting)]
        if postgres_programs() is None:
            raise RuntimeError(f"This {MISSING}.")
        self._folder = Path(tempfile.mkdtemp(prefix="clarsta-pg-"))
        self._data, self._log = self._folder / "data", self._folder / "log"
        self._user = "nobody" if os.geteuid() == 0 else None  # PostgreSQL refuses to run as root
        if self._user:
            shutil.chown(self._folder, self._user)
        if self._launch("initdb", "--username=postgres", "--auth=trust", "-E", "UTF8", "--no-locale", "-N").wait():
            raise RuntimeError(f"initdb failed:\n{self._log.read_text()}")
        self.start()

    def execute(self, statement):
        with psycopg.connect(self._url("postgres"), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, encoding="UTF8"):
        """The URL of an empty database."""
        name = f"test_{secrets.token_hex(6)}"
        self.execute(f"CREATE DATABASE {name} ENCODING '{encoding}' TEMPLATE template0")
        return self._url(name)

    def require_password(self, user):
        (self._data / "pg_hba.conf").write_text(f"local all {user} scram-sha-256\nlocal all all trust\n")
        self.execute("SELECT pg_reload_conf()")

    def start(self):
        self._process = self._launch("postgres", "-h", "", "-k", self._folder, "-p", str(PORT), *self._options)
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and self._process.poll() is None:
            try:
                return self.execute("SELECT")
            except psycopg.OperationalError:
                time.sleep(0.02)
        raise RuntimeError(f"PostgreSQL did not start:\n{self._log.read_text()}")

    def stop(self):
        self._end(signal.SIGINT)

    def crash(self):
        """Ends it with no checkpoint, so that the next start must recover from the write-ahead log."""
        self._end(signal.SIGQUIT)

    @contextmanager
    def frozen(self):
        """Its processes stand still, but its sockets stay open."""
        postmaster = psutil.Process(self._process.pid)
        postmaster.suspend()
        children = postmaster.children()
        try:
            for child in children:
                child.suspend()
            yield
        finally:
            for process in (*children, postmaster):
                process.resume()

    def close(self):
        self.crash()  # an orderly stop would first write every database to the disk
        shutil.rmtree(self._folder)

    def _url(self, database):
        return f"postgresql://postgres@/{database}?host={self._folder}&port={PORT}"

    def _launch(self, program, *arguments):
        command = [postgres_programs() / program, "-D", self._data, *arguments]
        with self._log.open("a") as log:
            return subprocess.Popen(command, stdout=log, stderr=log, cwd=self._folder, user=self._user)

    def _end(self, signal_number):
        self._process.send_signal(signal_number)
        self._process.wait(START_SECONDS)
