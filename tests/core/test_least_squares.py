import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize._numdiff import approx_derivative

from clarsta_core import Ball, InvalidInput, least_squares
from clarsta_core.derivatives import Jacobian
from clarsta_core.run import Run

TIMES = np.linspace(0, 4, 30)
READINGS = 2.5 * np.exp(-1.3 * TIMES) + 0.5 + 0.02 * np.random.default_rng(0).normal(size=30)
SPOILED = READINGS + 0.8 * (np.arange(30) % 11 == 5)
START = [2.0, 1.0, 0.3]


def decay(x, readings=READINGS):
    return x[0] * np.exp(-x[1] * TIMES) + x[2] - readings


def recording(function):
    def recorded(x):
        recorded.points.append(x.copy())
        return function(x)

    recorded.points = []
    return recorded


@pytest.fixture(params=[np.asarray, sparse.csr_array])
def exact_jacobian(request, monkeypatch):
    """Separates what is worked out from the Jacobian from how well the method estimates it."""

    def install(function):
        def derivatives(run):
            misfit, x = run.context.misfit, run.best.x
            matrix = request.param(approx_derivative(lambda x: misfit.residuals(function(x)), x))
            return [Jacobian("differences", x, matrix, np.zeros((len(x), 1)))]

        monkeypatch.setattr(Run, "derivatives", derivatives)

    return install


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"bounds": (0, [2.2, 5, 5])},
        {"bounds": optimize.Bounds(0, [2.2] * 3), "x_scale": "jac", "method": "trf", "jac": "2-point"},
        {"args": (SPOILED,), "loss": "soft_l1", "f_scale": 0.05, "x_scale": [1, 1, 0.1]},
        {"kwargs": {"readings": SPOILED}, "loss": "cauchy", "f_scale": 0.1, "ftol": 1e-12, "xtol": 1e-12, "gtol": None},
    ],
)
def test_a_call_written_for_scipy_finds_what_scipy_finds(arguments):
    ours, theirs = least_squares(decay, START, seed=1, **arguments), optimize.least_squares(decay, START, **arguments)
    assert ours.success
    assert set(theirs) <= set(ours)
    assert ours.cost == pytest.approx(theirs.cost, rel=1e-6)
    assert ours.x == pytest.approx(theirs.x, abs=1e-3)
    assert ours.fun == pytest.approx(theirs.fun, abs=1e-3)
    assert ours.active_mask.tolist() == theirs.active_mask.tolist()


@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
def test_the_jacobian_and_the_gradient_are_scipys_under_a_robust_loss_too(exact_jacobian, loss):
    exact_jacobian(decay)
    arguments = {"loss": loss, "f_scale": 0.1, "max_nfev": 1}
    ours, theirs = least_squares(decay, START, **arguments), optimize.least_squares(decay, START, **arguments)
    assert sparse.csr_array(ours.jac).toarray() == pytest.approx(theirs.jac, abs=1e-6)
    assert ours.grad == pytest.approx(theirs.grad, rel=1e-6)
    assert ours.optimality == pytest.approx(theirs.optimality, rel=1e-6)
    assert np.isnan(ours.standard_errors).all()
    assert "from the optimum" in ours.warnings[-1]


def test_the_standard_errors_are_those_of_curve_fit():
    _, covariance = optimize.curve_fit(lambda _, *x: decay(x, 0), TIMES, READINGS, START)
    errors = least_squares(decay, START, seed=1).standard_errors
    assert errors == pytest.approx(np.sqrt(covariance.diagonal()), rel=1e-4)


def test_a_run_that_knows_no_jacobian_says_so():
    result = least_squares(decay, START, method="classic", max_nfev=40, seed=1)
    assert result.cost == pytest.approx(result.fun @ result.fun / 2)
    assert (result.jac, result.grad) == (None, None)
    assert np.isnan([result.optimality, *result.standard_errors]).all()
    assert result.warnings == ["no standard errors: the run has no estimate of the Jacobian"]


@pytest.mark.parametrize("budget", [1, 2, 9.0])
def test_max_nfev_counts_every_call_and_the_first_is_at_the_start(budget):
    function = recording(decay)
    result = least_squares(function, START, max_nfev=budget)
    assert len(function.points) == result.nfev == budget
    assert [x.tolist() == START for x in function.points[:2]] == [True, False][: int(budget)]
    assert (result.status, result.success, result.stop_reason) == (0, False, "budget")


def test_every_call_is_feasible_though_the_start_is_not():
    function, limits = recording(decay), [optimize.LinearConstraint([1, 0, 1], ub=2.5), Ball(0, 2.4)]
    with pytest.warns(optimize.OptimizeWarning, match="x0 is outside") as caught:
        result = least_squares(function, [5, 5, -5], bounds=(0, 9), constraints=limits, max_nfev=40, seed=1)
    points = np.array(function.points)
    assert [warning.filename for warning in caught] == [__file__]
    assert len(points) == result.nfev
    assert points.min() >= 0
    assert max((points @ [1, 0, 1]).max() - 2.5, np.linalg.norm(points, axis=1).max() - 2.4) < 1e-9


@pytest.mark.parametrize("failure", [None, np.nan, np.full(30, np.inf)])
def test_a_start_that_fails_is_counted_and_left_behind(failure):
    function = recording(lambda x: failure if len(function.points) <= 3 else decay(x))
    result = least_squares(function, START, seed=1)
    assert result.nfev == len(function.points)
    assert result.fun.tolist() == decay(result.x).tolist()
    assert result.cost == pytest.approx(optimize.least_squares(decay, START).cost, rel=1e-6)


def test_a_function_that_never_works_is_no_success_and_exceptions_are_not_hidden():
    result = least_squares(lambda x: None, 0.5)
    assert (result.success, result.stop_reason, result.fun) == (False, "evaluations_failing", None)
    with pytest.raises(ZeroDivisionError):
        least_squares(lambda x: 1 / 0, START)


def test_one_variable_and_one_residual_may_be_bare_numbers():
    assert least_squares(lambda x: x[0] ** 2 - 2, 1, seed=1).x == pytest.approx([2**0.5])


def test_a_function_may_reuse_its_array_and_the_parameters_repeat_the_run():
    out = np.empty(30)
    first = least_squares(decay, START, max_nfev=20)
    again = least_squares(lambda x: np.subtract(decay(x), 0, out=out), START, options=first.parameters)
    assert (again.x.tobytes(), again.fun.tobytes()) == (first.x.tobytes(), first.fun.tobytes())


@pytest.mark.parametrize("tolerance", [{"ftol": 1e-2}, {"gtol": 1e-1}])
def test_a_loose_ftol_or_gtol_ends_the_run_sooner(tolerance):
    loose, tight = (least_squares(decay, START, seed=1, **given) for given in (tolerance, {}))
    assert loose.success
    assert loose.nfev < tight.nfev
    assert loose.cost < 2 * tight.cost


def test_xtol_is_the_radius_at_which_to_stop():
    radii = [
        least_squares(decay, START, xtol=xtol, max_nfev=1).parameters["min_radius"] for xtol in (1e-3, 1e-15, None)
    ]
    assert radii == [1e-3, 1e-15, 1e-100]


def test_a_callback_sees_the_cost_and_may_stop_the_run(capsys):
    def stop_early(intermediate_result):
        if intermediate_result.cost < 0.1:
            raise StopIteration

    result = least_squares(decay, START, callback=stop_early, verbose=2, seed=1)
    assert (result.status, result.success, result.cost < 0.1) == (-2, False, True)
    *iterations, last = capsys.readouterr().out.splitlines()
    assert iterations[-1].startswith(f"Iteration {result.nit}: cost")
    assert "StopIteration" in last


def test_every_kind_of_workers_makes_the_serial_run():
    def elsewhere(x):
        assert threading.current_thread() is not threading.main_thread()
        return decay(x)

    options = {"max_nfev": 20, "seed": 1}
    serial = least_squares(decay, START, parallelism=2, **options).x.tolist()
    assert least_squares(decay, START, workers=2, **options).x.tolist() == serial
    with ThreadPoolExecutor(2) as pool:
        for given in ({"executor": pool}, {"workers": pool.map}):
            assert least_squares(elsewhere, START, parallelism=2, **given, **options).x.tolist() == serial
            with pytest.warns(optimize.OptimizeWarning, match="set parallelism"):
                least_squares(elsewhere, START, max_nfev=1, **given)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"jac": lambda x: x}, "^jac: cannot be honoured"),
        ({"jac": "3-point"}, "^jac: cannot be honoured"),
        ({"method": "lm"}, "^method: cannot be honoured"),
        ({"method": "newton"}, "^method: must be"),
        ({"loss": np.sqrt}, "^loss: cannot be honoured"),
        ({"loss": "l2"}, "^loss: must be one of"),
        ({"f_scale": 0}, "^f_scale: must be a positive"),
        ({"diff_step": 1e-3, "tr_solver": "lsmr"}, "^diff_step: cannot be honoured.*tr_solver: cannot be honoured"),
        ({"tr_options": {"regularize": False}}, "^tr_options: cannot be honoured"),
        ({"jac_sparsity": np.ones((30, 3))}, "^jac_sparsity: cannot be honoured"),
        ({"ftol": 1e-3, "method": "classic"}, "^ftol: cannot be honoured"),
        ({"gtol": -1}, "^gtol: must be"),
        ({"xtol": 1e-3, "min_radius": 1e-4}, "^xtol: is given twice"),
        ({"x_scale": "auto"}, "^x_scale: must be"),
        ({"x_scale": [1, 2]}, "^x_scale: has 2"),
        ({"bounds": [(0, 1)] * 3}, "^bounds: must be"),
        ({"bounds": (1, 0)}, "^bounds"),
        ({"max_nfev": 0}, "^max_nfev: must be"),
        ({"max_nfev": 5, "max_evaluations": 6}, "given twice"),
        ({"maxfev": 5}, "^maxfev: is not an option; did you mean max_nfev"),
        ({"verbose": 3}, "^verbose: must be"),
        ({"workers": 0}, "^workers: must be"),
        ({"workers": map, "executor": ThreadPoolExecutor}, "^workers: cannot be given with an executor"),
        ({"args": 3}, "^args: must be a tuple"),
        ({"x0": [1j, 0, 0]}, "^x0: must be real"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name_before_any_call(arguments, words):
    with pytest.raises(InvalidInput, match=words):
        least_squares(lambda x: 1 / 0, **{"x0": START} | arguments)


@pytest.mark.parametrize(
    ("returns", "words"),
    [
        ([np.ones((2, 2))], r"not the shape \(2, 2\)"),
        ([[]], "flat list"),
        ([["one"]], "real numbers"),
        ([np.array([1j])], "real numbers"),
        ([np.ones(2) - np.ma.masked_invalid([1, np.nan])], "masked residuals; use compressed"),
        ([np.ones(2_000_001)], "2,000,001 residuals, but the limit is 2,000,000"),
        ([np.ones(3), np.ones(4)], "4 residuals, but 3 before"),
    ],
)
def test_residuals_that_make_no_sense_are_refused_with_the_cause(returns, words):
    calls = iter(returns)
    with pytest.raises(InvalidInput, match=f"^fun: .*{words}"):
        least_squares(lambda x: next(calls, returns[-1]), START)
