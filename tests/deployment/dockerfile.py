"""Reads the Dockerfile, and carries its instructions out in a folder, with no Docker engine."""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def stages():
    """For each stage, its instructions as (keyword, the rest)."""
    found = []
    for line in (ROOT / "docker" / "Dockerfile").read_text().replace("\\\n", " ").splitlines():
        if line and not line.startswith("#"):
            keyword, rest = line.split(maxsplit=1)
            if keyword == "FROM":
                found.append([])
            found[-1].append((keyword, rest))
    return found


class Image:
    """This Python stands in for the base image's, this user for the image's, and `folder` for its root."""

    def __init__(self, folder):
        self.folder = folder
        self.settings = {}
        self.env = {"PATH": f"{Path(sys.executable).parent}:{os.defpath}", "LANG": "C.UTF-8"}
        for stage in stages():
            self.workdir = folder
            for keyword, rest in stage:
                self._carry_out(keyword, re.sub(r"/(src|opt|data)\b", lambda path: f"{folder}{path[0]}", rest))

    @property
    def command(self):
        return json.loads(self.settings["CMD"])

    @property
    def health_check(self):
        return json.loads(self.settings["HEALTHCHECK"].partition("CMD")[2])

    def _carry_out(self, keyword, rest):
        match keyword, shlex.split(rest):
            case "WORKDIR", [path]:
                self.workdir = Path(path)
                self.workdir.mkdir(exist_ok=True)
            case "COPY", ["--from=build", source, target]:
                assert source == target and Path(source).exists()
                shutil.rmtree(self.folder / "src")  # nothing else of that stage is in the image
            case "COPY", [*sources, target]:
                for source in sources:
                    (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, self.workdir / target)
            case "RUN", _:
                script = rest.replace("-o 10001 -g 10001", f"-o {os.getuid()} -g {os.getgid()}")
                # This machine's settings for pip apply. Compiling and downloading anew would only take time.
                env = os.environ | self.env | {"PIP_NO_COMPILE": "1", "PIP_QUIET": "1", "PYTHONPATH": ""}
                subprocess.run(script.replace("--no-cache-dir", ""), shell=True, check=True, cwd=self.workdir, env=env)
            case "ENV", pairs:
                self.env |= dict(pair.replace("$PATH", self.env["PATH"]).split("=", 1) for pair in pairs)
            case _:
                self.settings[keyword] = rest
