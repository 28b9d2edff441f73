import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from clarsta.sessions import jobs, stepping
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


@pytest.fixture
def light_steps(monkeypatch):
    """Steps stay in this process, where a test can get at them."""
    monkeypatch.setattr(stepping, "HEAVY_SECONDS", 1e9)


@pytest.fixture
def slow_step(monkeypatch):
    """Holds up the next step: the first event is set when it has begun, and the second lets it go on."""
    begun, go_on, run = threading.Event(), threading.Event(), jobs.Step.run

    def held(step, *arguments):
        if not begun.is_set():
            begun.set()
            go_on.wait(120)
        return run(step, *arguments)

    monkeypatch.setattr(jobs.Step, "run", held)
    yield begun, go_on
    go_on.set()
