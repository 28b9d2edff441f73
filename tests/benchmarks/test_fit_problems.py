import numpy as np
import pytest

from benchmarks.compare.runs import Records, run
from benchmarks.problems import FitMeter, FitProblem
from benchmarks.problems.calibrations import calibration_problems
from benchmarks.problems.nist import DATASETS, nist_problems
from benchmarks.problems.published_fits import LEVELS, published_fits

NEEDS_EXTRA = "needs the extra `benchmark`: `make peers`"
NIST = {problem.name: problem for problem in nist_problems()}


def problems_of(suite):
    if suite in LEVELS:
        pytest.importorskip("optimagic", reason=NEEDS_EXTRA)
        return published_fits(suite)
    return list(NIST.values()) if suite == "nist" else calibration_problems()


@pytest.mark.parametrize("name", DATASETS)
def test_nists_certified_parameters_give_its_certified_sum(name):
    data = DATASETS[name]
    found = NIST[f"{name}-1"].objective(np.array(data["certified"]))
    assert found == pytest.approx(data["sum_of_squares"], rel=1e-9, abs=1e-20)


@pytest.mark.parametrize(
    ("suite", "count"), [("nist", 28), ("fits-small", 53), ("fits-noisy", 53), ("fits-large", 29), ("calibrations", 14)]
)
def test_every_fit_starts_above_its_levels_and_has_recorded_peers(suite, count):
    problems, records = problems_of(suite), Records(suite)
    assert len(problems) == count
    for problem in problems:
        assert problem.objective(problem.x0) > problem.levels[0] > problem.levels[1] > problem.levels[2], problem.name
        assert {"dfo-ls", "scipy-least-squares"} <= set(records.of(problem.name))


@pytest.mark.parametrize("peer", ["scipy-least-squares", "scipy-least-squares-scaled", "dfo-ls"])
def test_a_peer_that_is_run_again_comes_near_its_record(peer):
    peers = pytest.importorskip("benchmarks.compare.fit_peers", reason=NEEDS_EXTRA).FIT_PEERS
    recorded = Records("nist").of("Chwirut1-1")[peer]
    assert run(peers[peer], NIST["Chwirut1-1"]).hits == pytest.approx(recorded.hits, rel=0.25)


def test_the_meter_gives_noisy_residuals_but_credits_feasible_points_by_their_true_sum():
    meter = FitMeter(FitProblem("line", lambda x: np.repeat(x, 2), [3.0], [8, 2, 0.6], bounds=(0.5, 3), noise=0.01))
    seen = np.array([meter(np.array([x])) for x in (0.25, 2, 1, 0.6)])
    assert (meter.hits, meter.infeasible) == ([2, 3, None], 1)
    assert seen[:, 0] == pytest.approx([0.25, 2, 1, 0.6], rel=0.05)
    assert (seen[:, 0] != seen[:, 1]).all()
