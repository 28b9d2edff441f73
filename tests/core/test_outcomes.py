import math

import pytest

from clarsta_core.outcomes import Ranking

both_directions = pytest.mark.parametrize(
    ("ranking", "good", "bad"), [(Ranking.of("minimize"), 1.0, 2.0), (Ranking.of("maximize"), 2.0, 1.0)]
)


@both_directions
def test_only_a_strictly_better_value_is_better(ranking, good, bad):
    assert ranking.is_better(good, bad)
    assert not ranking.is_better(bad, good)
    assert not ranking.is_better(good, good)
    assert ranking.value(ranking.cost(good)) == good


@both_directions
@pytest.mark.parametrize("failure", [None, math.nan])
def test_any_value_is_better_than_none_and_a_failure_never_is(ranking, good, bad, failure):
    assert ranking.is_better(bad, None)
    assert not ranking.is_better(failure, bad)
    assert not ranking.is_better(failure, None)


@both_directions
def test_of_equal_values_the_earliest_point_leads(ranking, good, bad):
    results = [(good, 7), (bad, 1), (good, 3)]
    assert sorted(results, key=lambda result: ranking.place(*result)) == [(good, 3), (good, 7), (bad, 1)]


@both_directions
def test_a_target_is_reached_by_an_equal_or_better_value(ranking, good, bad):
    reached = [ranking.reaches(*pair) for pair in ((good, bad), (bad, bad), (bad, good), (None, bad), (good, None))]
    assert reached == [True, True, False, False, False]
