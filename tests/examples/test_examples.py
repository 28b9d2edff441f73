import itertools
import json
import math
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from tests.client.relays import relay

EXAMPLES = Path(__file__).parents[2] / "examples"
LOOPS = [("sh", "worker.sh", ["curl", "jq"]), ("node", "loop.mjs", ["node"])]


def answer(visitor, status, media_type, body):
    visitor.recv(65_536)
    head = f"HTTP/1.1 {status} No\r\nContent-Type: {media_type}\r\nContent-Length: {len(body)}\r\nConnection: close"
    visitor.sendall(f"{head}\r\n\r\n{body}".encode())
    while visitor.recv(65_536):
        pass


@pytest.fixture
def overloaded(url, listen):
    """The server, behind a proxy that drops the first connection and answers the second with a 500 of its own."""
    visits = itertools.count()

    def serve(visitor):
        visit = next(visits)
        if visit == 0:
            visitor.recv(65_536)
        elif visit == 1:
            answer(visitor, 500, "text/html", "<h1>Internal Server Error</h1>")
        else:
            relay(visitor, url)

    return f"http://127.0.0.1:{listen(serve)}"


def test_the_shell_workers_find_the_cube(run, overloaded):
    best = json.loads(run("sh", EXAMPLES / "worker.sh", needs=["curl", "jq"], server=overloaded))
    assert best["x"] == pytest.approx([1, 1, 1], abs=0.05)


def test_the_javascript_loop_finds_the_edge_nearest_the_towns(run, overloaded):
    best = json.loads(run("node", EXAMPLES / "loop.mjs", needs=["node"], server=overloaded))
    assert best["value"] == pytest.approx(2 * math.hypot(5, 1.5) + 2 * math.hypot(1, 1.5), rel=1e-6)


@pytest.mark.parametrize(("program", "example", "needs"), LOOPS)
def test_a_loop_ends_at_the_services_own_500(run, listen, program, example, needs):
    visits = itertools.count(1)
    port = listen(
        lambda visitor: next(visits) and answer(visitor, 500, "application/problem+json", '{"detail":"A bug"}')
    )
    assert "A bug" in run(program, EXAMPLES / example, needs=needs, server=f"http://127.0.0.1:{port}", status=1)
    assert next(visits) == 2


def test_the_c_simulator_is_thrown_at_its_best_angle(run):
    folder = EXAMPLES / "simulator"
    run("cc", "-O2", "-Wall", "-Werror", "-o", "throw", folder / "throw.c", "-lm", needs=["cc"])
    best = json.loads(run("clarsta", "run", folder / "spec.toml", "--jobs", "2", "--json", "--", "./throw"))["best"]
    reference = minimize_scalar(lambda angle: -float(run("sh", "-c", f"echo 40 {angle} 10 | ./throw")), bounds=(5, 80))
    assert best["variables"] == pytest.approx({"speed": 40, "angle": reference.x, "spin": 10}, abs=0.1)
    assert best["value"] == pytest.approx(-reference.fun, rel=1e-5)


def test_the_monotone_fit_agrees_with_isotonic_regression_where_plain_averages_do_not(run):
    _, average, fitted, exact = np.loadtxt(run(sys.executable, EXAMPLES / "dose_response.py").splitlines()[1:-1]).T
    assert fitted == pytest.approx(exact, abs=0.05)
    assert np.abs(average - exact).max() > 5


def test_the_model_of_copper_is_fitted_as_scipy_fits_it_and_explains_the_data(run):
    _, *rows, last = run(sys.executable, EXAMPLES / "thermal_expansion.py", server=False).splitlines()
    fitted, errors, theirs = np.array([row.split()[-3:] for row in rows], dtype=float).T
    assert fitted == pytest.approx(theirs, rel=1e-3)
    assert fitted[0] == pytest.approx(320.5, abs=0.5)
    assert errors[0] == pytest.approx(0.7, abs=0.2)
    assert float(last.split()[-1]) < 0.1


def test_the_welded_beam_is_the_published_design_and_meets_its_limits(run):
    lines = run(sys.executable, EXAMPLES / "welded_beam.py", server=False).splitlines()
    cost, *sizes, shear, bending, deflection, buckling = (float(line.split()[1]) for line in lines[1:])
    assert lines[0].startswith("converged")
    assert cost == pytest.approx(1.724852, abs=1e-5)
    assert sizes == pytest.approx([0.205730, 3.470489, 9.036624, 0.205730], rel=1e-4)
    assert shear <= 13_600 and bending <= 30_000 and deflection <= 0.25 and buckling >= 6000
