import numpy as np
import pytest
from scipy import linalg, optimize, sparse

from benchmarks.problems.nist import DATASETS, nist_problems
from clarsta_core import Ball, Box, Fit, Linear, Optimizer, Problem, Projection
from clarsta_core.standard_errors import Binding, Linearization, standard_errors, variances

DESIGN = np.random.default_rng(0).normal(size=(40, 4))
NOISE = np.random.default_rng(1).normal(size=40)


def estimated(jacobian, errors, constraints=(), converged=True, **loss):
    """At x = 0, where the residuals are `errors` and their Jacobian is `jacobian`."""
    count, dimension = jacobian.shape
    misfit = Fit(size=count, **loss).checked()
    region = Optimizer(Problem(dimension, list(constraints)))._run.context.region
    linear = Linearization.of(misfit, errors, sparse.diags_array(misfit.slopes(errors)).tocsr() @ jacobian)
    return standard_errors(linear, Binding(region, np.zeros(dimension), np.ones(dimension)), converged)


def textbook(jacobian, errors):
    count, dimension = jacobian.shape
    return np.sqrt(errors @ errors / (count - dimension) * np.linalg.inv(jacobian.T @ jacobian).diagonal())


def chain(dimension):
    """Two residuals on each variable and the next two, in a shuffled order, and one variable that they all share."""
    rng = np.random.default_rng(2)
    rows = np.repeat(np.arange(2 * dimension), 4)
    columns = np.minimum(rows // 2 + np.tile([0, 1, 2, dimension], 2 * dimension), dimension - 1)
    entries = rng.normal(size=len(rows)), (rows, rng.permutation(dimension)[columns])
    return sparse.csr_array(entries), rng.normal(size=2 * dimension)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_the_errors_are_the_textbooks_in_any_units(form):
    units = np.array([1e-12, 1, 1e3, 1e15])
    found = estimated(form(DESIGN / units), NOISE)
    assert found.values == pytest.approx(units * textbook(DESIGN, NOISE), rel=1e-9, abs=0)
    assert found.warnings + found.remarks == []


# Lanczos1's residuals are smaller than the rounding of its certified parameters makes them.
@pytest.mark.parametrize("name", sorted(set(DATASETS) - {"Lanczos1"}))
def test_the_errors_are_those_that_nist_certifies(name):
    [residuals] = [problem.residuals for problem in nist_problems() if problem.name == f"{name}-1"]
    best = np.array(DATASETS[name]["certified"])
    jacobian = np.column_stack([residuals(best + 1e-30j * axis).imag / 1e-30 for axis in np.eye(len(best))])
    certified = DATASETS[name]["standard_deviations"]
    assert estimated(jacobian, residuals(best)).values == pytest.approx(certified, rel=1e-7, abs=0)


def test_variables_that_the_data_cannot_separate_get_none_and_the_others_keep_theirs():
    twin = 3 * DESIGN[:, 3] * (1 + 1e-8 * NOISE)
    found = estimated(np.column_stack((DESIGN, twin, np.zeros(40))), NOISE)
    assert found.values == pytest.approx([*textbook(DESIGN, NOISE)[:3], np.nan, np.nan, np.nan], nan_ok=True)
    assert [group.tolist() for group in found.undetermined] == [[3, 4], [5]]
    assert "do not determine x[3], x[4]:" in found.warnings[0]
    assert "do not determine x[5]:" in found.warnings[1]


def test_a_bound_that_binds_takes_its_variable_out():
    found = estimated(DESIGN, NOISE, [Box([0, -1, -1, -1], 1)])
    assert found.values == pytest.approx([np.nan, *textbook(DESIGN[:, 1:], NOISE)], nan_ok=True)
    assert "x[0], which the constraints hold" in found.remarks[0]


@pytest.mark.parametrize("lower", [0, -np.inf])
def test_a_row_that_binds_leaves_the_errors_along_it(lower):
    row = np.array([[1.0, 2, -1, 0]])
    along = linalg.null_space(row)
    covariance = along @ np.linalg.inv(along.T @ DESIGN.T @ DESIGN @ along) @ along.T
    found = estimated(DESIGN, NOISE, [Linear(row, lower, 0)])
    assert found.values == pytest.approx(np.sqrt(NOISE @ NOISE / 37 * covariance.diagonal()))
    assert len(found.remarks) == (lower != 0)


@pytest.mark.parametrize(
    "roomy", [Ball(0.1, 1), Projection(lambda x: np.maximum(x, -1)), Linear([[1, 1, 0, 0]], -1, 1)]
)
def test_constraints_that_do_not_bind_change_nothing(roomy):
    assert estimated(DESIGN, NOISE, [roomy]).values == pytest.approx(textbook(DESIGN, NOISE))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((DESIGN, NOISE, [Ball(0.5, 1)]), "edge of a ball"),
        ((DESIGN, NOISE, [Projection(lambda x: np.maximum(x, [0, -1, -1, -1]))]), "projection's set"),
        ((DESIGN[:4], NOISE[:4]), "no more residuals"),
        ((DESIGN, NOISE + DESIGN[:, 0], (), False), "from the optimum"),
        ((DESIGN * [1, 1, 1, np.inf], NOISE), "not finite"),
    ],
)
def test_where_the_formula_does_not_hold_there_are_none_and_a_reason(arguments, words):
    found = estimated(*arguments)
    assert np.isnan(found.values).all()
    assert words in found.remarks[0]


def test_under_a_robust_loss_they_match_the_scatter_of_repeated_fits():
    rng, loss, fitted, stated = np.random.default_rng(3), {"loss": "soft_l1", "f_scale": 1.0}, [], []
    for _ in range(100):
        readings = rng.normal(size=40) * np.where(rng.random(40) < 0.1, 30, 1)
        fit = optimize.least_squares(lambda x, y=readings: DESIGN @ x - y, np.zeros(4), lambda x: DESIGN.copy(), **loss)
        fitted.append(fit.x)
        stated.append(estimated(DESIGN, fit.fun, **loss).values)
    assert np.mean(stated) == pytest.approx(np.std(fitted, axis=0).mean(), rel=0.15)
    assert "raise f_scale" in estimated(DESIGN, NOISE, loss="soft_l1", f_scale=1e-4).remarks[0]


def test_a_large_sparse_jacobian_needs_no_dense_factors(monkeypatch):
    monkeypatch.setattr(variances, "SVD_COLUMNS", 0)
    jacobian, errors = chain(400)
    expected = textbook(jacobian.toarray(), errors)
    assert estimated(jacobian, errors).values == pytest.approx(expected, rel=1e-6)
    found = estimated(sparse.hstack((jacobian, jacobian[:, [0]]), format="csr"), errors)
    assert found.values == pytest.approx([np.nan, *expected[1:], np.nan], rel=1e-4, nan_ok=True)
    assert "too large" in estimated(jacobian.toarray(), errors).remarks[0]
