"""The main engine's pieces, each against an answer that is known by other means."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

from clarsta_core import Ball, Box, Linear, Parameters, Problem
from clarsta_core.adaptive.descent.gradient.groups import Groups
from clarsta_core.adaptive.descent.gradient.importance import VariableImportance
from clarsta_core.adaptive.descent.gradient.records import Accuracy
from clarsta_core.adaptive.descent.gradient.spacing import Spacing
from clarsta_core.adaptive.descent.gradient.third_derivative import ThirdDerivativeProbe
from clarsta_core.adaptive.descent.model.curvature import Curvature, Hessian
from clarsta_core.adaptive.descent.model.diagonal import Diagonal
from clarsta_core.adaptive.descent.step.subproblem import Subproblem
from clarsta_core.adaptive.noise.level import Rounding, Scatter
from clarsta_core.adaptive.noise.probe import NoiseProbe
from clarsta_core.adaptive.sampling.basis import Directions
from clarsta_core.adaptive.sampling.stencil import Stencil
from clarsta_core.preparation import prepare
from clarsta_core.rounds import Point
from tests.core.sets.random_sets import seeded, seeds
from tests.core.support import noisy


@pytest.fixture(autouse=True)
def quiet_arithmetic():
    """As under the optimizer: NaN stands for a value that is not known."""
    with np.errstate(all="ignore"):
        yield


def context_of(n, *constraints):
    return prepare(Problem(n, constraints, scale=1), Parameters(seed=1), None)[0]


def searched(gradient):
    """Splits groups against a known gradient. Gives the slopes that were isolated, and the samples spent."""
    n, rng = len(gradient), np.random.default_rng(0)
    groups, samples = Groups.of(np.arange(0), rng.permutation(n), rng.choice([-1.0, 1.0], n), 1), 0
    while True:
        variables, signs, indptr = groups.awaited()
        samples += len(indptr) - 1
        groups.record(np.add.reduceat(gradient[variables] * signs, indptr[:-1]), np.zeros(len(indptr) - 1))
        if not groups.refine(np.zeros(n), 10 * n, 1, exact=True):
            lone = groups.sizes == 1
            starts, slopes = groups.starts[lone], np.zeros(n)
            slopes[groups.members[starts]] = groups.slopes[lone] * groups.signs[starts]
            return slopes, samples


def test_groups_find_k_variables_in_about_k_log_n_samples():
    gradient = np.zeros(4096)
    gradient[[5, 700, 3001, 4000]] = [3.0, -2.1, 1.7, 4.5]
    slopes, samples = searched(gradient)
    assert slopes == pytest.approx(gradient)
    assert samples <= 4 * 12


def test_groups_measure_a_dense_gradient_in_exactly_n_samples():
    gradient = np.random.default_rng(1).normal(size=333)
    slopes, samples = searched(gradient)
    assert slopes == pytest.approx(gradient)
    assert samples == 333


@pytest.mark.parametrize("x", [0.5, 0.0, 0.97], ids=["both sides", "at a bound", "near a bound"])
def test_two_samples_give_the_slope_and_curvature_of_a_parabola_exactly(x):
    context, center, lengths = context_of(1, Box(0, 1)), np.array([x]), np.array([0.1])
    directions = Directions(np.ones(1), np.arange(1), np.arange(2))
    room = directions.room(context, center, lengths)
    stencil = Stencil.around(Point(center, np.nan), directions, room, lengths, np.ones(1, bool), 0)
    points = np.array(list(proposed := stencil.propose(context)))[:, 0]
    stencil.absorb(proposed, 3 * points**2 - points, np.inf)
    assert ((points >= 0) & (points <= 1)).all()
    assert stencil.slopes(0.0, 0.0)[0] == pytest.approx(6 * x - 1)
    assert stencil.second_derivatives(0.0)[0] == pytest.approx(6)


def test_the_compact_hessian_equals_the_bfgs_recursion():
    rng = np.random.default_rng(0)
    root = rng.normal(size=(8, 8))
    steps = list(rng.normal(size=(5, 8)))
    curvature = Curvature(Diagonal.uniform(8), 2.0, steps, [root @ root.T @ step for step in steps], oldest=2)
    expected = 2.0 * np.eye(8)
    for position in (2, 3, 4, 0, 1):
        step, change = curvature.steps[position], curvature.changes[position]
        image = expected @ step
        expected += np.outer(change, change) / (step @ change) - np.outer(image, image) / (step @ image)
    assert np.array([curvature.hessian().times(unit) for unit in np.eye(8)]) == pytest.approx(expected)


def test_the_diagonal_follows_separable_curvature_and_stays_flat_under_coupling():
    rng, stiffness = np.random.default_rng(0), np.geomspace(1, 100, 50)
    rotation = np.linalg.qr(rng.normal(size=(50, 50)))[0]
    separable, coupled = Diagonal.uniform(50), Diagonal.uniform(50)
    for step in rng.normal(size=(8, 50)):
        separable.learn(step, stiffness * step)
        coupled.learn(step, rotation.T @ (stiffness * (rotation @ step)))
    assert np.ptp(np.log(separable.shape / stiffness)) < 0.5
    assert np.ptp(np.log(coupled.shape)) < 1.0


@settings(seeded, max_examples=15)
@given(seeds)
def test_the_step_gets_nearly_all_of_the_decrease_that_a_general_solver_finds(seed):
    rng, n = np.random.default_rng(seed), 12
    rows, gradient = rng.normal(size=(4, n)), 5 * rng.normal(size=n)
    hessian = Hessian(rng.uniform(0.5, 5, n), 3 * rng.normal(size=(3, n)), np.ones(3))
    region = context_of(n, Box(-0.5, 0.5), Linear(rows, None, 0.3), Ball(0, 1.2)).region

    def model(step):
        return step @ (gradient + hessian.times(step) / 2)

    ours = Subproblem(region, np.ones(n), np.zeros(n), gradient, hessian, np.arange(n)).minimizer()
    limits = {"type": "ineq", "fun": lambda step: np.append(0.3 - rows @ step, 1.44 - step @ step)}
    theirs = optimize.minimize(model, np.zeros(n), method="SLSQP", bounds=[(-0.5, 0.5)] * n, constraints=limits)
    assert region.contains(ours)
    assert model(ours) <= 0.99 * theirs.fun


@pytest.mark.parametrize(
    ("printed", "unit"),
    [(lambda v: float(f"{v:.6g}"), 1e-3), (lambda v: round(v, 2), 1e-2), (lambda v: v, 0)],
    ids=["six digits", "two decimals", "exact"],
)
def test_rounding_is_read_from_the_digits(printed, unit):
    rounding = Rounding()
    rounding.observe(np.array([printed(value) for value in np.pi * np.geomspace(1, 100, 7)]))
    assert rounding.deviation(123.0) == pytest.approx(unit / np.sqrt(12))


@pytest.mark.parametrize(("deviation", "at_zero_point_one"), [(lambda v: 0.5, 0.5), (lambda v: v / 200, 5e-4)])
def test_random_noise_is_forecast_as_absolute_or_relative_by_the_evidence(deviation, at_zero_point_one):
    scatter = Scatter()
    for value in (100.0, 30.0, 5.0):
        scatter.record(deviation(value), value, 5)
    assert scatter.deviation(0.1) == pytest.approx(at_zero_point_one)


@pytest.mark.parametrize("deviation", [0.0, 1e-8, 1e-3])
def test_the_noise_probe_costs_two_values_without_noise_and_else_measures_noise_and_curvature(deviation):
    context, x = context_of(50), np.linspace(-1, 1, 50)
    objective = noisy(lambda x: float(1.5 * x @ x), absolute=deviation)
    probe, spent = NoiseProbe.at(context, Point(x, objective(x)), glance_first=True), 0
    while not probe.done:
        points = probe.propose(context)
        spent += len(points)
        probe.absorb(context, points, np.array([objective(point) for point in points]))
    assert (spent, probe.result.random) == ((15, True) if deviation else (2, False))
    assert deviation / 3 <= probe.result.deviation <= 3 * deviation
    assert probe.result.second_derivative == pytest.approx(3 if deviation else 0, rel=0.2)


@pytest.mark.parametrize(("third", "least", "most"), [(0, 0.5, 20), (40, 0.025, 0.1)], ids=["quadratic", "cubic"])
def test_the_third_derivative_probe_finds_how_far_f_stays_a_parabola(third, least, most):
    """The second derivative is 2, so it changes by its own size over 2 / `third`. The belief before is 0.25."""
    context, spacing = context_of(50), Spacing(np.full(50, 2.0), np.zeros(50), typical=2.0)
    objective = noisy(lambda x: float(np.sum(x**2 + third * x**3 / 6)), absolute=1e-3)
    accuracy = Accuracy(1e-3, exact=False, random=True, steepness=0.0, cliff=np.inf)
    probe = ThirdDerivativeProbe.at(context, Point(np.zeros(50), 0.0), spacing, accuracy, VariableImportance.blank(50))
    points = probe.propose(context)
    probe.absorb(context, points, np.array([objective(point) for point in points]))
    assert least <= probe.result <= most
