"""A fit's predictions: one long vector, with a stretch for each point in the order of ids, cut into a row a piece.

On PostgreSQL a piece is one point's stretch. On SQLite, rows of that length could leave half of each page empty, so a
piece has the length that fills whole pages. The stretch of a point with no value holds nothing of use.

A long value costs each database a share of its length, so a piece is packed, without loss, where that saves room. A row
that is shorter than its floats would be is a packed one.
"""

import zlib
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
RANDOM_BYTES = 6  # of a float; the other two hold its sign and exponent, which vary little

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
        stored = None if is_covered else _piece(transaction, session, number, length)
        piece = np.zeros(length, FLOATS) if stored is None else stored.copy()
        for part in parts:
            piece[part.in_piece] = new[part.point_id][part.in_point]
        data = _packed(piece, FURTHER_PAGE_BYTES if transaction.dialect.name == "sqlite" else 1)
        if stored is None:
            _INSERT.run(transaction, {"session_key": session.key, "piece": number, "data": data})
        else:
            _UPDATE.run(transaction, {"key": session.key, "number": number, "data": data})


def of_points(transaction: Transaction, session: Session, point_ids: Iterable[int]) -> dict[int, Vector]:
    """By point id. Each of the points must have a value."""
    found = {point_id: np.empty(session.fit_size or 0) for point_id in point_ids}
    length, overlaps = _layout(transaction, session, found)
    for number, parts in overlaps.items():
        piece = _piece(transaction, session, number, length)
        assert piece is not None
        for part in parts:
            found[part.point_id][part.in_point] = piece[part.in_piece]
    return found


def _piece(transaction: Transaction, session: Session, number: int, length: int) -> Vector | None:
    rows = _SELECT.run(transaction, {"key": session.key, "number": number})
    return _unpacked(rows[0][0], length) if rows else None


def _packed(piece: Vector, least_saved: int) -> bytes:
    """The low bytes of each float as they are; then all the seventh bytes and all the eighth, deflated."""
    if piece.nbytes <= least_saved:
        return piece.tobytes()
    floats, deflater = piece.view(np.uint8).reshape(len(piece), -1), zlib.compressobj(strategy=zlib.Z_RLE)
    high = [deflater.compress(plane.tobytes()) + deflater.flush(zlib.Z_BLOCK) for plane in floats.T[RANDOM_BYTES:]]
    data = b"".join([floats[:, :RANDOM_BYTES].tobytes(), *high, deflater.flush()])
    return data if len(data) + least_saved <= piece.nbytes else piece.tobytes()


def _unpacked(data: bytes, length: int) -> Vector:
    if len(data) == length * FLOATS.itemsize:
        return np.frombuffer(data, FLOATS)
    low = np.frombuffer(data, np.uint8, length * RANDOM_BYTES).reshape(length, -1)
    high = np.frombuffer(zlib.decompress(data[low.size :]), np.uint8).reshape(-1, length)
    floats = np.empty((length, FLOATS.itemsize), np.uint8)
    floats[:, :RANDOM_BYTES], floats[:, RANDOM_BYTES:] = low, high.T
    return floats.view(FLOATS).ravel()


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
