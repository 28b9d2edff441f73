import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from clarsta.sessions.tabular import repeats, rounding
from tests.tables.support import seeded


@pytest.mark.parametrize(
    ("asked", "column", "is_rounded"),
    [
        (70.5, [70, 62.5], False),
        (70.4, [70, 62], True),
        (15, [20, 10], False),
        (298.15, [300], False),
        (0.7, [1, 0], False),
        (0.7312, [0.7, 0.123456], False),
        (0.7312, [0.73, 0.123456], True),
        (123456, [123000, 0.5], True),
    ],
)
def test_a_rounded_setting_is_told_from_a_typed_one(asked, column, is_rounded):
    slack = rounding.slack(np.array(column, float)[:, None], 0)
    assert (abs(asked - column[0]) <= slack[0, 0]) == is_rounded


@seeded
@given(st.integers(0, 2**32), st.sampled_from(["{:.3g}", "{:.6g}", "{:.15g}", "{:.4f}", "{:.2e}"]))
def test_rows_that_were_saved_again_are_found_each_once(seed, form):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(12, 3)) * 10.0 ** random.integers(-1, 6, 3)
    saved = np.vectorize(lambda number: float(form.format(number)))(rows)
    assert repeats.among(np.vstack((saved, saved[:2])), rows[:10]).sum() == 10
    assert repeats.among(rows, saved[:10]).tolist() == [True] * 10 + [False] * 2
