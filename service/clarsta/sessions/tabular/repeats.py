"""Finds the rows that a session has been told before, though the file may have been saved again since."""

from collections import defaultdict

import numpy as np

from clarsta.sessions.tabular.records import Mask, Matrix
from clarsta.sessions.tabular.rounding import Places

MOST_CANDIDATES = 200  # a row that is this close to more in every column must be equal to count as a repeat
TELLING_DIGITS = 3
SURE_DIGITS = 6


def among(new: Matrix, stored: Matrix) -> Mask:
    """Which of the new rows repeat a stored one. Each of those stands for one only, so that replicates all count."""
    is_repeat, is_taken = np.zeros(len(new), bool), np.zeros(len(stored), bool)
    equals = defaultdict(list)
    for position, row in enumerate(stored + 0.0):  # the sum turns -0.0 into 0.0
        equals[row.tobytes()].append(position)
    for position, row in enumerate(new + 0.0):
        if twins := equals.get(row.tobytes()):
            is_repeat[position] = is_taken[twins.pop()] = True
    _pair_rounded(new, is_repeat, stored, is_taken)
    _pair_rounded(stored, is_taken, new, is_repeat)
    return is_repeat


@np.errstate(over="ignore")
def _pair_rounded(coarse: Matrix, coarse_paired: Mask, fine: Matrix, fine_paired: Mask) -> None:
    """Marks each row of `coarse` that is a row of `fine` with digits dropped, and that row."""
    seeking, offered = np.flatnonzero(~coarse_paired), np.flatnonzero(~fine_paired)
    if not (len(seeking) and len(offered)):
        return
    coarse, fine = coarse[seeking], fine[offered]
    places, fine_last = Places.of(coarse), Places.of(fine).last
    reach, digits = places.reach, np.where(coarse == 0, 0, places.digits)
    order, (starts, ends) = np.argsort(fine, axis=0), np.empty((2, *coarse.shape), np.int32)
    for column in range(fine.shape[1]):
        ranked = fine[order[:, column], column]
        starts[:, column] = np.searchsorted(ranked, coarse[:, column] - reach[:, column])
        ends[:, column] = np.searchsorted(ranked, coarse[:, column] + reach[:, column], side="right")
    narrowest, counts = (ends - starts).argmin(axis=1), (ends - starts).min(axis=1)
    rows = np.flatnonzero(counts <= MOST_CANDIDATES)
    for turn in range(MOST_CANDIDATES):  # each row that is still unpaired tries its next candidate
        if not len(rows := rows[(counts[rows] > turn) & ~coarse_paired[seeking[rows]]]):
            break
        others = order[starts[rows, narrowest[rows]] + turn, narrowest[rows]]
        gaps = np.abs(fine[others] - coarse[rows])
        kept, dropped = (
            (each * (gaps > 0)).sum(axis=1) for each in (digits[rows], places.last[rows] - fine_last[others])
        )
        # Readings of 55.3 and 55.31 at the same settings are replicates; 55.3 and 55.31274 are one reading.
        is_no_chance = (kept >= SURE_DIGITS) | (np.minimum(kept, dropped) >= TELLING_DIGITS)
        is_pair = (gaps <= reach[rows]).all(axis=1) & is_no_chance & ~fine_paired[offered[others]]
        taken, firsts = np.unique(others[is_pair], return_index=True)
        coarse_paired[seeking[rows[is_pair][firsts]]] = fine_paired[offered[taken]] = True
