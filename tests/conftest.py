"""Databases and servers for every part of the suite."""

import gc
import os
from collections import Counter
from contextlib import ExitStack, closing
from functools import partial

import pytest

from tests import nginx
from tests.installed import make_environment
from tests.postgres import MISSING, Postgres, postgres_programs
from tests.servers import ForkedServer, ServerProcess, remember_class_sources


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail if a test is skipped, as for a missing program")


def pytest_configure():
    gc.set_threshold(50_000)  # as in the command: the imported libraries are large, and hold no garbage
    remember_class_sources()


def pytest_collection_finish():
    gc.freeze()


def pytest_sessionfinish(session):
    if session.config.getoption("no_skips") and not session.exitstatus and _skips(session.config):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


def pytest_terminal_summary(terminalreporter, config):
    """A line for each reason. pytest's own summary would give one for each test."""
    if skips := _skips(config):
        forbidden = config.getoption("no_skips")
        terminalreporter.section("skipped, which --no-skips forbids" if forbidden else "skipped", red=forbidden)
        for reason, count in Counter(report.longrepr[2].removeprefix("Skipped: ") for report in skips).items():
            terminalreporter.line(f"{count} × {reason}")


def _skips(config):
    return config.pluginmanager.get_plugin("terminalreporter").stats.get("skipped", [])


@pytest.fixture(scope="session", autouse=True)
def own_environment(tmp_path_factory):
    """Keeps the tests off the developer's own settings and default database."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CLARSTA_")]:
            patch.delenv(name)
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="session", autouse=True)
def few_solver_processes():
    """A server in this process would start one, at a second's cost, for the last few steps of a short test.

    The tests of those processes lower the threshold, and servers in processes of their own keep the real one.
    """
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("clarsta.sessions.stepping.HEAVY_SECONDS", 1.0)
        yield


@pytest.fixture(scope="session")
def new_postgres():
    """A function that starts a PostgreSQL. What uses it is skipped where the machine has none."""
    if postgres_programs() is None:
        pytest.skip(MISSING)
    # The vacuum would visit each of the tests' many databases every minute.
    return partial(Postgres, "autovacuum=off", "jit=off")


@pytest.fixture(scope="session")
def postgres(new_postgres):
    """One for each test process. A test that stops PostgreSQL should start one of its own."""
    with closing(new_postgres()) as server:
        yield server


@pytest.fixture(scope="session", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """A function that gives the URL of an empty database. What uses it runs once for each kind."""
    if request.param == "postgresql":
        return request.getfixturevalue("postgres").new_database
    return lambda: f"sqlite:///{tmp_path_factory.mktemp('database') / 'clarsta.db'}"


@pytest.fixture
def database_url(new_database):
    return new_database()


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path / 'clarsta.db'}"


@pytest.fixture(scope="session")
def environment(tmp_path_factory):
    return make_environment(tmp_path_factory.mktemp("environment"))


@pytest.fixture
def start_nginx(tmp_path_factory):
    """A function that starts nginx as the docs set it up. What uses it is skipped where the machine has none."""
    if nginx.program() is None:
        pytest.skip(nginx.MISSING)
    with ExitStack() as started:
        yield lambda *arguments: started.enter_context(nginx.running(tmp_path_factory.mktemp("nginx"), *arguments))


@pytest.fixture
def start_server(tmp_path):
    """Starts real server processes, which are killed when the test ends."""
    servers = []

    def start(database_url, *options, env=None, wait=True, forked=True):
        kind = ForkedServer if forked else ServerProcess
        servers.append(kind(database_url, tmp_path / f"server-{len(servers)}.log", *options, env=env))
        return servers[-1].start() if wait else servers[-1].launch()

    yield start
    for server in servers:
        server.kill()
