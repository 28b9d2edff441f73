"""Real server processes, for tests and benchmarks."""

import inspect
import multiprocessing
import os
import re
import signal
import ssl
import subprocess
import sys
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx

CLARSTA = [sys.executable, "-c", "from clarsta.cli import main; main()"]
START_SECONDS = 120
NO_TLS = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # never used, but loading the default one takes each client a while


def remember_class_sources():
    """For each new server, pydantic looks up its models' docstrings, and Python parses a whole file to find each."""
    look_up, remembered = inspect.getsourcelines, cache(inspect.getsourcelines)
    inspect.getsourcelines = lambda thing: remembered(thing) if inspect.isclass(thing) else look_up(thing)


class ServerProcess:
    """`clarsta serve` in a process group of its own. After `stop` or `kill`, `start` brings it back on its port."""

    def __init__(self, database_url, log_path, *options, env=None):
        self.log_path = Path(log_path)
        self.url = None
        self.process = None
        self._arguments = ["serve", "--database", database_url, *options]
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("CLARSTA_")} | (env or {})

    @property
    def log(self):
        """All that it has printed since it was last started."""
        return self.log_path.read_text()

    def launch(self):
        port = self.url.rpartition(":")[2] if self.url else "0"
        with self.log_path.open("w") as log:
            self.process = self._spawn([*self._arguments, "--port", port], log)
        return self

    def _spawn(self, arguments, log):
        return subprocess.Popen([*CLARSTA, *arguments], stdout=log, stderr=log, env=self.env, start_new_session=True)

    def wait_until_ready(self):
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and self.process.poll() is None:
            if found := re.search(r"serving at http://\S+:(\d+) ", self.log):
                self.url = f"http://127.0.0.1:{found[1]}"
                with suppress(httpx.TransportError):
                    if httpx.get(
                        f"{self.url}/healthz", trust_env=False, verify=NO_TLS, timeout=START_SECONDS
                    ).is_success:
                        return self
            time.sleep(0.05)
        raise RuntimeError(f"The server did not start:\n{self.log}")

    def start(self):
        return self.launch().wait_until_ready()

    def stop(self):
        """Sends SIGTERM, and gives the exit status."""
        self.process.terminate()
        return self.process.wait(START_SECONDS)

    def kill(self):
        """As `kill -9`, to all its processes."""
        if self.process and self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.kill()  # a fork may have no group yet
            self.process.wait()


class ForkedServer(ServerProcess):
    """Forked from a process that has done the imports, which are nine tenths of a start."""

    def _spawn(self, arguments, log):
        return _Fork(arguments, log.name, self.env)


class _Fork:
    """The command in a process of its own, with as much of `Popen` as the tests use."""

    def __init__(self, arguments, log_path, env):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["clarsta.cli", "clarsta.server", "psycopg"])
        is_daemon = "--workers" not in arguments  # a daemon may have no children
        self._process = context.Process(target=_run_command, args=(arguments, log_path, env), daemon=is_daemon)
        self._process.start()
        self.pid, self.terminate, self.kill = self._process.pid, self._process.terminate, self._process.kill

    def send_signal(self, number):
        os.kill(self.pid, number)

    def poll(self):
        return self._process.exitcode

    returncode = property(poll)

    def wait(self, seconds=None):
        self._process.join(seconds)
        assert self.returncode is not None, "the server is still running"
        return self.returncode


def _run_command(arguments, log_path, env):
    from clarsta.cli import main

    remember_class_sources()
    os.setsid()
    sys.stdin = None  # multiprocessing has moved it to a descriptor that uvicorn could not pass on
    signal.signal(signal.SIGHUP, signal.SIG_DFL)  # the tests may run under nohup
    log = os.open(log_path, os.O_WRONLY)
    for stream in (1, 2):
        os.dup2(log, stream)
    os.environ.clear()
    os.environ.update(env)
    time.tzset()
    sys.argv[1:] = arguments
    main()
