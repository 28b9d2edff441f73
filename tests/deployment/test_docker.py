"""The image and the Compose file, as far as they can be tried without a Docker engine."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import closing, contextmanager
from urllib.parse import parse_qs, urlsplit

import pytest
import yaml

from clarsta.settings import Settings
from tests.deployment.dockerfile import ROOT, Image, stages
from tests.service.support import Api, eventually, ok

COMPOSE_FILE = ROOT / "docker-compose.yml"
COMPOSE = yaml.safe_load(COMPOSE_FILE.read_text())
SERVER, DATABASE = COMPOSE["services"]["clarsta"], COMPOSE["services"]["database"]


def test_the_compose_file_follows_the_compose_specification():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE_FILE]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_compose_has_no_password_of_its_own_and_keeps_the_database_private_and_on_a_volume():
    for password in (SERVER["environment"]["PGPASSWORD"], DATABASE["environment"]["POSTGRES_PASSWORD"]):
        assert password.startswith("${POSTGRES_PASSWORD:?")
    assert urlsplit(SERVER["environment"]["CLARSTA_DATABASE"]).password is None
    assert "ports" not in DATABASE
    assert [volume.partition(":")[0] for volume in DATABASE["volumes"]] == list(COMPOSE["volumes"])


def test_compose_gives_the_server_time_to_drain():
    assert int(SERVER["stop_grace_period"].removesuffix("s")) > Settings().drain_seconds


def test_every_variable_that_is_set_is_a_setting_of_the_servers():
    names = {*SERVER["environment"], *re.findall(r"(\w+)=", dict(stages()[-1])["ENV"])}
    settings = {name.removeprefix("CLARSTA_").lower() for name in names if name.startswith("CLARSTA_")}
    assert {"database", "require_keys"} <= settings <= set(Settings.model_fields)


def test_the_image_runs_as_a_user_who_is_not_root_and_owns_the_volume():
    last = dict(stages()[-1])
    user, group = last["USER"].split(":")
    assert int(user) > 0
    assert f"-o {user} -g {group} {last['VOLUME']}" in last["RUN"]


def test_the_build_context_holds_what_is_copied_and_nothing_else():
    copied = {source for keyword, rest in stages()[0] if keyword == "COPY" for source in rest.split()[:-1]}
    patterns = [line for line in (ROOT / ".dockerignore").read_text().splitlines() if not line.startswith("#")]
    assert patterns[0] == "*"
    assert {pattern[1:] for pattern in patterns if pattern.startswith("!")} == copied


@pytest.fixture(scope="module")
def image(tmp_path_factory, environment):
    folder = tmp_path_factory.mktemp("image")
    # The dependencies that are fetched and compiled already. The image's own pip checks them, and adds the rest.
    but_ours = shutil.ignore_patterns("clarsta*")
    shutil.copytree(environment / "lib", folder / "opt/clarsta/lib", copy_function=os.link, ignore=but_ours)
    return Image(folder)


class Container:
    def __init__(self, image, env):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        self.url = f"http://127.0.0.1:{port}"
        self._image = image
        # Not the image's own address: a test listens on the loopback only.
        self._place = {
            "cwd": image.workdir,
            "env": image.env | env | {"CLARSTA_HOST": "127.0.0.1", "CLARSTA_PORT": str(port)},
        }

    def execute(self, command):
        return subprocess.run(command, capture_output=True, text=True, **self._place)

    def is_healthy(self):
        return self.execute(self._image.health_check).returncode == 0

    @contextmanager
    def running(self):
        process = subprocess.Popen(self._image.command, **self._place)
        try:
            eventually(lambda: process.poll() is not None or self.is_healthy(), seconds=180)
            assert process.poll() is None
            yield
            process.terminate()
            assert process.wait(60) == 0
        finally:
            process.kill()

    def first_key(self):
        """By the very command in the docs."""
        [command] = re.findall(
            r"docker compose exec clarsta (clarsta keys create \w+)", (ROOT / "docs/deployment.md").read_text()
        )
        return self.execute(shlex.split(command)).stdout.strip()


@pytest.mark.installation
@pytest.mark.timeout(900)
def test_the_images_own_commands_serve_from_its_volume_and_let_nobody_in_before_there_is_a_key(image):
    container = Container(image, {})
    assert not container.is_healthy()
    with container.running(), Api(container.url) as stranger:
        ok(stranger.get("/v1/sessions"), 401)
        ok(stranger.get("/openapi.json"))
    assert (image.folder / "data" / "clarsta.db").exists()


@pytest.mark.installation
@pytest.mark.timeout(900)
def test_with_composes_settings_the_image_serves_from_postgresql_and_is_healthy_only_while_that_is(image, new_postgres):
    password, given = "p@ss/w#rd:%41", DATABASE["environment"]
    with closing(new_postgres()) as postgres:
        socket_folder = parse_qs(urlsplit(postgres.new_database()).query)["host"][0]
        postgres.execute(f"CREATE USER {given['POSTGRES_USER']} PASSWORD '{password}'")
        postgres.execute(f"CREATE DATABASE {given['POSTGRES_DB']} OWNER {given['POSTGRES_USER']}")
        postgres.require_password(given["POSTGRES_USER"])

        env = {name: interpolated(value, POSTGRES_PASSWORD=password) for name, value in SERVER["environment"].items()}
        env["CLARSTA_DATABASE"] = env["CLARSTA_DATABASE"].replace("@database/", "@/") + f"?host={socket_folder}"
        container = Container(image, env)
        with container.running(), Api(container.url, container.first_key()) as api:
            assert len(api.create(parameters={"max_evaluations": 10}).drive()) == 10
            postgres.stop()
            assert not container.is_healthy()
            postgres.start()
            assert container.is_healthy()


def interpolated(text, **variables):
    return re.sub(r"\$\{(\w+):(?:-([^}]*)|\?[^}]*)\}", lambda match: variables.get(match[1], match[2]), text)
