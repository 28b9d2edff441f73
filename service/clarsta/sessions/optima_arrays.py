"""A global search's optima, as arrays that are kept beside its state so that listing them loads no optimizer.

A row is an optimum: its value, whether it converged, its visits, its outputs and its x. The rows are cut into pieces,
so that a step which moves one large optimum does not write them all, and a page does not read them all.
"""

from collections.abc import Sequence

import numpy as np

from clarsta.storage.records import Vector
from clarsta_core import Optimum

NUMBERS_IN_A_PIECE = 10_000  # part of the stored format
_FACTS = 3


def piece_name(number: int) -> str:
    return f"service.optima.{number}"


def rows_in_a_piece(dimension: int) -> int:
    return max(NUMBERS_IN_A_PIECE // dimension, 1)


def packed(optima: Sequence[Optimum]) -> dict[str, Vector]:
    if not optima:
        return {}
    size = rows_in_a_piece(len(optima[0].x))
    unknown = np.full(max(0 if each.outputs is None else len(each.outputs) for each in optima), np.nan)
    rows = [
        np.concatenate(
            ((each.value, each.converged, each.visits), unknown if each.outputs is None else each.outputs, each.x)
        )
        for each in optima
    ]
    return {piece_name(start // size): np.array(rows[start : start + size]) for start in range(0, len(rows), size)}


def unpacked(row: Vector, dimension: int) -> Optimum:
    value, converged, visits = row[:_FACTS].tolist()
    outputs = row[_FACTS:-dimension]
    return Optimum(row[-dimension:], value, None if np.isnan(outputs).all() else outputs, bool(converged), int(visits))
