"""The client against the refusals of a server of 1.0.0, as it words them."""

import httpx
import pytest

from clarsta import ApiError
from tests.client.conftest import client, create, url  # noqa: F401 (fixtures)

NOT_JSON = "The body must be JSON, and say so. With curl, add: -H 'Content-Type: application/json'"
UNKNOWN = "is not a known query parameter; did you mean 'lease'?"


@pytest.mark.parametrize(
    ("call", "problem"),
    [
        (lambda session: session.tell_table(b"a,value\n1,2\n"), {"status": 400, "detail": NOT_JSON}),
        (
            lambda session: session.tell_table(b"a,value\n1,2\n", earlier=True),
            {"status": 422, "detail": f"earlier: {UNKNOWN}", "errors": [{"pointer": "/earlier", "detail": UNKNOWN}]},
        ),
        (
            lambda session: list(session.optima()),
            {"status": 404, "detail": "There is no such route. /docs lists them all."},
        ),
    ],
    ids=["table", "earlier results", "optima"],
)
def test_what_it_lacks_is_put_down_to_its_age(create, monkeypatch, call, problem):  # noqa: F811
    session = create()
    monkeypatch.setattr(httpx.Client, "send", lambda *_, **__: httpx.Response(problem["status"], json=problem))
    with pytest.raises(ApiError, match="older than this client") as refusal:
        call(session)
    assert refusal.value.status == problem["status"]
