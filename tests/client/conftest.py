import pytest

from clarsta import Client
from clarsta.server import running_server


@pytest.fixture(scope="session")
def url(tmp_path_factory):
    with running_server(f"sqlite:///{tmp_path_factory.mktemp('client') / 'clarsta.db'}") as url:
        yield url


@pytest.fixture
def client(url):
    with Client(url) as client:
        yield client


@pytest.fixture
def create(client):
    """Makes a seeded session on a box, with the given parameters."""

    def create(dimension=3, **parameters):
        return client.create(
            dimension=dimension,
            constraints=[{"type": "box", "lower": -1, "upper": 1}],
            parameters={"seed": 1, "max_evaluations": 30, **parameters},
        )

    return create


@pytest.fixture
def with_open_round(create):
    """A session whose start has a value, and which has eight points waiting."""
    session = create(dimension=8, method="classic", subspace_dimension=8, random_directions=8)
    session.tell({point.id: 100.0 for point in session.ask()})
    assert len(session.ask()) == 8
    return session
