"""All that holds for single values holds for fits, in both engines."""

import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import optimize

from clarsta_core import Ball, Box, Fit, Linear, Optimizer, Parameters, Problem, Projection
from tests.core.adaptive.fits.models import SHAPES, Model, every_shape, fitted
from tests.core.sets.random_sets import onto_unit_ball, random_set, seeded, seeds, violation
from tests.core.support import flat, solve


def luck_at(x):
    return np.random.default_rng(zlib.crc32(x.tobytes()))


@every_shape
@pytest.mark.parametrize("scatter", [0, 0.1, 3], ids=["exact", "small residuals", "large residuals"])
def test_a_fit_ends_at_its_optimum_with_its_jacobian(shape, scatter):
    model = Model(**shape, scatter=scatter)
    optimizer = model.optimizer()
    fitted(optimizer, model)
    x = optimizer.best.x
    assert optimizer.best.value <= optimize.least_squares(model.residuals, x, model.jacobian).cost * (2 + 1e-9) + 1e-18
    assert np.array_equal(optimizer.best.predictions, model(x))
    assert abs(optimizer.jacobian - model.jacobian(x)).max() < 1e-3


def sets(n):
    ones, steps = np.ones((1, n)), np.eye(n, k=1)[: n // 2] - np.eye(n)[: n // 2]
    within_ball = {"constraints": {"type": "ineq", "fun": lambda x: 1 - x @ x, "jac": lambda x: -2 * x}}
    return {
        "box": ([Box(-0.5, 0.3)], {"bounds": [(-0.5, 0.3)] * n}),
        "rows": ([Linear(steps, -0.2, 0.2)], {"constraints": optimize.LinearConstraint(steps, -0.2, 0.2)}),
        "equality": ([Linear(ones, 0, 0)], {"constraints": optimize.LinearConstraint(ones, 0, 0)}),
        "ball": ([Ball(0, 1)], within_ball),
        "projection": ([Projection(onto_unit_ball)], within_ball),
    }


@pytest.mark.parametrize("shape", [SHAPES["few variables"], SHAPES["sparse"]], ids=["few", "many"])
@pytest.mark.parametrize("kind", sets(2))
def test_a_fit_keeps_to_its_set_and_finds_the_best_point_there(shape, kind):
    model = Model(**shape)
    constraints, limits = sets(model.n)[kind]
    optimizer = model.optimizer(constraints)
    points = fitted(optimizer, model)
    assert violation([Ball(0, 1)] if kind == "projection" else constraints, points) < 1e-9
    assert model.gap(optimizer.best.x, **limits) < 1e-8


@settings(seeded, max_examples=12)
@given(seeds)
def test_every_point_of_a_fit_is_feasible_in_any_set(seed):
    rng = np.random.default_rng(seed)
    n, constraints, inside, unit = random_set(rng, (1, 2, 5, 24))
    model = Model(n, min(n, rng.choice([2, n])), seed=seed)
    optimizer = model.optimizer(constraints, x0=None, max_evaluations=36, parallelism=int(rng.choice([1, 4])))
    points = flat(solve(optimizer, lambda x: model((x - inside) / unit)))
    assert violation(constraints, points) <= 1e-9 * max(unit.max(), abs(points).max())
    assert optimizer.best.value <= model.value((points[0] - inside) / unit)


def test_dependent_variables_do_not_stall_the_steps_on_a_set_with_equalities_rows_and_a_ball():
    rng = np.random.default_rng(15)
    n, constraints, inside, unit = random_set(rng, (1, 2, 5, 24, 30))
    model = Model(n, rng.choice([2, n]), seed=15)
    optimizer = model.optimizer(constraints, x0=None, max_evaluations=80)
    solve(optimizer, lambda x: model((x - inside) / unit))
    assert optimizer.best.value == pytest.approx(47.55968, rel=1e-5)


@every_shape
@pytest.mark.parametrize("start", [0, 0.5], ids=["from zero", "from a guess"])
def test_variables_may_have_any_units(shape, start):
    model = Model(**shape)
    units = np.random.default_rng(1).permutation(np.geomspace(1e-6, 1e6, model.n))
    optimizer = model.optimizer(x0=start * units)
    fitted(optimizer, lambda x: model(x / units))
    assert model.gap(optimizer.best.x / units) < 1e-8


@every_shape
@pytest.mark.parametrize("unit", [1e-12, 1e-9, 1e9])
def test_all_variables_may_share_an_odd_unit_that_the_start_does_not_show(shape, unit):
    model = Model(**shape)
    optimizer = model.optimizer(max_evaluations=400, target_value=model.least() * (1 + 1e-6))
    solve(optimizer, lambda x: model(x / unit))
    assert optimizer.stop_reason == "target"


@every_shape
@pytest.mark.parametrize("unit", [1e-20, 1e20])
def test_predictions_may_have_any_unit(shape, unit):
    model = Model(**shape)
    optimizer = Optimizer(Problem(model.n, fit=Fit(unit * model.observed)), Parameters(seed=1))
    fitted(optimizer, lambda x: unit * model(x))
    assert model.gap(optimizer.best.x) < 1e-8


@every_shape
def test_variables_that_the_data_cannot_separate_or_see_do_not_stop_a_fit(shape):
    model = Model(**shape)
    optimizer = Optimizer(Problem(model.n + 2, fit=Fit(model.observed)), Parameters(seed=1))

    def seen(x):
        return np.append(x[0] + x[-2], x[1:-2])

    fitted(optimizer, lambda x: model(seen(x)))
    assert model.gap(seen(optimizer.best.x)) < 1e-8
    assert [warning for warning in optimizer.warnings if "no effect" in warning and f"[{model.n + 1}]" in warning]


@every_shape
@pytest.mark.parametrize("loss", ["huber", "cauchy"])
def test_a_robust_loss_ends_where_scipy_cannot_go_on(shape, loss):
    model = Model(**shape)
    model.observed[::7] += 5
    optimizer = model.optimizer(fit={"loss": loss, "f_scale": 0.3})
    fitted(optimizer, model)
    theirs = optimize.least_squares(model.residuals, optimizer.best.x, model.jacobian, loss=loss, f_scale=0.3)
    assert optimizer.best.value == pytest.approx(2 * theirs.cost, rel=1e-8)


@every_shape
@pytest.mark.parametrize(("digits", "left"), [(6, 1e-6), (3, 1e-3)])
def test_predictions_may_be_printed_with_few_digits(shape, digits, left):
    model = Model(**shape)
    optimizer = model.optimizer()
    fitted(optimizer, lambda x: [float(f"{each:.{digits}g}") for each in model(x)])
    assert model.gap(optimizer.best.x) < left


@every_shape
def test_a_noisy_fit_gets_nearer_than_the_noise(shape):
    model, rng = Model(**shape), np.random.default_rng(1)
    optimizer = model.optimizer(max_evaluations=25 * model.n)
    solve(optimizer, lambda x: model(x) + 0.01 * rng.normal(size=model.size))
    assert model.gap(optimizer.recommended.x) < 5e-3


@every_shape
@pytest.mark.parametrize(
    "spoil",
    [
        pytest.param(lambda x, predictions: None if luck_at(x).random() < 0.15 else predictions, id="at random"),
        pytest.param(lambda x, predictions: None if abs(x).max() > 1.3 else predictions, id="beyond a wall"),
        pytest.param(lambda x, predictions: predictions + 1e19 * (abs(x).max() > 1.3), id="as a penalty"),
    ],
)
def test_evaluations_may_fail(shape, spoil):
    model = Model(**shape)
    optimizer = model.optimizer()
    fitted(optimizer, lambda x: spoil(x, model(x)))
    assert model.gap(optimizer.best.x) < 1e-8


@every_shape
def test_workers_save_rounds(shape):
    def rounds_with(workers):
        optimizer, rounds = model.optimizer(parallelism=workers), 0
        while optimizer.best is None or optimizer.best.value > least * (1 + 1e-6):
            [points] = solve(optimizer, model, rounds=1)
            rounds += -(-len(points) // workers)
        return rounds

    model = Model(**shape)
    least = model.least()
    assert rounds_with(8) < 0.7 * rounds_with(1)


@every_shape
def test_a_fit_carries_on_from_a_better_point_and_after_a_restart(shape):
    model = Model(**shape)
    optimizer = model.optimizer()
    solve(optimizer, model, rounds=2)
    optimizer.add_point(model.truth, model(model.truth))
    assert np.linalg.norm(flat(solve(optimizer, model, rounds=2))[-1] - model.truth) < np.linalg.norm(model.truth) / 2
    optimizer.restart(optimizer.best)
    fitted(optimizer, model)
    assert model.gap(optimizer.best.x) < 1e-8


@every_shape
@pytest.mark.parametrize("noise", [0, 1e-3])
def test_a_fit_that_is_saved_and_loaded_in_every_round_is_the_same_run(shape, noise):
    def program(x):
        luck = luck_at(x)
        return None if luck.random() < 0.05 else model(x) * (1 + noise * luck.normal(size=model.size))

    model = Model(**shape)
    unbroken, broken = (model.optimizer([Box(-0.8, 0.8)], parallelism=2) for _ in range(2))
    for points in solve(unbroken, program, rounds=40):
        broken.ask()
        broken = Optimizer.from_arrays(broken.to_arrays())
        assert np.array_equal(solve(broken, program, rounds=1)[0], points)
        broken = Optimizer.from_arrays(broken.to_arrays())


def test_classic_takes_a_fit_by_its_sum():
    model, parameters = Model(5), Parameters(method="classic", seed=1, max_evaluations=80)
    fit, plain = (Optimizer(Problem(5, fit=each), parameters) for each in (Fit(model.observed), None))
    assert flat(solve(fit, model)) == pytest.approx(flat(solve(plain, model.value)), abs=1e-9)
