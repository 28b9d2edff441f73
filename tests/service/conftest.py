from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.service.support import serving


@pytest.fixture(scope="session")
def shared_database(new_database):
    return new_database()


@pytest.fixture(scope="session")
def api(shared_database):
    """A server without keys, on each kind of database. Tests share it, each with sessions of its own."""
    with serving(shared_database) as api:
        yield api


@pytest.fixture(scope="session")
def replica(shared_database):
    """A second server on the same database."""
    with serving(shared_database) as api:
        yield api


@pytest.fixture
def background():
    with ThreadPoolExecutor(16) as pool:
        yield pool.submit
