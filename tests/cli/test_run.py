import json
import shlex
import signal
from pathlib import Path

import pytest

from clarsta import ApiError, Client
from clarsta.cli.program import Program
from clarsta.cli.target import Target
from clarsta_core import Optimizer
from tests.cli.support import is_running, wait_until

BOWL = 'printf "%.17g", ($1 - 0.3) ^ 2 + ($2 - 0.6) ^ 4'
AWK = ["awk", f"{{ {BOWL} }}"]
# While the file "hold" exists, an evaluation notes its process id in "held" and does not end.
HOLDABLE = [
    "sh",
    "-c",
    f"if [ -e hold ]; then echo $$ >> held; while [ -e hold ]; do sleep 0.05; done; fi; {shlex.join(AWK)}",
]


def spec(**parameters):
    lines = [
        'dimension = 2\nvariable_names = ["rate", "[bold]size"]',
        'constraints = [{ type = "box", lower = [0, -inf], upper = 1 }]\n[parameters]',
        *(f"{name} = {value}" for name, value in {"seed": 1, "max_evaluations": 12, **parameters}.items()),
    ]
    Path("spec.toml").write_text("\n".join(lines))
    return "spec.toml"


def held():
    return [int(pid) for pid in Path("held").read_text().split()] if Path("held").exists() else []


def newest(client):
    return client.attach(next(client.sessions())["id"])


def test_the_sessions_warnings_are_shown_once_whenever_they_arise(clarsta, monkeypatch):
    path = Path(spec())
    path.write_text("x0 = [5, 5]\n" + path.read_text())
    monkeypatch.setattr(Optimizer, "tell", lambda *_: 1 / 0)
    said = " ".join(clarsta("run", path, "--", *AWK).stderr.split())
    assert said.count("x0") == said.count("stopped by an internal error") == 1


def test_a_run_needs_no_server_and_ends_with_the_best_point_by_name(clarsta):
    lines = clarsta("run", spec(max_evaluations=60), "--", *AWK).stdout.splitlines()
    best = {name.strip(): float(value) for name, value in (line.split("=") for line in lines[2:])}
    assert best == pytest.approx({"rate": 0.3, "[bold]size": 0.6}, abs=0.05)
    [summary] = json.loads(clarsta("sessions", "list", "--json").stdout)
    assert lines[1] == f"Best value: {summary['best_value']!r}"


def test_json_output_is_the_session_with_its_variables_by_name(clarsta, url):
    session = json.loads(clarsta("run", spec(), "--url", url, "--json", "--", "echo", "{rate}").stdout)
    assert session["best"]["variables"]["rate"] == session["best"]["x"][0] == session["best"]["value"]


@pytest.mark.parametrize(("parameters", "parallelism"), [({}, 3), ({"parallelism": 2}, 2)])
def test_jobs_sets_parallelism_unless_the_spec_does(clarsta, url, parameters, parallelism):
    result = clarsta("run", spec(**parameters), "--url", url, "--jobs", 3, "--json", "--", *AWK)
    assert json.loads(result.stdout)["parameters"]["parallelism"] == parallelism


@pytest.mark.parametrize(
    ("jobs", "parameters", "asynchronous"),
    [
        (2, {}, True),
        (1, {}, False),
        (1, {"asynchronous": True}, True),
        (2, {"asynchronous": False}, False),
        (2, {"seed": 0}, False),
        (2, {"method": "classic"}, False),
    ],
)
def test_several_jobs_are_asynchronous_unless_the_spec_stands_in_the_way(clarsta, url, jobs, parameters, asynchronous):
    text = json.dumps({"dimension": 2, "parameters": {"max_evaluations": 3, **parameters}})
    session = json.loads(clarsta("run", "-", "--url", url, "--jobs", jobs, "--json", "--", *AWK, input=text).stdout)
    assert (session["parameters"]["asynchronous"], session["evaluations"]) == (asynchronous, 3)


def test_several_jobs_work_with_a_server_that_does_not_know_asynchronous(clarsta, url, monkeypatch):
    def create(client, body, usual=Client.create):
        if "asynchronous" in body["parameters"]:
            raise ApiError(422, "refused", [("/parameters/asynchronous", "is not a known field")])
        return usual(client, body)

    monkeypatch.setattr(Client, "create", create)
    text = '{"dimension": 2, "parameters": {"max_evaluations": 3}}'
    assert "Evaluations: 3." in clarsta("run", "-", "--url", url, "--jobs", 2, "--", *AWK, input=text).stdout


def test_a_local_database_with_keys_needs_none_but_honours_one(clarsta, sqlite_url):
    key = clarsta("keys", "create", "ada", "--database", sqlite_url).stdout.strip()
    for env in ({}, {"CLARSTA_KEY": key}):
        result = clarsta("run", spec(max_evaluations=2), "--database", sqlite_url, "--", *AWK, env=env)
        assert ("will not show this session" in result.stderr) == (not env)
    listing = ("sessions", "list", "--json", "--database", sqlite_url)
    assert len(json.loads(clarsta(*listing).stdout)) == 2
    assert len(json.loads(clarsta(*listing, env={"CLARSTA_KEY": key}).stdout)) == 1
    assert "CLARSTA_KEY" in clarsta(*listing, env={"CLARSTA_KEY": "wrong"}, status=1).stderr


def test_a_refused_spec_names_the_file_and_the_field(clarsta, url):
    Path("s.json").write_text('{"dimension": 2, "constraints": [{"type": "box", "lower": [0, 0, 0]}]}')
    message = clarsta("run", "s.json", "--url", url, "--", *AWK, status=1).stderr
    assert "s.json was refused.\n  constraints[0].lower: has 3 numbers" in message


@pytest.mark.parametrize(
    ("tables", "hint"),
    [
        ('[constraints]\ntype = "box"', "double brackets"),
        ('[[constraints]]\ntype = "box"\nx0 = [1, 1]', "move this one above"),
        ('[parameters]\ndirection = "maximize"', "move this one above"),
    ],
)
def test_toml_that_does_not_say_what_was_meant_gets_a_hint(clarsta, url, tables, hint):
    Path("s.toml").write_text(f"dimension = 2\n{tables}")
    assert hint in clarsta("run", "s.toml", "--url", url, "--", *AWK, status=1).stderr


def test_a_run_starts_from_the_export_of_another(clarsta, client):
    first = json.loads(clarsta("run", spec(), "--url", client.url, "--json", "--", *AWK).stdout)
    clarsta("sessions", "export", first["id"], "--url", client.url, "--output", "first.csv")
    arguments = ["--url", client.url, "--earlier", "first.csv", "--json", "--", *AWK]
    second = json.loads(clarsta("run", spec(max_evaluations=3), *arguments).stdout)
    assert (second["own_evaluations"], second["evaluations"]) == (12, 15)
    assert second["best"]["value"] <= first["best"]["value"]
    assert [row["worker"] is None for row in newest(client).history()] == [True] * 12 + [False] * 3


@pytest.mark.parametrize(("table", "cause"), [("absent.csv", "Cannot read the table"), ("bad.csv", "was refused")])
def test_a_table_that_cannot_be_used_leaves_no_session(clarsta, client, table, cause):
    Path("bad.csv").write_text("rate,[bold]size,value\n0.5,high,1\n")
    before = list(client.sessions())
    assert cause in clarsta("run", spec(), "--url", client.url, "--earlier", table, "--", *AWK, status=1).stderr
    assert list(client.sessions()) == before


def test_a_missing_program_is_reported_before_a_session_is_made(clarsta):
    assert "Cannot run ./absent" in clarsta("run", spec(), "--", "./absent", status=1).stderr
    assert not Path("data").exists()


def test_a_command_that_always_fails_is_reported_before_the_budget_is_spent(clarsta, client):
    failing = ["sh", "-c", "echo no licence >&2; exit 1"]
    result = clarsta("run", spec(max_evaluations=500), "--url", client.url, "--", *failing, status=1)
    assert "no licence" in result.stderr
    assert newest(client).info().evaluations < 5


def test_with_keep_going_a_failing_run_ends_with_its_last_error(clarsta, url):
    result = clarsta("run", spec(), "--url", url, "--keep-going", "--", "echo", "oops", status=1)
    assert "The last failure" in result.stderr and "'oops'" in result.stderr
    assert "--max-evaluations" not in result.stderr


def test_a_crash_and_a_time_out_are_failed_evaluations_and_the_run_goes_on(clarsta, client):
    script = (
        f"echo >> calls; case $(wc -l < calls) in 2) echo ouch >&2; exit 9;; 4) sleep 300;; esac; {shlex.join(AWK)}"
    )
    clarsta("run", spec(), "--url", client.url, "--timeout", 2, "--", "sh", "-c", script)
    history = list(newest(client).history())
    crash, time_out = (row["error"] for row in history if row["error"])
    assert crash.endswith("ouch") and "timed out after 2 s" in time_out
    assert len(history) == 12


@pytest.mark.parametrize(("number", "local"), [(signal.SIGINT, True), (signal.SIGTERM, False)])
def test_an_interrupted_run_loses_nothing_and_prints_the_command_that_resumes(clarsta, launch, url, number, local):
    place = [] if local else ["--url", url]
    hold_the_sixth = ["sh", "-c", f"echo >> calls; [ $(wc -l < calls) = 6 ] && touch hold; exec {shlex.join(HOLDABLE)}"]
    process = launch("run", spec(), *place, "--", *hold_the_sixth)
    wait_until(held, process)
    process.send_signal(number)
    _, messages = process.communicate()
    assert process.returncode == 128 + number
    assert not is_running(held()[0])

    _, _, session_id, *arguments = shlex.split(messages.splitlines()[-1])
    _, *show = shlex.split(messages.splitlines()[-3])
    assert json.loads(clarsta(*show, "--json").stdout)["evaluations"] == 5
    Path("hold").unlink()
    resumed = json.loads(clarsta("work", session_id, "--json", *arguments).stdout)
    unbroken = json.loads(clarsta("run", spec(), "--url", url, "--json", "--", *AWK).stdout)
    assert (resumed["evaluations"], resumed["failed_evaluations"], resumed["best"]) == (12, 0, unbroken["best"])


def test_an_interrupted_worker_gives_back_the_leases_of_all_its_jobs(launch, with_open_round, url):
    session = with_open_round
    Path("hold").touch()
    process = launch("work", session.id, "--url", url, "--jobs", "3", "--", *HOLDABLE)
    wait_until(lambda: len(held()) == 3, process)
    process.send_signal(signal.SIGINT)
    process.communicate()
    assert not any(map(is_running, held()))
    assert len(session.ask(1000, worker="next")) == 8
    assert session.info().evaluations == 1


def test_a_worker_whose_session_is_deleted_says_so(clarsta, create, url, monkeypatch):
    session = create()
    monkeypatch.setattr(Program, "__call__", lambda self, x: session.delete() or 1.0)
    assert "has been deleted" in clarsta("work", session.id, "--url", url, "--", "true", status=1).stderr


def test_a_worker_keeps_its_value_through_a_server_restart(launch, start_server, sqlite_url):
    server = start_server(sqlite_url)
    session = Client(server.url).create(dimension=2, parameters={"max_evaluations": 6})
    Path("hold").touch()
    options = ["--url", server.url, "--worker", "node-1", "--retry-seconds", "500"]
    process = launch("work", session.id, *options, "--", *HOLDABLE)
    wait_until(held, process)
    server.kill()
    Path("hold").unlink()
    assert "Trying again for up to 500 s" in process.stderr.readline()
    server.start()
    assert process.wait() == 0
    assert [(row["worker"], row["error"]) for row in session.history()] == [("node-1", None)] * 6


@pytest.mark.parametrize(
    "options", [("--jobs", "0"), ("--timeout", "0"), ("--timeout", "nan"), ("--url", "a", "--database", "b")]
)
def test_nonsensical_options_are_usage_errors(clarsta, options):
    assert options[0] in clarsta("run", spec(), *options, "--", *AWK, status=2).stderr


@pytest.mark.parametrize("database", ["postgresql://me:hunter2@db/x", "postgresql://db/x?password=hunter2&user=me"])
def test_a_printed_command_leaves_out_the_database_password(database):
    command = Target(None, database).command("work", "id", "--", "./f")
    assert shlex.split(command) == [
        "clarsta",
        "work",
        "id",
        "--database",
        database.replace("hunter2", "PASSWORD"),
        "--",
        "./f",
    ]
