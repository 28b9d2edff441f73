"""Listing a session's distinct optima, as its last step left them."""

from collections.abc import Iterator
from itertools import count, islice
from typing import NamedTuple

from clarsta.sessions import monitoring, optima_arrays
from clarsta.sessions.groups import NUMBERS_IN_AN_ANSWER
from clarsta.sessions.keys import Caller
from clarsta.sessions.monitoring import Page
from clarsta.sessions.service import Service
from clarsta.sessions.variables import Variables
from clarsta.storage import states
from clarsta.storage.database import Transaction
from clarsta.storage.records import Session
from clarsta_core import Optimum


class Listing(NamedTuple):
    page: Page[Optimum]
    variables: Variables
    output_names: list[str]


def listed(service: Service, caller: Caller, session_id: str, after: int, limit: int) -> Listing:
    """`after` counts the better ones that are left out."""
    with service.reading(caller, session_id) as (transaction, session):
        limit = min(limit, max(NUMBERS_IN_AN_ANSWER // (session.dimension + (session.output_count or 0)), 1))
        # After a withdrawal the optimizer is about to forget them.
        is_kept = session.is_global and not session.must_restart
        found = list(islice(_stored(transaction, session, after), limit + 1)) if is_kept else []
        if not (found or after) and (session.is_global or session.verdict == "converged"):
            found = _only_optimum(service, transaction, session)
        variables, outputs = service.variables(transaction, session), service.outputs(transaction, session)
    page = Page(found[:limit], after + limit if found[limit:] else None)
    return Listing(page, variables, outputs.names if outputs else [])


def _stored(transaction: Transaction, session: Session, after: int) -> Iterator[Optimum]:
    first, skipped = divmod(after, optima_arrays.rows_in_a_piece(session.dimension))
    for number in count(first):
        if (piece := states.load_array(transaction, session, optima_arrays.piece_name(number))) is None:
            return
        yield from (optima_arrays.unpacked(row, session.dimension) for row in piece[skipped * (number == first) :])


def _only_optimum(service: Service, transaction: Transaction, session: Session) -> list[Optimum]:
    """Of a local search, or of a global one that has yet to take a step."""
    if (point := monitoring.details_of(service, transaction, session, include_predictions=False).recommended) is None:
        return []
    return [Optimum(point.x, point.value, point.outputs, session.verdict == "converged", visits=1)]
