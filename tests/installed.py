"""An environment with the product's dependencies and none of the extras, which the installation tests share."""

import subprocess
import sys
import tomllib
import venv
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
PINNED = ("--constraint", ROOT / "constraints.txt")


def declared_version():
    return tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]


def pip(*arguments):
    subprocess.run([sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check", *arguments], check=True)


def make_environment(folder):
    """uv, where there is one, fetches the dependencies in a tenth of the time. pip then adds whatever is missing."""
    venv.create(folder, symlinks=True)
    declared = ("--requirement", ROOT / "pyproject.toml", *PINNED)
    with suppress(FileNotFoundError):
        subprocess.run([Path(sys.executable).with_name("uv"), "pip", "install", "-q", "--python", folder, *declared])
    return folder
