"""A fit's predictions: one long vector, with a stretch for each point in the order of ids, cut into a row a piece.

On PostgreSQL a piece is one point's stretch. On SQLite, rows of that length could leave half of each page empty, so a
piece has the length that fills whole pages. The stretch of a point with no value holds nothing of use.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import bindparam, insert, select, update

from clarsta.storage.database import Transaction
from clarsta.storage.frequent import Frequent
from clarsta.storage.records import Session, Vector
from clarsta.storage.tables import predictions
from clarsta.storage.types import FLOATS

# Part of the stored format: other numbers need a migration. A row of SQLite's starts on a page that it may share, and
# goes on in pages of its own: https://sqlite.org/fileformat.html#cell_payload_overflow_pages
FIRST_PAGE_BYTES = 4040  # of 4,096, less the page's header, the row's header and its key
FURTHER_PAGE_BYTES = 4092
MOST_FURTHER_PAGES = 255

_THIS = predictions.c.session_key == bindparam("key"), predictions.c.piece == bindparam("number")
_SELECT = Frequent(select(predictions.c.data).where(*_THIS))
_INSERT = Frequent(insert(predictions))
_UPDATE = Frequent(update(predictions).where(*_THIS), ["data"])


class _Overlap(NamedTuple):
    """The numbers that a point's stretch and a piece have in common."""

    point_id: int
    in_point: slice
    in_piece: slice


def add(transaction: Transaction, session: Session, new: Mapping[int, Vector]) -> None:
    """Takes predictions by point id, for points that have none yet."""
    length, overlaps = _layout(transaction, session, new)
    for number, parts in overlaps.items():
        is_covered = sum(part.in_piece.stop - part.in_piece.start for part in parts) == length
        stored = None if is_covered else _piece(transaction, session, number)
        piece = np.zeros(length, FLOATS) if stored is None else stored.copy()
        for part in parts:
            piece[part.in_piece] = new[part.point_id][part.in_point]
        if stored is None:
            _INSERT.run(transaction, {"session_key": session.key, "piece": number, "data": piece.tobytes()})
        else:
            _UPDATE.run(transaction, {"key": session.key, "number": number, "data": piece.tobytes()})


def of_points(transaction: Transaction, session: Session, point_ids: Iterable[int]) -> dict[int, Vector]:
    """By point id. Each of the points must have a value."""
    found = {point_id: np.empty(session.fit_size or 0) for point_id in point_ids}
    for number, parts in _layout(transaction, session, found)[1].items():
        piece = _piece(transaction, session, number)
        assert piece is not None
        for part in parts:
            found[part.point_id][part.in_point] = piece[part.in_piece]
    return found


def _piece(transaction: Transaction, session: Session, number: int) -> Vector | None:
    rows = _SELECT.run(transaction, {"key": session.key, "number": number})
    return np.frombuffer(rows[0][0], FLOATS) if rows else None


def _layout(
    transaction: Transaction, session: Session, point_ids: Iterable[int]
) -> tuple[int, dict[int, list[_Overlap]]]:
    """The length of a piece, and where these points lie, by the piece's number."""
    assert session.fit_size
    size = length = session.fit_size
    if transaction.dialect.name == "sqlite":
        # About two points to a piece: it is rewritten for each, and each piece costs some 70 bytes.
        further_pages = min(2 * size * FLOATS.itemsize // FURTHER_PAGE_BYTES, MOST_FURTHER_PAGES)
        length = (FIRST_PAGE_BYTES + further_pages * FURTHER_PAGE_BYTES) // FLOATS.itemsize
    overlaps = defaultdict(list)
    for point_id in sorted(point_ids):
        start = (point_id - 1) * size
        for number in range(start // length, (start + size - 1) // length + 1):
            shift = start - number * length
            first, end = max(shift, 0), min(shift + size, length)
            overlaps[number].append(_Overlap(point_id, slice(first - shift, end - shift), slice(first, end)))
    return length, overlaps
