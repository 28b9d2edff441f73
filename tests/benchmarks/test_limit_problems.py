import numpy as np
import pytest
from scipy import optimize

from benchmarks.compare.limit_peers import LIMIT_PEERS
from benchmarks.compare.runs import Records, run
from benchmarks.problems import LimitedProblem, LimitMeter
from benchmarks.problems.designs import design_problems, three_bar_truss
from benchmarks.problems.limited import limited_problems
from benchmarks.problems.published_limits import LEVELS, published_problem

NEEDS_EXTRA = "needs the extra `benchmark`: `make peers`"


def slsqp_optimum(problem):
    """With no use of the problem's gradients, and with everything scaled to 1, which SLSQP needs."""
    unit = np.where(problem.x0, abs(problem.x0), 1)
    rows = [optimize.LinearConstraint(each.A * unit, each.lb, each.ub) for each in problem.for_scipy()["constraints"]]
    limits = {"type": "ineq", "fun": lambda y: (problem.limits - problem.outputs(y * unit)) / abs(problem.limits)}
    found = optimize.minimize(
        lambda y: problem.objective(y * unit) / problem.objective(problem.x0),
        problem.x0 / unit,
        method="SLSQP",
        bounds=optimize.Bounds(problem.lower / unit, problem.upper / unit),
        constraints=[*rows, limits],
        options={"ftol": 1e-11, "maxiter": 300},
    )
    return problem.objective(found.x * unit)


@pytest.mark.parametrize("problem", design_problems() + limited_problems(10), ids=lambda problem: problem.name)
def test_another_solver_finds_the_same_optimum(problem):
    assert problem.violation(problem.x0) == 0
    assert slsqp_optimum(problem) == pytest.approx(problem.optimum, rel=1e-6)


def test_some_limits_of_each_problem_bind_and_half_of_the_starts_break_some():
    problems = limited_problems(100)
    assert all(2 <= np.count_nonzero(problem.solution[1]) < len(problem.limits) == 10 for problem in problems)
    assert sum((problem.outputs(problem.x0) > problem.limits).any() for problem in problems) == 3


def test_every_problem_has_recorded_peers():
    assert len(LEVELS) == 50
    assert all({"cobyla", "cobyqa"} <= set(Records("outputs").of(name)) for name in LEVELS)
    assert all(set(Records("designs").of(problem.name)) == set(LIMIT_PEERS) for problem in design_problems())
    assert all(Records(suite).of(each.name) for suite in ("limited", "limited-large") for each in limited_problems(10))


@pytest.mark.parametrize("peer", ["scipy-differences", "cobyla"])
def test_a_peer_that_is_run_again_comes_near_its_record(peer):
    recorded = Records("designs").of("three-bar-truss")[peer]
    assert run(LIMIT_PEERS[peer], three_bar_truss()).hits == pytest.approx(recorded.hits, rel=0.5)


def test_a_published_problem_is_the_one_that_the_peers_were_recorded_on():
    pytest.importorskip("optiprofiler", reason=NEEDS_EXTRA)
    found = run(LIMIT_PEERS["scipy-differences"], published_problem("HS65"))
    assert found.hits == pytest.approx(Records("outputs").of("HS65")["scipy-differences"].hits, rel=0.25)


@pytest.mark.parametrize(("noise", "hits"), [("exact", [2, 4, 4]), ("six-digits", [2, 3, 3])])
def test_the_meter_credits_only_points_that_are_seen_to_meet_the_limits(noise, hits):
    meter = LimitMeter(LimitedProblem("wall", lambda x: x[0], lambda x: -x, [-10], [0], optimum=10), noise)
    seen = [meter(np.array([x])) for x in (0, 10.5, 9.999_997, 9.999_999_5)]
    assert (meter.hits, meter.infeasible) == (hits, 0)
    assert (seen[2][0], -seen[2][1][0]) == (9.999_997 if noise == "exact" else 10,) * 2
