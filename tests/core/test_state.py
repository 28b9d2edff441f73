"""Saving and loading, in every phase of the default method."""

import io
import json

import numpy as np
import pytest

from clarsta_core import Ball, Box, InvalidInput, Linear, Optimizer, Parameters, Problem, Projection
from tests.core.sets.random_sets import differences, onto_unit_ball
from tests.core.support import ellipsoid, flaky, flat, noisy, rosenbrock, solve

N = 24
QUADRATIC, _ = ellipsoid(N)
HIDDEN = np.linalg.qr(np.random.default_rng(0).normal(size=(N, 3)))[0]
UNITS = np.geomspace(1e-3, 1e3, N)
CASES = {
    "to convergence": (Problem(3, [Box(-1, 1)]), lambda: rosenbrock, {}),
    "few variables matter": (Problem(N, [Box(-2, 2)]), lambda: lambda x: rosenbrock(x[:3]), {}),
    "few directions matter": (Problem(N), lambda: lambda x: rosenbrock(x @ HIDDEN), {}),
    "unknown units": (Problem(N), lambda: lambda x: QUADRATIC(x / UNITS), {}),
    "simplex": (Problem(N, [Box(0), Linear(np.ones((1, N)), 1, 1)]), lambda: flaky(QUADRATIC), {}),
    "ball and rows": (Problem(N, [Ball(0, 2), Linear(differences(N), -0.5, 0.5)]), lambda: QUADRATIC, {}),
    "noise": (Problem(N, [Ball(0, 2)]), lambda: noisy(QUADRATIC, relative=1e-3), {}),
    "noise in a slab": (Problem(N, [Linear(np.ones((1, N)), 0, 1e-3)]), lambda: noisy(QUADRATIC, relative=1e-3), {}),
    "walls": (Problem(N, [Box(-2, 2)]), lambda: lambda x: QUADRATIC(x) if abs(x[:3]).max() < 0.1 else None, {}),
    "kinks": (Problem(3, [Box(-1, 1)]), lambda: lambda x: float(abs(HIDDEN @ x - 0.1).max()), {}),
    "workers": (Problem(N, [Box(-2, 2)]), lambda: lambda x: rosenbrock(x[:4]), {"parallelism": 24}),
    "projection": (Problem(N, [Projection(onto_unit_ball)], x0=0), lambda: QUADRATIC, {"max_evaluations": 120}),
}


def reloaded(optimizer, projection=None):
    return Optimizer.from_arrays({name: array.copy() for name, array in optimizer.to_arrays().items()}, projection)


@pytest.mark.parametrize("case", CASES)
def test_a_run_that_is_saved_and_loaded_at_every_step_hands_out_the_same_bits(case):
    problem, make_objective, given = CASES[case]
    parameters = Parameters(**{"seed": 3, "max_evaluations": 450} | given)
    projection = onto_unit_ball if case == "projection" else None
    unbroken = Optimizer(problem, parameters)
    expected = flat(solve(unbroken, make_objective()))

    optimizer, objective, seen = Optimizer(problem, parameters), make_objective(), []
    while optimizer.ask():
        optimizer = reloaded(optimizer, projection)
        seen += solve(optimizer, objective, rounds=1)
        optimizer = reloaded(optimizer, projection)
    assert flat(seen).tobytes() == expected.tobytes()
    assert (optimizer.stop_reason, optimizer.iterations) == (unbroken.stop_reason, unbroken.iterations)


def test_the_state_fits_numpys_own_files_without_pickle():
    optimizer, file = Optimizer(Problem(N), Parameters(seed=1)), io.BytesIO()
    solve(optimizer, QUADRATIC, rounds=20)
    np.savez(file, **optimizer.to_arrays())
    loaded = Optimizer.from_arrays(np.load(io.BytesIO(file.getvalue()), allow_pickle=False))
    assert np.array_equal(list(loaded.ask()), list(optimizer.ask()))


def test_saved_arrays_stay_as_they_were_when_the_run_goes_on():
    optimizer = Optimizer(Problem(N), Parameters(seed=1))
    solve(optimizer, QUADRATIC, rounds=4)
    arrays = optimizer.to_arrays()
    before = {name: array.tobytes() for name, array in arrays.items()}
    solve(optimizer, QUADRATIC, rounds=10)
    assert {name: array.tobytes() for name, array in arrays.items()} == before


def test_the_state_grows_in_proportion_to_the_dimension():
    n = 5000
    weights = np.geomspace(1, 100, n)
    optimizer = Optimizer(Problem(n, [Box(-1, 1)]), Parameters(seed=1, max_evaluations=4 * n))
    solve(optimizer, lambda x: weights @ (x - 0.5) ** 2, rounds=70)
    assert sum(array.nbytes for array in optimizer.to_arrays().values()) < 120 * 8 * n


def test_a_newer_format_and_foreign_arrays_are_refused():
    arrays = Optimizer(Problem(2)).to_arrays()
    manifest = json.loads(arrays["manifest"].tobytes()) | {"format": 99}
    with pytest.raises(InvalidInput, match=r"format 99.*upgrade"):
        Optimizer.from_arrays(arrays | {"manifest": np.frombuffer(json.dumps(manifest).encode(), np.uint8)})
    with pytest.raises(InvalidInput, match="not a saved optimizer"):
        Optimizer.from_arrays({"x": np.zeros(2)})
