"""A quick part of the benchmarks with limits on outputs, so that they cannot come to need more evaluations unseen.

As for fits, each limit is on a score against the recorded peers, a quarter or more above what was measured.
`python -m benchmarks.compare limits` gives the full picture.
"""

import pytest

from benchmarks.compare.runs import Records, run
from benchmarks.compare.scores import OURS, Contest, reached, score
from benchmarks.compare.solvers import clarsta_limited
from benchmarks.problems.designs import design_problems
from benchmarks.problems.limited import limited_problems


@pytest.mark.parametrize(
    ("suite", "problems", "limit"),
    [
        pytest.param("designs", design_problems(), 0.6, id="few variables"),
        pytest.param("limited", limited_problems(100)[:3], 0.15, id="many variables"),
    ],
)
def test_the_designs_take_no_more_than_the_usual_evaluations(suite, problems, limit):
    runs, records = {problem: run(clarsta_limited(seed=1), problem) for problem in problems}, Records(suite)
    contests = [Contest.of(problem, [found], records.of(problem.name)) for problem, found in runs.items()]
    hits = {problem.name: found.hits for problem, found in runs.items()}
    assert not any(found.infeasible for found in runs.values())
    assert reached(contests, OURS) == [len(problems)] * 3, hits
    assert score(contests) <= limit, hits
