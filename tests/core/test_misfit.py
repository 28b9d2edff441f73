import math

import numpy as np
import pytest
from scipy import optimize

from clarsta_core import Fit, InvalidInput, Optimizer, Parameters, Problem
from clarsta_core.fits import LOSSES, MOST_PREDICTIONS

ERRORS = np.array([-40, -2, -0.3, 0, 0.05, 0.69, 0.71, 5])


@pytest.mark.parametrize("f_scale", [0.7, 1, 30])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_value_is_twice_scipys_cost(loss, f_scale):
    theirs = optimize.least_squares(lambda x: ERRORS + x, 0, loss=loss, f_scale=f_scale, max_nfev=1)
    misfit = Fit(size=len(ERRORS), loss=loss, f_scale=f_scale).checked()
    assert misfit.value(ERRORS) == pytest.approx(2 * theirs.cost, rel=1e-12)
    assert np.sign(misfit.residuals(ERRORS)).tolist() == np.sign(ERRORS).tolist()


@pytest.mark.parametrize("loss", LOSSES)
def test_a_loss_keeps_the_digits_of_small_errors(loss):
    small = np.array([1e-9, -1e-30, 1e-200, 0])
    assert Fit(size=4, loss=loss).checked().residuals(small) == pytest.approx(small, rel=1e-15, abs=0)


@pytest.mark.parametrize("sigma", [None, 0.5, np.linspace(0.5, 2, 8)], ids=["none", "one", "each"])
@pytest.mark.parametrize("loss", LOSSES)
def test_the_slopes_are_the_derivatives_of_the_residuals(loss, sigma):
    misfit = Fit([0, None, 0, 0, 0, 0, 0, 1], sigma=sigma, loss=loss, f_scale=0.7).checked()
    differences = (misfit.residuals(ERRORS + 1e-6) - misfit.residuals(ERRORS - 1e-6)) / 2e-6
    assert misfit.slopes(ERRORS) == pytest.approx(differences, abs=1e-7)


@pytest.mark.parametrize(
    ("fit", "value"),
    [
        (Fit(size=3), 4 + 16 + 36),
        (Fit(size=3, sigma=2), 1 + 4 + 9),
        (Fit([1, 2, 3]), 1 + 4 + 9),
        (Fit([1, 2, 3], sigma=[1, 4, 0.5]), 1 + 0.25 + 36),
        (Fit([1, 2, 3], sigma=0.5, loss="huber", f_scale=4), 4 + 16 + (2 * 4 * 6 - 16)),
    ],
)
def test_errors_are_in_units_of_sigma_before_the_loss_sees_them(fit, value):
    assert fit.checked().value(np.array([2.0, 4, 6])) == pytest.approx(value)


@pytest.mark.parametrize("missing", [None, np.nan])
@pytest.mark.parametrize("prediction", [7, np.nan, np.inf])
def test_a_missing_measurement_is_left_out_and_needs_no_sigma_or_prediction(missing, prediction):
    misfit = Fit([1, missing, 3], sigma=[1, missing, 2]).checked()
    assert misfit.residuals(np.array([2.0, prediction, 9])).tolist() == [1, 3]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("prediction", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_prediction_that_is_not_finite_fails_under_every_loss(loss, prediction):
    assert math.isnan(Fit([1, 2], loss=loss).checked().value(np.array([1, prediction])))


@pytest.mark.filterwarnings("error")
def test_a_sum_that_overflows_is_a_failure():
    assert math.isnan(Fit(size=1).checked().value(np.array([1e200])))


def test_the_callers_arrays_are_copied():
    given = np.ones(2)
    misfit = Fit(given, sigma=given).checked()
    predictions = misfit.read(given, ())
    given[:] = 5
    assert misfit.value(3 * predictions) == 8


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (Fit(), "^fit: needs either observed or size$"),
        (Fit([1], size=1), "^fit: .*not both"),
        *((Fit(size=size), "^fit/size: must be a whole number") for size in (0, 2.5, True, "3")),
        (Fit(size=MOST_PREDICTIONS + 1), "^fit/size: is 2,000,001, but .* at most 2,000,000"),
        (Fit(np.broadcast_to(0.0, MOST_PREDICTIONS + 1)), "^fit/observed: has 2,000,001 .* at most 2,000,000"),
        *((Fit(observed), "^fit/observed: must be a flat list") for observed in ([], 3, [[1, 2]])),
        *(
            (Fit(each), "^fit/observed: must be a list of real numbers")
            for each in (["one"], [1, [2]], [10**400], [1j])
        ),
        (Fit(size=2, sigma=True), "^fit/sigma: must be a list of real numbers"),
        *((Fit([1, huge]), "^fit/observed/1: must be a finite number") for huge in (np.inf, -1e101)),
        (Fit([None, np.nan]), "^fit/observed: .*all 2 are missing"),
        *((Fit(size=2, sigma=sigma), "^fit/sigma: must be positive") for sigma in (0, -1, np.nan, np.inf)),
        (Fit([1, 2], sigma=[1, -2]), "^fit/sigma/1: must be positive.* -2"),
        (Fit([1, 2], sigma=[None, 1]), "^fit/sigma/0: must be positive"),
        (Fit([1, 2], sigma=[1, 1, 1]), "^fit/sigma: has 3 numbers, but the fit has 2"),
        (Fit([1, 2], sigma=np.eye(2)), "^fit/sigma: must be a number or a flat list"),
        *((Fit(size=2, loss=loss), "^fit/loss: must be one of linear, soft_l1") for loss in ("l2", None, ["huber"])),
        *((Fit(size=2, f_scale=each), "^fit/f_scale: must be a positive") for each in (0, np.nan, True, "1", [1])),
        ({"size": 2}, "^fit: must be a Fit"),
    ],
)
def test_a_fit_that_makes_no_sense_is_refused_with_the_cause(fit, words):
    with pytest.raises(InvalidInput, match=words):
        Optimizer(Problem(2, fit=fit))


@pytest.mark.parametrize(
    ("predictions", "words"),
    [
        ([1, 2], "has 2 predictions, but the fit has 3"),
        (4.5, "is one number, but a fit needs a flat list of its 3"),
        ([[1, 2, 3]], r"is an array of shape \(1, 3\)"),
        (["one", 2, 3], "must be a list of real predictions"),
        (np.array([1, 2, 3j]), "must be a list of real predictions"),
    ],
)
def test_predictions_that_make_no_sense_are_refused_and_the_point_stays_open(predictions, words):
    optimizer = Optimizer(Problem(2, fit=Fit([1, 2, 3])), Parameters(seed=1))
    [x] = optimizer.ask()
    with pytest.raises(InvalidInput, match=f"^values/0: {words}"):
        optimizer.tell([predictions])
    optimizer.tell([[1, 2, 5]])
    best = optimizer.best
    assert (best.x.tolist(), best.value, best.predictions.tolist()) == (x.tolist(), 4, [1, 2, 5])


def test_a_masked_entry_is_a_missing_one_and_needs_no_sigma():
    optimizer = Optimizer(Problem(2, fit=Fit(np.ma.masked_equal([1, -999, 3], -999), sigma=[1, 0, 2])))
    optimizer.add_point([1, 1], np.ma.masked_equal([1, 2, 3], 1))
    assert optimizer.best is None
    optimizer.add_point([1, 1], [2, 2, 7])
    assert optimizer.best.value == 5


@pytest.mark.parametrize("failure", [None, np.nan, np.float32("nan"), np.inf])
def test_one_number_that_is_not_finite_stands_for_failed_predictions(failure):
    optimizer = Optimizer(Problem(2, fit=Fit([1, 2, 3])))
    optimizer.add_point([1, 1], failure)
    optimizer.tell([failure for _ in optimizer.ask()])
    assert (optimizer.best, optimizer.evaluations) == (None, 1)


def test_a_bare_number_is_no_list_of_predictions():
    optimizer = Optimizer(Problem(2, fit=Fit([1])))
    optimizer.ask()
    with pytest.raises(InvalidInput, match=r"^values: must be a list with the predictions of each point"):
        optimizer.tell(3.0)
