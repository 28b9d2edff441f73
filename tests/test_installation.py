"""The product as users get it: installed away from the checkout, with none of the extras.

These tests download packages, so only `make test-install` runs them.
"""

import json
import os
import re
import socket
import subprocess
import time
from importlib import metadata
from pathlib import Path

import httpx
import numpy as np
import pytest

from tests.installed import PINNED, ROOT, declared_version, pip

pytestmark = [pytest.mark.installation, pytest.mark.timeout(600)]

OBSERVED = [1.1, 2.9, 5.2, 6.8, 9.1]
LINE, COVARIANCE = np.polyfit(range(len(OBSERVED)), OBSERVED, 1, cov=True)  # the slope, then the intercept
NOT_OUR_VERSION = [":!constraints.txt", ":!tests/upgrade", ":!benchmarks/recorded", ":!*/vendor/*"]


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
def site_packages(clarsta, environment):
    [folder] = environment.glob("lib/python*/site-packages")
    return folder


@pytest.fixture
def elsewhere(tmp_path):
    """Arguments for a process that can see neither the checkout nor the user's own data."""
    return {"cwd": tmp_path, "env": {"PATH": os.defpath, "HOME": str(tmp_path), "LANG": "C.UTF-8"}}


def test_the_demo_runs(clarsta, elsewhere):
    demo = subprocess.run([clarsta, "demo", "--evaluations", "60"], capture_output=True, text=True, **elsewhere)
    assert demo.returncode == 0, demo.stderr
    assert "60 evaluations over HTTP" in demo.stdout


def test_the_server_migrates_a_new_database_and_serves_every_file_of_its_pages(clarsta, elsewhere, site_packages):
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
            assert http.get("/openapi.json").json()["info"]["version"] == installed_version(site_packages)

            static = site_packages / "clarsta/dashboard/static"
            files = [path.relative_to(static).as_posix() for path in static.rglob("*") if path.is_file()]
            assert set(re.findall(r'"static/([^"]+)"', http.get("/").text)) | {"js/main.js"} <= set(files)
            assert [name for name in files if http.get(f"/static/{name}").content != (static / name).read_bytes()] == []
    finally:
        server.terminate()
        server.wait()


def test_least_squares_fits_a_line_with_its_standard_errors(clarsta, elsewhere, site_packages):
    script = f"""
import json, numpy, clarsta_core
fit = clarsta_core.least_squares(lambda x: numpy.polyval(x, range({len(OBSERVED)})) - {OBSERVED}, [0, 0], seed=1)
print(json.dumps([clarsta_core.__file__, list(fit.x), list(fit.standard_errors)]))
"""
    source, x, errors = json.loads(output_of(clarsta.with_name("python"), "-c", script, **elsewhere))
    assert Path(source).is_relative_to(site_packages)
    assert x == pytest.approx(LINE, abs=1e-6)
    assert errors == pytest.approx(np.sqrt(COVARIANCE.diagonal()), rel=0.02)


def test_the_command_fits_a_program(clarsta, elsewhere):
    spec = f'variables = [{{ name = "a" }}, {{ name = "b" }}]\nfit.observed = {OBSERVED}\nparameters.seed = 1\n'
    (elsewhere["cwd"] / "line.toml").write_text(spec)
    program = ["awk", f'{{ for (t = 0; t < {len(OBSERVED)}; t++) printf "%.17g ", $1 * t + $2 }}']
    session = json.loads(output_of(clarsta, "run", "line.toml", "--json", "--", *program, **elsewhere))
    assert session["stop_reason"] == "converged"
    assert session["best"]["x"] == pytest.approx(LINE, abs=1e-6)


def test_the_command_names_the_version_that_is_installed(clarsta, elsewhere, site_packages):
    assert output_of(clarsta, "--version", **elsewhere) == f"clarsta {installed_version(site_packages)}\n"


def test_the_version_stands_in_one_place():
    search = ["git", "grep", "-lE", f"[\"':=]v?{re.escape(declared_version())}([\"' ]|$)", "--", ".", *NOT_OUR_VERSION]
    assert output_of(*search, cwd=ROOT).split() == ["pyproject.toml"]


def test_every_file_of_both_packages_is_shipped(site_packages):
    tracked = subprocess.check_output(["git", "ls-files", "clarsta_core", "service/clarsta"], cwd=ROOT, text=True)
    files = [name.removeprefix("service/") for name in tracked.splitlines()]
    assert {"clarsta/py.typed", "clarsta_core/py.typed"} <= set(files)
    assert [name for name in files if not (site_packages / name).exists()] == []


def installed_version(site_packages):
    [found] = metadata.distributions(name="clarsta", path=[str(site_packages)])
    return found.version


def output_of(*command, **place):
    result = subprocess.run(command, capture_output=True, text=True, **place)
    assert result.returncode == 0, result.stderr
    return result.stdout


def is_ready(http):
    try:
        return http.get("/readyz").is_success
    except httpx.TransportError:
        return False
