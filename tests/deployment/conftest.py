from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.deployment.support import Cluster


@pytest.fixture(scope="session")
def own_postgres(new_postgres):
    """A PostgreSQL that tests may stop, if they start it again."""
    with closing(new_postgres()) as postgres:
        yield postgres


@pytest.fixture(scope="session")
def sqlite_cluster(tmp_path_factory):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"))) as cluster:
        yield cluster


@pytest.fixture(scope="session")
def postgresql_cluster(tmp_path_factory, own_postgres):
    with closing(Cluster(tmp_path_factory.mktemp("cluster"), own_postgres)) as cluster:
        yield cluster


@pytest.fixture(params=["sqlite", "postgresql"])
def cluster(request):
    """Two server processes on one database. Tests share them, as they are slow to start, and may leave them stopped."""
    return request.getfixturevalue(f"{request.param}_cluster").start()


@pytest.fixture
def background():
    pool = ThreadPoolExecutor(40)
    yield pool.submit
    pool.shutdown(wait=False, cancel_futures=True)
