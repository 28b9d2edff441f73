"""Databases and servers for every part of the suite."""

import os

import pytest

from tests.servers import Postgres, ServerProcess


@pytest.fixture(scope="session", autouse=True)
def own_environment(tmp_path_factory):
    """Keeps the tests off the developer's own settings and default database."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("CLARSTA_")]:
            patch.delenv(name)
        patch.setenv("XDG_DATA_HOME", str(tmp_path_factory.mktemp("data")))
        yield


@pytest.fixture(scope="session")
def postgres():
    """One for each test process. A test that stops PostgreSQL should make a `Postgres` of its own."""
    server = Postgres()
    yield server
    server.close()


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


@pytest.fixture
def start_server(tmp_path):
    """Starts real server processes, which are killed when the test ends."""
    servers = []

    def start(database_url, *options, env=None, wait=True):
        servers.append(ServerProcess(database_url, tmp_path / f"server-{len(servers)}.log", *options, env=env))
        return servers[-1].start() if wait else servers[-1].launch()

    yield start
    for server in servers:
        server.kill()
