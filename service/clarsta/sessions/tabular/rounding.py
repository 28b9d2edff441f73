"""Tells a number that a spreadsheet has rounded from one that was changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clarsta.sessions.tabular.records import Matrix

MOST_DIGITS = 14  # spreadsheets keep 15, and the last may be off
HALF = 0.55  # of the last place, with room for a number that was rounded twice
SLIGHT = 0.01  # a rounding by less than this share, unless to a small whole number, needs no support from its column
COARSEST = 0.1  # whole numbers pass for rounded ones up to this share of the largest in their column
LEAST_DIGITS = 3  # 300 is not 298 rounded, but 123,000 may be 123,456


class Places(NamedTuple):
    """The powers of ten of each number's first and last digit that is not zero."""

    first: NDArray[np.int16]
    last: NDArray[np.int16]

    @classmethod
    def of(cls, numbers: Matrix) -> "Places":
        sizes = np.abs(numbers)
        sizes[~(sizes > 1e-280)] = 1
        first = np.floor(np.log10(sizes)).astype(np.int16)
        last = first - (MOST_DIGITS - 1)
        digits = np.rint(sizes / 10.0 ** last.astype(float)).astype(np.int64)
        for zeros in (8, 4, 2, 1):
            ends_so = digits % 10**zeros == 0
            digits[ends_so] //= 10**zeros
            last[ends_so] += zeros
        return cls(first, np.minimum(last, np.maximum(first - (LEAST_DIGITS - 1), 0)))

    @property
    def digits(self) -> NDArray[np.int16]:
        return self.first - self.last + 1

    @property
    def reach(self) -> Matrix:
        """How far away a number may lie, and still round to this one."""
        return HALF * 10.0 ** self.last.astype(float)


def slack(numbers: Matrix, decimals: Sequence[int] | int) -> Matrix:
    """How far away a number may lie, and still be taken for this one before it was rounded.

    A spreadsheet rounds a whole column alike, to so many decimals or digits. So a 7 among numbers such as 6.28319 was
    typed, and is not 7.4 rounded.
    """
    places, sizes = Places.of(numbers), np.nan_to_num(np.abs(numbers))
    finest = np.minimum(places.last.min(axis=0, initial=0), np.negative(decimals))
    by_digits = np.where(sizes > 0, places.first - places.digits.max(axis=0, initial=0) + 1, finest)
    in_column = HALF * 10.0 ** np.maximum(finest, by_digits).astype(float)
    in_column = np.minimum(in_column, np.where(finest < 0, np.inf, COARSEST * sizes.max(axis=0, initial=0)))
    alone = np.where((places.last < 0) | (places.first >= LEAST_DIGITS), SLIGHT * sizes, 0)
    return np.minimum(places.reach, np.maximum(in_column, alone))
