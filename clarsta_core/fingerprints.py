"""A number for each point, by which equal points are found without comparing their entries."""

from collections import defaultdict, deque
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from clarsta_core.rounds import Indices, Mask, Round, Vector

Fingerprints = NDArray[np.int64]

_ODD = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBF58476D1CE4E5B9)  # SplitMix64's multipliers


def fingerprints(rows: Vector) -> Fingerprints:
    """For each row, the sum of the halves of its numbers' bits, each with a weight that looks random."""
    halves = _halves(rows)
    return np.einsum("ij,j->i", halves, _weights(halves.shape[1])).view(np.int64)


def round_fingerprints(points: Round) -> Fingerprints:
    """The same, at a cost in proportion to the round's changes."""
    weights = _weights(2 * len(points.base)).reshape(-1, 2)[points.indices]
    new, old = (_halves(each[:, None]) * weights for each in (points.values, points.base[points.indices]))
    sums = np.append(np.uint64(0), np.cumsum((new - old).sum(axis=1))).view(np.int64)
    return fingerprints(points.base[None]) + np.diff(sums[points.indptr])


def among(these: Fingerprints, known: Fingerprints) -> Mask:
    """`np.isin`, at a tenth of the cost."""
    known = np.sort(known)
    return known.searchsorted(these, "left") < known.searchsorted(these, "right")


def paired(these: Fingerprints, known: Fingerprints) -> Indices:
    """For each of these, the position of an equal one among those known, which no other gets; or else -1."""
    free: dict[int, deque[int]] = defaultdict(deque)
    for position in np.flatnonzero(among(known, these)).tolist():
        free[int(known[position])].append(position)
    return np.array([free[each].popleft() if free.get(each) else -1 for each in these.tolist()], np.int64)


def _halves(rows: Vector) -> NDArray[np.uint32]:
    return np.ascontiguousarray(rows + 0.0, "<f8").view("<u4")  # -0.0 is 0.0


@lru_cache
def _weights(count: int) -> NDArray[np.uint64]:
    bits, half = np.arange(1, count + 1, dtype=np.uint64), np.uint64(np.iinfo(np.uint32).bits)
    for odd in _ODD * 2:
        bits = bits * odd
        bits ^= bits >> half
    return bits | np.uint64(1)
