"""The points whose values the optimizer has yet to be told: the stragglers of earlier rounds, then the newest round.

That is the order of `Session.open_flags`, and of the optimizer's own open points. Only an asynchronous session has
stragglers.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from clarsta.storage.records import STRAGGLER, Session
from clarsta.storage.rounds import StoredRound

Origin = tuple[int, bool]  # the id of a point's round, and whether the point is feasible


def ids(session: Session) -> NDArray[np.int64]:
    newest = np.arange(session.round_id, session.round_id + session.round_size)
    return np.concatenate((session.stragglers["id"], newest)) if len(session.stragglers) else newest


def are_open(session: Session) -> NDArray[np.bool_]:
    """The flags without their padding."""
    return session.open_flags[: len(session.stragglers) + session.round_size]


def open_ids(session: Session) -> NDArray[np.int64]:
    return ids(session)[are_open(session)]


def position(session: Session, point_id: int) -> int | None:
    stragglers = session.stragglers
    if 0 <= point_id - session.round_id < session.round_size:
        return len(stragglers) + point_id - session.round_id
    if len(stragglers) and (found := int(stragglers["id"].searchsorted(point_id))) < len(stragglers):
        return found if stragglers["id"][found] == point_id else None
    return None


def includes(session: Session, point_id: int) -> bool:
    return position(session, point_id) is not None


def is_open(session: Session, point_id: int) -> bool:
    return (place := position(session, point_id)) is not None and bool(session.open_flags[place])


def close(session: Session, point_id: int) -> None:
    place = position(session, point_id)
    assert place is not None
    session.open_flags[place] = False


def straggler(session: Session, point_id: int) -> Origin | None:
    """None for a point of the newest round."""
    if point_id >= session.round_id and session.round_size:
        return None
    entry = session.stragglers[position(session, point_id)]
    return int(entry["round_id"]), bool(entry["feasible"])


def round_id(session: Session, point_id: int) -> int:
    return origin[0] if (origin := straggler(session, point_id)) else session.round_id


def end_round(session: Session, newest: StoredRound, told: Sequence[int]) -> None:
    """Drops the points at these positions. The rest are stragglers from now on."""
    of_round = np.empty(session.round_size, STRAGGLER)
    of_round["id"], of_round["round_id"] = np.arange(session.round_size) + newest.id, newest.id
    of_round["feasible"] = newest.feasible[: session.round_size]
    session.open_flags = np.delete(are_open(session), told)
    session.stragglers = np.delete(np.concatenate((session.stragglers, of_round)), told)
    session.round_size = 0
