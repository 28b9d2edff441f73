"""The examples in `--help`, in the OpenAPI schema and in the client's docstrings are ones that work."""

import re
import shlex
import textwrap
import tomllib

import httpx
import pytest
from typer.main import get_command
from typer.testing import CliRunner

from clarsta import Client
from clarsta.cli import app
from tests.servers import NO_TLS


def commands(command, *words):
    yield words, command
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, *words, name)


COMMANDS = dict(commands(get_command(app)))


def help_of(*words):
    return CliRunner().invoke(app, [*words, "--help"], terminal_width=78).stdout


@pytest.fixture
def http(url):
    with httpx.Client(base_url=url, trust_env=False, verify=NO_TLS) as http:
        yield http


@pytest.fixture
def examples(http):
    paths = http.get("/openapi.json").json()["paths"]

    def examples(method, path, media_type="application/json"):
        named = paths[f"/v1/sessions{path}"][method]["requestBody"]["content"][media_type]["examples"]
        return {name: example["value"] for name, example in named.items()}

    return examples


def test_every_help_fits_80_columns_and_cuts_no_summary_short():
    lines = [line for words in COMMANDS for line in help_of(*words).splitlines()]
    assert [line for line in lines if len(line) > 80 or re.search(r"[a-z]\.\.\.$", line)] == []


def test_the_examples_in_the_help_name_real_commands_and_options():
    text = "".join(help_of(*words) for words in COMMANDS).replace("\\\n", "")
    lines = re.findall(r"^    (?:.*\$\()?clarsta (.*?)(?:\)| -- .*| \| .*)?$", text, re.MULTILINE)
    assert len(lines) > 20
    for words in map(shlex.split, lines):
        command = COMMANDS.get(tuple(words[:2])) or COMMANDS[words[0],]
        options = {option for parameter in command.params for option in parameter.opts}
        assert not hasattr(command, "commands") and {word for word in words if word.startswith("-")} <= options, words


def test_the_spec_in_the_help_is_accepted_with_each_of_its_further_fields(client):
    spec, further = map(tomllib.loads, re.search(r"(?s)A spec:(.*)It may.*?:(.*)Examples:", help_of("run")).groups())
    assert {"constraints", "outputs", "fit", "parameters"} <= set(further)
    for name, field in further.items():
        assert client.create(spec | {name: field}).info().variable_names == ["rate", "heat", "turns"]


def test_the_example_in_the_clients_docstring_makes_a_session(client):
    call = re.search(r"(?s) +client\.create\(.*\n +\)", Client.create.__doc__)[0]
    session = eval(textwrap.dedent(call), {"client": client})
    assert (session.fit_size, session.output_names, session.is_asynchronous) == (3, ["stress"], True)


def test_the_schemas_examples_make_sessions_and_answer_their_first_points(http, examples):
    sessions = {}
    for name, spec in examples("post", "").items():
        sessions[name] = http.post("/v1/sessions", json=spec).raise_for_status().headers["Location"]
        assert http.get(f"{sessions[name]}/next-points").json()["points"][0]["id"] == 1

    reports = {name: {"json": body} for name, body in examples("post", "/{session_id}/evaluations").items()}
    for name, table in examples("post", "/{session_id}/evaluations", "text/csv").items():
        reports[name] = {"content": table, "headers": {"Content-Type": "text/csv"}}
    receipts = {name: http.post(f"{sessions[name]}/evaluations", **sent).json() for name, sent in reports.items()}
    told = {name: (r["accepted"], len(r.get("own_ids", ())), r["best_value"]) for name, r in receipts.items()}
    assert told == {
        "value": (1, 0, 4.25),
        "variables": (2, 1, 0.82),
        "fit": (1, 0, pytest.approx(6)),
        "outputs": (1, 0, 0.31),
        "table": (3, 2, 63.9),
    }

    for changes in examples("patch", "/{session_id}").values():
        session = http.patch(sessions["value"], json=changes).raise_for_status().json()
        assert changes.items() <= (session["parameters"] | session).items()
