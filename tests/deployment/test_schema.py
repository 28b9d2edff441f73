"""Schemathesis makes requests from the OpenAPI schema, valid and not, and holds each answer against it."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from schemathesis import openapi

from tests.deployment.support import is_sqlite
from tests.service.support import bowl, ok, serving

HERE = Path(__file__).parent
CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
    "unsupported_method",
]


def lived_in(api):
    """A session that has something to show in every field of every answer."""
    run = api.with_open_round(name="lived in", variable_names=list("abcdef"))
    run.drive(bowl, rounds=4)
    failing, *_ = run.ask(worker="w", count=2)["points"]
    run.tell([{"id": failing["id"], "value": None, "error": "no mesh", "metadata": {"job": 7}}])
    run.tell([{"x": [2] * 6, "value": 3}])
    ok(run.withdraw(2), 204)
    return run


def schemathesis(api, folder, *options):
    env = os.environ | {name: lived_in(api).id for name in ("SESSION", "SESSION_TO_CHANGE", "SESSION_TO_DELETE")}
    env |= {"NO_PROXY": "127.0.0.1", "SCHEMATHESIS_HOOKS": str(HERE / "schemathesis_hooks.py")}
    command = [sys.executable, "-m", "schemathesis.cli", "--config-file", HERE / "schemathesis.toml", "run"]
    command += [f"{api.url}/openapi.json", "--checks", ",".join(CHECKS), "--suppress-health-check", "all", *options]
    return subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)


@pytest.mark.timeout(600)
def test_no_request_gets_a_500_or_an_answer_outside_the_schema(database_url, tmp_path, caplog):
    # The slow sweep of boundary values goes to the database that is stricter about numbers and text.
    phases = "fuzzing,stateful" if is_sqlite(database_url) else "examples,coverage,fuzzing"
    with serving(database_url, max_dimension=1000) as api:
        result = schemathesis(api, tmp_path, "--phases", phases)
        assert result.returncode == 0, result.stdout + result.stderr
        assert max(session["own_evaluations"] for session in api.get("/v1/sessions?name=lived").json()["items"]) > 1
    assert "The method failed" not in caplog.text  # the server survives that, but it is a fault all the same


def test_the_schema_has_what_a_generator_of_clients_needs(sqlite_url):
    with serving(sqlite_url) as api:
        document = ok(api.get("/openapi.json"))
    openapi.from_dict(document).validate()
    operations = [operation for path in document["paths"].values() for operation in path.values()]
    names = [operation["operationId"] for operation in operations]
    assert len(set(names)) == len(names)
    assert all(re.fullmatch(r"[a-z]+(_[a-z]+){1,2}", name) for name in names)
    for operation in operations:
        for message in [operation.get("requestBody", {}), *operation["responses"].values()]:
            for media_type, content in message.get("content", {}).items():
                assert "$ref" in content["schema"] or not media_type.endswith("json"), operation["operationId"]
