"""The model, the directions and the subproblem, each against what the paper says of it."""

import numpy as np
import pytest
from hypothesis import given, strategies

from clarsta_core import Ball, Box, Linear, Projection
from clarsta_core.classic.directions import generate, reuse, to_remove
from clarsta_core.classic.model import interpolate
from clarsta_core.classic.space import Space
from clarsta_core.classic.subproblem import FORMS
from clarsta_core.parameters import ClassicSettings
from clarsta_core.sets import build_region
from tests.core.sets.random_sets import onto_unit_ball, seeded, seeds

sizes = strategies.integers(1, 5)
N = 8


def space_of(n, constraints):
    return Space(build_region(n, constraints), np.ones(n))


@seeded
@given(seeds, sizes)
def test_the_model_interpolates_its_samples(seed, size):
    rng = np.random.default_rng(seed)
    directions, differences = rng.normal(size=(size, N)), rng.normal(size=size)
    model = interpolate(directions, differences.tolist())
    assert directions @ model.basis.T @ model.gradient == pytest.approx(differences)
    assert model.basis @ model.basis.T == pytest.approx(np.eye(size), abs=1e-12)


@seeded
@given(seeds, sizes)
def test_a_linear_function_gives_its_gradient_in_the_subspace(seed, size):
    rng = np.random.default_rng(seed)
    directions, gradient = rng.normal(size=(size, N)), rng.normal(size=N)
    model = interpolate(directions, (directions @ gradient).tolist())
    assert model.gradient == pytest.approx(model.basis @ gradient)


@seeded
@given(seeds, sizes)
def test_the_error_of_the_gradient_falls_in_proportion_to_the_radius(seed, size):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-1, 1, N)
    unit_directions = generate(np.empty((0, N)), size, 1.0, rng, lambda drawn: drawn)

    def error(radius):
        directions = radius * unit_directions
        model = interpolate(directions, (np.exp(x + directions).sum(axis=1) - np.exp(x).sum()).tolist())
        return np.linalg.norm(model.gradient - model.basis @ np.exp(x))

    assert error(1e-4) / error(1e-2) == pytest.approx(1e-2, rel=0.02)


@seeded
@given(seeds, sizes, strategies.integers(0, 3))
def test_new_directions_have_the_radius_and_are_orthogonal_to_one_another_and_to_the_kept(seed, size, kept_count):
    rng = np.random.default_rng(seed)
    kept = rng.normal(size=(kept_count, N))
    fresh = generate(kept, size, 0.5, rng, lambda drawn: drawn)
    assert fresh @ fresh.T == pytest.approx(0.25 * np.eye(size), abs=1e-12)
    assert np.abs(fresh @ kept.T).max(initial=0) < 1e-10


@seeded
@given(seeds, strategies.integers(2, 5))
def test_removal_takes_the_direction_with_the_largest_score(seed, size):
    rng = np.random.default_rng(seed)
    directions = rng.normal(size=(size, N)) * rng.uniform(0.2, 1, (size, 1))
    scores = [
        np.linalg.svdvals(np.delete(directions, index, axis=0))[-1] * max(np.linalg.norm(direction) ** 4 / 2**4, 1)
        for index, direction in enumerate(directions)
    ]
    assert to_remove(directions, 2.0) == np.argmax(scores)


@seeded
@given(seeds, strategies.integers(1, 4))
def test_reuse_keeps_few_enough_short_and_well_conditioned_directions(seed, fresh):
    rng = np.random.default_rng(seed)
    candidates = rng.normal(size=(6, N)) * 10 ** rng.uniform(-2, 1, (6, 1))
    candidates[0], candidates[1] = 0, 2 * candidates[2]
    constants = ClassicSettings(subspace_dimension=5, random_directions=fresh, refresh_period=9, reuse_conditioning=0.1)
    kept = candidates[reuse(candidates, 1.0, constants)]
    assert len(kept) <= 5 - fresh
    assert (np.linalg.norm(kept, axis=1) <= constants.reuse_radius).all()
    assert (np.linalg.svdvals(kept) >= 0.1).all()


@seeded
@given(seeds, strategies.integers(1, 3), strategies.integers(0, 3))
def test_no_point_of_the_slice_beats_the_slice_step(seed, size, kind):
    rng = np.random.default_rng(seed)
    sets = Box(-0.3, 0.3), Ball(0, 1), Linear(rng.normal(size=(6, N)), -0.5, 0.5), Projection(onto_unit_ball)
    space = space_of(N, [sets[kind]])
    x = 0.95 * space.project(rng.normal(size=N))
    model = interpolate(rng.normal(size=(size, N)), rng.normal(size=size).tolist())
    point, promised = FORMS["slice"].step(space, x, model, 0.5)
    assert space.region.contains(point)
    assert np.linalg.norm(point - x) <= 0.5 * (1 + 1e-9)
    assert model.slope * model.downhill @ (point - x) == pytest.approx(promised, rel=0.02)
    rays = rng.normal(size=(20, size)) @ model.basis + model.downhill
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    assert (
        model.slope * np.minimum(space.region.room(x, rays), 0.5) * (rays @ model.downhill)
    ).max() <= 1.001 * promised


def test_at_a_vertex_the_slice_promises_nothing_and_the_shadow_does():
    space, x = space_of(2, [Box(0, 1)]), np.zeros(2)
    model = interpolate(np.array([[0.6, -0.8]]), [-2.0])
    assert FORMS["slice"].step(space, x, model, 0.1).promised == 0
    assert FORMS["slice"].criticality(space, x, model) == pytest.approx(2 * 0.6**2)
    assert FORMS["shadow"].step(space, x, model, 0.1).promised == pytest.approx(2 * 0.1, rel=0.05)
    assert FORMS["shadow"].criticality(space, x, model) == pytest.approx(2 * 0.6)
