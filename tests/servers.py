"""Real server processes, for tests and benchmarks."""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx

CLARSTA = [sys.executable, "-c", "from clarsta.cli import main; main()"]
START_SECONDS = 120


class ServerProcess:
    """`clarsta serve` in a process group of its own. After `stop` or `kill`, `start` brings it back on its port."""

    def __init__(self, database_url, log_path, *options, env=None):
        self.log_path = Path(log_path)
        self.url = None
        self.process = None
        self._command = [*CLARSTA, "serve", "--database", database_url, *options]
        self.env = {name: value for name, value in os.environ.items() if not name.startswith("CLARSTA_")} | (env or {})

    @property
    def log(self):
        """All that it has printed since it was last started."""
        return self.log_path.read_text()

    def launch(self):
        port = self.url.rpartition(":")[2] if self.url else "0"
        with self.log_path.open("w") as log:
            self.process = subprocess.Popen(
                [*self._command, "--port", port], stdout=log, stderr=log, env=self.env, start_new_session=True
            )
        return self

    def wait_until_ready(self):
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and self.process.poll() is None:
            if found := re.search(r"serving at http://\S+:(\d+) ", self.log):
                self.url = f"http://127.0.0.1:{found[1]}"
                with suppress(httpx.TransportError):
                    if httpx.get(f"{self.url}/healthz", trust_env=False, timeout=START_SECONDS).is_success:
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
            self.process.wait()
