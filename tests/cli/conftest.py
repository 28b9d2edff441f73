import subprocess

import pytest
from typer.testing import CliRunner

from clarsta.cli import app
from tests.client.conftest import client, create, url, with_open_round  # noqa: F401 (fixtures)
from tests.servers import CLARSTA


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))


@pytest.fixture
def clarsta():
    """Runs the command in this process, which spares its start-up, and checks its exit status."""

    def invoke(*arguments, status=0, **options):
        result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False, **options)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def launch():
    """Starts the command as a process of its own, which is killed when the test ends."""
    processes = []

    def launch(*arguments):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen([*CLARSTA, *arguments], **pipes))
        return processes[-1]

    yield launch
    for process in processes:
        with process:
            process.kill()
