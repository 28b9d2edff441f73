import numpy as np
import pytest

from benchmarks.compare import runs
from benchmarks.compare.runs import Records, Run, run
from benchmarks.compare.scores import Contest, reached, score, time_until
from benchmarks.compare.solvers import PEERS
from benchmarks.problems import Problem, held_out_problems, standard_problems

NEEDS_EXTRA = "needs the extra `benchmark`: `make peers`"
BOWL = Problem("bowl", lambda x: float(np.sum((x - 0.3) ** 2)), np.ones(4), bounds=(-1, 2), optimum=0.0)


@pytest.mark.parametrize("peer", PEERS)
def test_every_peer_solves_an_easy_problem(peer):
    if package := {"bobyqa": "nlopt", "sep-cma": "cma"}.get(peer):
        pytest.importorskip(package, reason=NEEDS_EXTRA)
    found = run(PEERS[peer], BOWL, budget=2000)
    assert all(found.hits)
    assert found.evaluations == found.hits[-1]


@pytest.mark.parametrize(
    ("suite", "problems"),
    [
        *((suite, standard_problems) for suite in ("standard", "six-digits", "noisy", "large")),
        ("held-out", held_out_problems),
    ],
)
def test_every_problem_has_recorded_peers(suite, problems):
    assert all(len(Records(suite).of(problem.name)) >= 2 for problem in problems(10))


def test_a_recorded_history_gives_the_hits_for_an_optimum_found_later(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "RECORDED", tmp_path)
    start = BOWL.objective(BOWL.x0)
    Records("new").add(BOWL, "peer", Run([None] * 3, 50, 0, history=[(5, 0.1), (20, 0.001), (40, 1e-4)]))
    assert Records("new").of("bowl")["peer"].hits_towards(start, 0.0) == [5, 20, None]


def test_the_score_is_against_the_best_peer_for_each_accuracy():
    contests = [Contest(BOWL, [[10, 40, None]], {"early": [20, 500, None], "late": [90, 20, 125]})]
    assert score(contests) == pytest.approx((0.5 * 2 * 8) ** (1 / 3))
    assert score(contests, both=True) == pytest.approx(1)
    assert reached(contests, "early") == [1, 1, 0]


def test_a_round_lasts_as_long_as_its_busiest_worker():
    assert [time_until(evaluation, [1, 70, 4], workers=32) for evaluation in (1, 2, 34, 71, 72)] == [1, 2, 3, 4, 5]
