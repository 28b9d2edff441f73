"""Names the constraints that leave a set empty."""

from itertools import groupby

import numpy as np

from clarsta_core.errors import InvalidInput, Issue
from clarsta_core.rounds import Vector
from clarsta_core.sets.interior import analyse
from clarsta_core.sets.limits import Limits, intersection
from clarsta_core.sets.outcomes import Deadline, Empty

Piece = tuple[int, int]  # a constraint's position, and one of its rows (0 for a box or a ball)

MOST_TRIALS = 100
TRIAL_ENTRIES = 500_000  # trials times entries: a large set gets fewer trials, and so a less narrow answer
MOST_NAMED = 10


def explain(space: Limits, parts: dict[int, Limits], near: Vector | None, deadline: Deadline, why: str) -> InvalidInput:
    """An error with an issue for each constraint of a conflict, from which all that could be were left out."""
    pieces = [(position, row) for position in sorted(parts) for row in range(max(len(parts[position].row_lower), 1))]
    entries = len(space.lower) + sum(part.rows.nnz + part.centers.size for part in parts.values())
    trials = min(MOST_TRIALS, max(TRIAL_ENTRIES // entries, 4))
    size = (len(pieces) + 1) // 2
    start = 0
    # Leave out ever smaller runs of pieces, for as long as the rest still conflicts.
    while size and trials and len(pieces) > 1:
        rest = pieces[:start] + pieces[start + size :]
        trials -= 1
        try:
            analyse(intersection(space, _parts_of(parts, rest)), near, deadline)
        except Empty as empty:
            pieces, why = rest, str(empty)
        except InvalidInput:
            break
        else:
            start += size
        if start >= len(pieces):
            start, size = 0, (size + 1) // 2 if size > 1 else 0
    return _error(parts, pieces, why)


def _rows_by_constraint(pieces: list[Piece]) -> dict[int, list[int]]:
    return {position: [row for _, row in group] for position, group in groupby(pieces, lambda piece: piece[0])}


def _parts_of(parts: dict[int, Limits], pieces: list[Piece]) -> list[Limits]:
    return [
        parts[position].only_rows(np.array(rows)) if len(rows) < len(parts[position].row_lower) else parts[position]
        for position, rows in _rows_by_constraint(pieces).items()
    ]


def _error(parts: dict[int, Limits], pieces: list[Piece], why: str) -> InvalidInput:
    rows_of = _rows_by_constraint(pieces)
    names = [
        f"constraint {position}"
        + (f" (row{'s' * (len(rows) > 1)} {_listed(list(map(str, rows)))})" * (len(parts[position].row_lower) > 1))
        for position, rows in rows_of.items()
    ]
    detail = f"the feasible set is empty: no point meets {_listed(names)}" + " together" * (len(pieces) > 1)
    detail += f" ({why})" * bool(why)
    details = [detail] + ["is part of that conflict"] * (MOST_NAMED - 1)
    return InvalidInput(
        Issue(("constraints", position), text) for position, text in zip(rows_of, details, strict=False)
    )


def _listed(names: list[str]) -> str:
    if len(names) > MOST_NAMED:
        names = [*names[:MOST_NAMED], f"{len(names) - MOST_NAMED} more"]
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
