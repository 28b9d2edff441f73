"""How `minimize` and `least_squares` read, call and report nonlinear constraints."""

import pickle
from functools import partial

import numpy as np
import pytest
from scipy import optimize
from scipy.optimize import NonlinearConstraint

from clarsta_core import Ball, InvalidInput, Projection, least_squares, minimize

TARGET, START = np.array([1.0, 2.0]), [0.5, 0.25]
TIMES = np.linspace(0, 1, 12)
LEVELS = 1 + 2 * TIMES + 0.05 * np.cos(40 * TIMES)


def errors(x):
    return x - TARGET


def line(x):
    return x[0] + x[1] * TIMES - LEVELS


def squared(residuals, x):
    return None if (found := residuals(x)) is None else found @ found


def by_scipy(residuals, x0, budget=None, constraints=(), bounds=None, callback=None, **options):
    arguments = {"constraints": constraints, "bounds": bounds, "callback": callback}
    options |= {"maxfev": budget}
    return optimize.minimize(partial(squared, residuals), x0, method=minimize, options=options, **arguments)


def by_least_squares(residuals, x0, budget=None, **arguments):
    return least_squares(residuals, x0, max_nfev=budget, **arguments)


@pytest.fixture(params=[by_scipy, by_least_squares])
def solve(request):
    return partial(request.param, seed=1)


def giving(*values):
    """A function that returns each in turn, and then the last."""
    rest = iter(values)
    return lambda x: next(rest, values[-1])


def test_every_function_gets_its_own_copy_of_each_point_once(solve):
    logs = [], [], []

    def spoiling(x, log, function):
        log.append(x.tolist())
        result = function(x.copy())
        x[:] = np.nan
        return result

    constraints = [
        NonlinearConstraint(lambda x: spoiling(x, logs[1], np.square), -np.inf, [9, np.inf]),
        optimize.LinearConstraint([1, 1], 1),
        {"type": "INEQ", "fun": spoiling, "args": (logs[2], np.sum)},
    ]
    with pytest.warns(optimize.OptimizeWarning, match="x0 is outside"):
        result = solve(lambda x: spoiling(x, logs[0], errors), START, 6, constraints=constraints)
    assert logs[0] == logs[1] == logs[2]
    assert len(set(map(tuple, logs[0]))) == len(logs[0]) == result.nfev
    assert min(map(sum, logs[0])) >= 1 - 1e-9
    assert [each.tolist() for each in result.constr] == [(result.x**2).tolist(), [result.x.sum()]]
    assert result.maxcv == 0


@pytest.mark.parametrize("failure", [None, np.nan, [np.nan] * 2, [0, np.inf, 0], np.ma.masked_equal([0, 1, 0], 1)])
def test_first_evaluations_that_fail_are_counted_and_not_repeated(solve, failure):
    seen, constraint = [], NonlinearConstraint(giving(failure, failure, np.zeros(3)), -1, 1)
    result = solve(lambda x: seen.append(tuple(x)) or errors(x), START, 3, constraints=constraint)
    assert len(set(seen)) == len(seen) == result.nfev == 3
    assert tuple(result.x) == seen[2]


def test_a_constraint_that_never_works_ends_the_run(solve):
    result = solve(errors, START, constraints={"type": "eq", "fun": lambda x: None})
    assert (result.stop_reason, result.constr, result.x.tolist()) == ("evaluations_failing", [None], START)
    assert np.isnan(result.maxcv)


@pytest.mark.parametrize(
    "constraint",
    [NonlinearConstraint(lambda x: [np.nan, x[0]], -np.inf, [1e20, None]), {"type": "ineq", "fun": lambda x: []}],
)
def test_values_with_no_limit_change_nothing(solve, constraint):
    plain, result = solve(errors, START, 20), solve(errors, START, 20, constraints=constraint)
    assert (result.x.tobytes(), result.nfev, result.maxcv) == (plain.x.tobytes(), plain.nfev, 0)
    assert "maxcv" not in plain


@pytest.mark.parametrize(
    ("value", "sides", "tolerance", "is_met"),
    [
        (1e-300, (-1, 0), None, False),
        (0.0, (-1, 0), None, True),
        (0.01, (-1, 0), 0.02, True),
        (9e-7, (0, 0), None, True),
        (2e-6, (0, 0), None, False),
        (-1000.0009, (-1000, -1000), None, True),
        (-1000.0009, (-1000, -1000), 1e-6, False),
    ],
)
def test_inequalities_are_exact_and_equalities_have_a_tolerance(solve, value, sides, tolerance, is_met):
    constraint = NonlinearConstraint(giving(value), *sides)
    result = solve(errors, START, 1, constraints=constraint, constraint_tolerance=tolerance)
    assert ("No point met" not in result.message) == is_met
    assert result.maxcv == max(sides[0] - value, value - sides[1])


@pytest.mark.parametrize(("budget", "reason"), [(2, "budget"), (2000, "limits_unmet")])
def test_with_no_point_that_meets_the_limits_the_result_says_what_is_in_the_way(solve, budget, reason):
    constraints = [Ball(0, 9), NonlinearConstraint(lambda x: [x[0], 3 + errors(x) @ errors(x)], -np.inf, [5, 2])]
    result = solve(errors, START, budget, constraints=constraints)
    assert (result.success, result.stop_reason, result.recommended) == (False, reason, None)
    assert f"constraints/1/1 is {2 + result.maxcv:.6g}, which is {result.maxcv:.3g} above" in result.message
    assert result.maxcv == pytest.approx(1 + errors(result.x) @ errors(result.x))


def test_a_callback_sees_the_closest_point_until_there_is_a_best(solve):
    def stop(intermediate_result):
        assert intermediate_result.maxcv == 1 + intermediate_result.x @ intermediate_result.x
        raise StopIteration

    result = solve(errors, START, constraints={"type": "ineq", "fun": lambda x: -1 - x @ x}, callback=stop)
    assert (result.stop_reason, result.success) == ("callback", False)
    assert "constraints/0 is" in result.message


def test_an_executor_gets_one_task_for_each_point_and_can_pickle_it(solve):
    tasks = []

    class Pickling:
        def map(self, function, points):
            tasks.extend(points)
            return map(pickle.loads(pickle.dumps(function)), points)

    constraints = [NonlinearConstraint(np.square, 0, 3), {"type": "ineq", "fun": np.dot, "args": [TARGET]}]
    serial = solve(errors, START, 12, constraints=constraints, parallelism=3)
    result = solve(errors, START, 12, constraints=constraints, parallelism=3, executor=Pickling())
    assert (result.x.tobytes(), len(tasks)) == (serial.x.tobytes(), serial.nfev)


def test_a_constraints_derivatives_are_warned_of(solve):
    constraints = [NonlinearConstraint(np.sum, 0, 1, np.ones_like, np.diag), {"type": "eq", "fun": sum, "jac": np.sign}]
    with pytest.warns(optimize.OptimizeWarning, match="is not used: this method takes only values") as caught:
        solve(errors, START, 1, constraints=constraints)
    names = [str(warning.message).split()[0] for warning in caught]
    assert names == ["constraints/0/jac", "constraints/0/hess", "constraints/1/jac"]


@pytest.mark.parametrize(
    ("second", "options", "words"),
    [
        (NonlinearConstraint(sum, 0, 1, keep_feasible=[False, True]), {}, "^constraints/1/keep_feasible: .*Projection"),
        (NonlinearConstraint(sum, [0, 2], 1), {}, "^constraints/1/lb/1: is 2, which is above ub"),
        (NonlinearConstraint(sum, [0, 0], [1, 1, 1]), {}, "^constraints/1/lb: has 2 numbers, but ub has 3"),
        (NonlinearConstraint(sum, 0, np.nan), {}, "^constraints/1/ub: must be a finite number"),
        (NonlinearConstraint(sum, np.inf, np.inf), {}, "^constraints/1/lb: must be a finite number"),
        (NonlinearConstraint(sum, [[0]], 1), {}, "^constraints/1/lb: must be a number or a flat list"),
        (NonlinearConstraint(sum, np.zeros(1000), 1), {}, "^constraints: .* 1,001 values in all"),
        ({"fun": sum}, {}, "^constraints/1/type: must be"),
        ({"type": "eq"}, {}, "^constraints/1/fun: must be a function"),
        ({"type": "eq", "fun": sum, "args": 1}, {}, "^constraints/1/args: must be a tuple"),
        ({"type": "eq", "fun": sum, "ub": 1}, {}, "^constraints/1/ub: is not a key"),
        ({"type": "eq", "fun": sum}, {"constraint_tolerance": 0}, "^constraint_tolerance: .*constraints/1 holds"),
        (Ball(0, 1), {"constraint_tolerance": np.nan}, "^constraint_tolerance: must be a number"),
        (Ball(0, 1), {"method": "classic"}, '^method: is "classic", which takes no limits'),
        (Ball(0, -1), {}, "^constraints/1/radius: "),
        (Projection(None), {}, "^constraints/1/project: "),
        (Ball(0, 1), {"bounds": optimize.Bounds(2, 3)}, "no point meets constraint 1 and the bounds"),
    ],
)
def test_a_faulty_constraint_is_refused_by_the_callers_name_before_any_call(solve, second, options, words):
    with pytest.raises(InvalidInput, match=words):
        solve(lambda x: 1 / 0, START, constraints=[{"type": "ineq", "fun": lambda x: 1 / 0}, second], **options)


def test_a_tolerance_with_nothing_to_apply_to_is_refused(solve):
    with pytest.raises(InvalidInput, match=r"^constraint_tolerance: has no use"):
        solve(errors, START, constraints=Ball(0, 1), constraint_tolerance=1e-3)


@pytest.mark.parametrize(
    ("returns", "upper", "words"),
    [
        ([[0, 0], [0, 0, 0]], 1, "returned 3 values, but 2 before"),
        ([[0, 0]], [1, 1, 1], "returned 2 values, but has limits for 3"),
        ([True], 1, "must return real numbers"),
        ([1j], 1, "must return real numbers"),
        ([[0, [0, 0]]], 1, "must return real numbers"),
    ],
)
def test_values_that_make_no_sense_are_refused_with_the_cause(solve, returns, upper, words):
    with pytest.raises(InvalidInput, match=f"^constraints/1: {words}"):
        solve(errors, START, constraints=[Ball(0, 9), NonlinearConstraint(giving(*returns), 0, upper)])


@pytest.mark.parametrize("name", ["ftol", "gtol"])
def test_a_fit_refuses_a_test_that_does_not_hold_at_a_limit(name):
    with pytest.raises(InvalidInput, match=f"^{name}: cannot be honoured: .*nonlinear"):
        least_squares(line, START, constraints=NonlinearConstraint(np.prod, 0, 1), **{name: 1e-3})


def test_a_limit_that_does_not_bind_leaves_a_fit_its_standard_errors():
    result = least_squares(line, START, constraints=NonlinearConstraint(np.prod, -np.inf, 5), seed=1)
    assert result.standard_errors == pytest.approx(least_squares(line, START, seed=1).standard_errors, rel=1e-3)
    assert result.optimality < 1e-4


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        (NonlinearConstraint(lambda x: x @ x, -np.inf, -1), "constraints/0 is not met"),
        (NonlinearConstraint(np.prod, 0.125, 0.125), "constraints/0 binds"),
    ],
)
def test_a_limit_that_is_unmet_or_an_equality_leaves_a_fit_no_standard_errors(constraint, words):
    result = least_squares(line, START, constraints=constraint, max_nfev=30, seed=1)
    assert np.isnan([*result.standard_errors, result.optimality]).all()
    assert words in result.warnings[-1]


@pytest.mark.parametrize(
    ("constraints", "solution"),
    [
        (NonlinearConstraint(lambda x: x @ x, -np.inf, 1), TARGET / 5**0.5),
        ({"type": "ineq", "fun": lambda x, least: x @ x - least, "args": (9,)}, 3 * TARGET / 5**0.5),
        ({"type": "eq", "fun": lambda x: x @ x - 4}, 2 * TARGET / 5**0.5),
        ([Ball(0, 9), NonlinearConstraint(np.square, [4, -np.inf], [16, 1])], [2, 1]),
    ],
)
def test_the_optimum_within_the_limits_is_found(solve, constraints, solution):
    result = solve(errors, START, constraints=constraints)
    assert (result.success, result.x) == (True, pytest.approx(solution, abs=1e-4))
    assert result.maxcv <= (1e-6 if isinstance(constraints, dict) and constraints["type"] == "eq" else 0)


@pytest.mark.parametrize("most", [1.5, 1.99])  # the second is within a standard error of the free optimum
def test_a_limit_that_binds_leaves_a_fit_its_jacobian_but_no_standard_errors(most):
    result = least_squares(line, START, constraints={"type": "ineq", "fun": lambda x: most - x.prod()}, seed=1)
    assert (result.success, result.x.prod()) == (True, pytest.approx(most))
    assert result.jac == pytest.approx(np.c_[np.ones(len(TIMES)), TIMES], abs=1e-4)
    assert np.isnan([*result.standard_errors, result.optimality]).all()
    assert "constraints/0 binds" in result.warnings[-1]


def test_a_noisy_limit_that_the_run_keeps_clear_of_still_counts_as_binding():
    rng = np.random.default_rng(0)
    constraint = NonlinearConstraint(lambda x: x.prod() + 1e-3 * rng.normal(), -np.inf, 1.98)
    result = least_squares(line, START, constraints=constraint, max_nfev=80, seed=1)
    assert np.isnan([*result.standard_errors, result.optimality]).all()
