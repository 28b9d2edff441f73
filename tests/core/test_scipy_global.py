"""`minimize` and `least_squares` with `search="global"`."""

import numpy as np
import pytest
from scipy import optimize

from clarsta_core import InvalidInput, least_squares, minimize

GLOBAL = {"search": "global", "seed": 1}


def two_wells(x):
    """The deeper is near -1."""
    return np.array([x[0] ** 2 - 1, 0.2 * (x[0] + 2)])


def depth(x):
    return float(two_wells(x) @ two_wells(x))


def test_spending_the_budget_is_a_success_that_lists_the_optima_and_promises_nothing():
    local = minimize(depth, [1.2], bounds=[(-3, 3)], seed=1)
    options = GLOBAL | {"maxfev": 100}
    result = optimize.minimize(depth, [1.2], method=minimize, bounds=[(-3, 3)], tol=1e-3, options=options)
    assert (result.success, result.status, result.stop_reason, result.nfev) == (True, 0, "budget", 100)
    assert "A better one may exist" in str(result)
    assert [each.value for each in result.optima[:1]] == [result.fun] < [each.value for each in local.optima]
    assert result.x[0] < 0 < local.x[0]


def test_no_tolerance_ends_a_global_fit():
    with pytest.warns(optimize.OptimizeWarning, match="[fg]tol is not used"):
        result = least_squares(two_wells, [1.2], bounds=(-3, 3), ftol=0.1, gtol=0.1, xtol=1e-3, max_nfev=100, **GLOBAL)
    assert (result.success, result.status, result.nfev) == (True, 6, 100)
    assert result.x[0] < 0


def test_it_is_no_success_if_no_point_met_the_limits():
    never = {"type": "ineq", "fun": lambda x: -1 - x @ x}
    result = minimize(depth, [1.2], bounds=[(-3, 3)], constraints=never, maxfev=10, **GLOBAL)
    assert (result.success, result.optima) == (False, [])


def test_an_open_set_is_warned_of_once():
    with pytest.warns(optimize.OptimizeWarning, match="widens outward") as caught:
        minimize(depth, [1.2], maxfev=5, **GLOBAL)
    assert len(caught) == 1


def test_a_search_that_nothing_could_end_is_refused():
    with pytest.raises(InvalidInput, match="maxfev: must be finite"):
        minimize(depth, [1.2], maxfev=np.inf, **GLOBAL)
