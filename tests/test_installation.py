"""The product as users get it: installed away from the checkout, with none of the extras.

These tests download packages, so only `make test-install` runs them.
"""

import os
import socket
import subprocess
import time

import httpx
import pytest

from tests.installed import PINNED, ROOT, pip

pytestmark = [pytest.mark.installation, pytest.mark.timeout(600)]


@pytest.fixture(scope="module", params=["wheel", "git"])
def clarsta(request, environment, tmp_path_factory):
    """The installed command. The two installations share their dependencies, which are the slow part."""
    if request.param == "wheel":
        folder = tmp_path_factory.mktemp("wheel")
        pip("wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        [source] = folder.glob("*.whl")
    else:
        source = f"git+{ROOT.as_uri()}"
    pip("--python", environment, "install", "--no-compile", *PINNED, source)
    yield environment / "bin" / "clarsta"
    pip("--python", environment, "uninstall", "--yes", "clarsta")


@pytest.fixture
def elsewhere(tmp_path):
    """Arguments for a process that can see neither the checkout nor the user's own data."""
    return {"cwd": tmp_path, "env": {"PATH": os.defpath, "HOME": str(tmp_path), "LANG": "C.UTF-8"}}


def test_the_demo_runs(clarsta, elsewhere):
    demo = subprocess.run([clarsta, "demo", "--evaluations", "60"], capture_output=True, text=True, **elsewhere)
    assert demo.returncode == 0, demo.stderr
    assert "60 evaluations over HTTP" in demo.stdout


def test_the_server_migrates_a_new_database_and_serves_its_pages(clarsta, elsewhere):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    server = subprocess.Popen([clarsta, "serve", "--port", str(port)], **elsewhere)
    try:
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60) as http:
            while not is_ready(http):
                assert server.poll() is None
                time.sleep(0.1)
            assert http.post("/v1/sessions", json={"dimension": 2}).status_code == 201
            for page in ("/", "/docs", "/openapi.json"):
                assert http.get(page).status_code == 200
    finally:
        server.terminate()
        server.wait()


def test_every_file_of_both_packages_is_shipped(clarsta, environment):
    [site_packages] = environment.glob("lib/python*/site-packages")
    tracked = subprocess.check_output(["git", "ls-files", "clarsta_core", "service/clarsta"], cwd=ROOT, text=True)
    files = [name.removeprefix("service/") for name in tracked.splitlines()]
    assert {"clarsta/py.typed", "clarsta_core/py.typed"} <= set(files)
    assert [name for name in files if not (site_packages / name).exists()] == []


def is_ready(http):
    try:
        return http.get("/readyz").is_success
    except httpx.TransportError:
        return False
