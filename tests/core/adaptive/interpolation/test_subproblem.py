import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from clarsta_core.adaptive.interpolation.subproblem import minimize_quadratic


def random_subproblem(seed, convex):
    """Half of the walls pass through the origin, often more of them than there are variables."""
    rng = np.random.default_rng(seed)
    dimension, walls = rng.integers(1, 8), rng.integers(0, 12)
    root, normals = rng.normal(size=(dimension, dimension)), rng.normal(size=(walls, dimension))
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    hessian = (root @ root.T if convex else root + root.T) * 10 ** rng.uniform(-2, 2)
    return rng.normal(size=dimension), hessian, normals, rng.random(walls) * (rng.random(walls) < 0.5)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.integers(0, 10**6), st.booleans())
def test_a_step_is_feasible_and_never_uphill(seed, convex):
    gradient, hessian, normals, room = random_subproblem(seed, convex)
    step = minimize_quadratic(gradient, hessian, normals, room)
    assert np.linalg.norm(step) <= 1 + 1e-8
    assert (normals @ step <= room + 1e-9).all()
    assert step @ (gradient + 0.5 * hessian @ step) <= 0


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.integers(0, 10**6))
def test_a_convex_model_is_minimized_as_well_as_by_slsqp(seed):
    gradient, hessian, normals, room = random_subproblem(seed, convex=True)

    def value(z):
        return z @ (gradient + 0.5 * hessian @ z)

    slack = {"type": "ineq", "fun": lambda z: np.append(room - normals @ z, 1 - z @ z)}
    reference = optimize.minimize(value, 0 * gradient, method="SLSQP", constraints=slack, tol=1e-10)
    assert value(minimize_quadratic(gradient, hessian, normals, room)) <= 0.999 * reference.fun + 1e-7


def test_a_saddle_point_is_left_along_the_negative_curvature():
    step = minimize_quadratic(np.zeros(2), np.diag([1.0, -1.0]), np.empty((0, 2)), np.empty(0))
    assert np.abs(step) == pytest.approx([0, 1])
