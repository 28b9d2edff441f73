"""The lowest point of a tilted unit ball, which is given as a limit on an output, and a loop to solve it."""

import numpy as np
import pytest

from clarsta_core import Optimizer, Output, Parameters, Problem

both_engines = pytest.mark.parametrize("n", [3, 12])


def tilt(n):
    return np.linspace(1, 3, n)


def in_ball(x):
    return tilt(len(x)) @ x, [x @ x]


def lowest(n):
    return -np.linalg.norm(tilt(n))


def at_most(*limits):
    return [Output(f"output {place}", upper=limit) for place, limit in enumerate(limits)]


def started(n, outputs=None, x0=0.1, constraints=(), parameters=None, **others):
    problem = Problem(n, constraints, x0, outputs=outputs or at_most(1), **others)
    return Optimizer(problem, Parameters(**{"seed": 1} | (parameters or {})))


def step(optimizer, program):
    """One round. Gives its points, which must all be feasible."""
    points = list(optimizer.ask() or ())
    assert all(map(optimizer.is_feasible, points))
    if points:
        optimizer.tell(*zip(*map(program, points), strict=True))
    return points


def finished(optimizer, program=in_ball):
    while step(optimizer, program):
        pass
    return optimizer


def assert_solved(optimizer, value, tolerance=1e-7):
    assert (optimizer.stop_reason, optimizer.best.value) == ("converged", pytest.approx(value, rel=tolerance))
