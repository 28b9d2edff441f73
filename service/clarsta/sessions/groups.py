"""The points of an answer, which may be of several rounds, and how many of them fit."""

from collections import Counter

import numpy as np

from clarsta.storage.rounds import StoredRound

NUMBERS_IN_AN_ANSWER = 200_000  # about 4 MB of JSON

Groups = list[tuple[StoredRound, list[int]]]  # ids, cut wherever their round changes


def main_round(groups: Groups) -> StoredRound:
    """One with the base that most of the points have. The others cannot be written as changes to it."""
    if len(groups) == 1:
        return groups[0][0]
    [(base_id, _)] = Counter(stored.base_id for stored, ids in groups for _ in ids).most_common(1)
    return next(stored for stored, _ in groups if stored.base_id == base_id)


def full_points_in_an_answer(dimension: int) -> int:
    return max(NUMBERS_IN_AN_ANSWER // dimension, 1)


def deltas_in_an_answer(groups: Groups) -> int:
    """How many of the first points fit, and at least one."""
    main, sizes = main_round(groups), []
    dimension = len(main.base)
    for stored, ids in groups:
        changes = np.diff(stored.indptr)[np.array(ids) - stored.id]
        sizes.append(np.where(stored.base_id == main.base_id, np.minimum(2 * changes, dimension), dimension) + 1)
    return max(int(np.searchsorted(np.cumsum(np.concatenate(sizes)), NUMBERS_IN_AN_ANSWER, side="right")), 1)
