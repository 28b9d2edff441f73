"""A quick part of the benchmarks of fits, so that they cannot come to need more evaluations unseen.

One run's count swings with the last bits of the arithmetic, so each limit is on a score against the recorded peers, a
quarter or more above what was measured. `python -m benchmarks.compare fits` gives the full picture.
"""

import pytest

from benchmarks.compare.runs import Records, run
from benchmarks.compare.scores import OURS, Contest, reached, score
from benchmarks.compare.solvers import clarsta_fit
from benchmarks.problems.calibrations import LARGE, SMALL, made


@pytest.mark.parametrize(
    ("makers", "limit", "fewest_reached"),
    [
        pytest.param(SMALL, 1.2, 27, id="few variables"),
        pytest.param(LARGE, 0.2, 12, id="many variables"),
    ],
)
def test_the_calibrations_take_no_more_than_the_usual_evaluations(makers, limit, fewest_reached):
    runs = {problem: run(clarsta_fit(seed=1), problem) for problem in map(made, makers)}
    records = Records("calibrations")
    contests = [Contest.of(problem, [found], records.of(problem.name)) for problem, found in runs.items()]
    measured = score(contests), sum(reached(contests, OURS))
    hits = {problem.name: found.hits for problem, found in runs.items()}
    assert not any(found.infeasible for found in runs.values())
    assert measured[0] <= limit and measured[1] >= fewest_reached, f"score and accuracies {measured}, from {hits}"
