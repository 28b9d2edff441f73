"""What the use cases of one server process share, and their two ways to reach a session."""

import asyncio
import contextvars
import functools
import re
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby
from operator import itemgetter
from typing import Any, ParamSpec, TypeVar

from clarsta.sessions import problems, status, untold
from clarsta.sessions.cache import Cache
from clarsta.sessions.errors import Forbidden, NotFound
from clarsta.sessions.groups import Groups
from clarsta.sessions.keys import Caller
from clarsta.sessions.solvers import Solvers
from clarsta.sessions.variables import Variables
from clarsta.settings import Settings
from clarsta.storage import fits, notices, rounds, sessions
from clarsta.storage.database import Database, Transaction
from clarsta.storage.records import Session
from clarsta.storage.rounds import StoredRound
from clarsta_core.fits import Fit, Misfit
from clarsta_core.outputs import Outputs

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

THREADS = 64
ROUND_CACHE_BYTES = 64 * 2**20
MISFIT_CACHE_BYTES = 128 * 2**20
MISFIT_BYTES_EACH = 24  # for a measurement, its sigma and its place
OUTPUTS_CACHE_BYTES = 64 * 2**20
OUTPUT_BYTES_EACH = 400  # for its name and its limits
VARIABLES_CACHE_BYTES = 64 * 2**20
_SESSION_ID = re.compile(r"[0-9a-f]{20}")


class Service:
    """Holds no truth of its own: whatever is here can be dropped, and read from the database again."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self.database = database
        self.settings = settings
        self.solvers = Solvers()
        self.rounds: Cache[StoredRound] = Cache(ROUND_CACHE_BYTES)  # each session's newest, by its state's token
        self._misfits: Cache[Misfit] = Cache(MISFIT_CACHE_BYTES)
        self._outputs: Cache[Outputs] = Cache(OUTPUTS_CACHE_BYTES)
        self._variables: Cache[Variables] = Cache(VARIABLES_CACHE_BYTES)
        self.steps_under_way: dict[tuple[int, int], object] = {}  # by the session's key and version
        self.on_change: Callable[[str], None] = lambda session_id: None
        self.closing = threading.Event()
        self._threads = ThreadPoolExecutor(THREADS, thread_name_prefix="clarsta")

    async def in_thread(
        self, function: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> Result:
        """Use cases block, so they run off the event loop. The context goes along, for the request's id in logs."""
        call = functools.partial(function, *args, **kwargs)
        return await asyncio.get_running_loop().run_in_executor(self._threads, contextvars.copy_context().run, call)

    def in_background(self, chore: Callable[["Service"], None]) -> None:
        """A long chore must end soon after `closing` is set."""
        self._threads.submit(chore, self)

    def close(self) -> None:
        self.closing.set()
        self.solvers.close()
        self._threads.shutdown(cancel_futures=True)
        self.database.close()

    @contextmanager
    def reading(self, caller: Caller, session_id: str) -> Iterator[tuple[Transaction, Session]]:
        with self.database.read() as transaction:
            yield transaction, _find(transaction, caller, session_id, lock=False)

    @contextmanager
    def changing(self, caller: Caller, session_id: str) -> Iterator[tuple[Transaction, Session]]:
        """Locks the session. What the block does to the record is saved, and waiting requests hear of it."""
        with self.database.write() as transaction:
            session = _find(transaction, caller, session_id, lock=True)
            before = _snapshot(session)
            yield transaction, session
            status.conclude(session)
            if changed := [name for name, value in _snapshot(session).items() if value != before[name]]:
                if changed != ["unseen"]:  # to its users, a look at the points changes nothing
                    session.updated_at = session.now
                sessions.save(transaction, session, changed)
            if news := session.version != before["version"]:
                notices.announce(transaction, session.id)
        if news:
            self.on_change(session.id)

    def newest_round(self, transaction: Transaction, session: Session) -> StoredRound:
        if (stored := self.rounds.get(session.state_token)) is None:
            stored = rounds.holding(transaction, session, session.round_id)
            self.rounds.put(session.state_token, stored, stored.nbytes)
        return stored

    def by_round(self, transaction: Transaction, session: Session, open_ids: list[int]) -> Groups:
        if not len(session.stragglers):
            return [(self.newest_round(transaction, session), open_ids)]
        homes = [untold.round_id(session, point_id) for point_id in open_ids]
        found = {each.id: each for each in rounds.among(transaction, session, list({*homes} - {session.round_id}))}
        if session.round_id in homes:
            found[session.round_id] = self.newest_round(transaction, session)
        pairs = groupby(zip(homes, open_ids, strict=True), itemgetter(0))
        return [(found[home], [point_id for _, point_id in group]) for home, group in pairs]

    def misfit(self, transaction: Transaction, session: Session) -> Misfit:
        """Of a session with a fit, which never changes."""
        if (misfit := self._misfits.get(key := _cache_key(session))) is None:
            misfit = Fit(**fits.of_session(transaction, session)).checked()
            self._misfits.put(key, misfit, MISFIT_BYTES_EACH * misfit.size)
        return misfit

    def outputs(self, transaction: Transaction, session: Session) -> Outputs | None:
        """The names and limits of the session's outputs, which never change."""
        if session.output_count is None:
            return None
        if (outputs := self._outputs.get(key := _cache_key(session))) is None:
            outputs = Outputs.of(problems.outputs_of(sessions.spec_body(transaction, session)))
            self._outputs.put(key, outputs, OUTPUT_BYTES_EACH * session.output_count)
        return outputs

    def variables(self, transaction: Transaction, session: Session) -> Variables:
        """They never change."""
        if (variables := self._variables.get(_cache_key(session))) is None:
            self.keep_variables(session, variables := Variables.of(sessions.spec_body(transaction, session)))
        return variables

    def keep_variables(self, session: Session, variables: Variables) -> None:
        self._variables.put(_cache_key(session), variables, variables.nbytes)


def require_writer(caller: Caller) -> None:
    if caller.read_only:
        raise Forbidden("This key is read-only: it can neither change anything nor lease points.")


def _find(transaction: Transaction, caller: Caller, session_id: str, *, lock: bool) -> Session:
    session = sessions.find(transaction, session_id, lock=lock) if _SESSION_ID.fullmatch(session_id) else None
    if session is None or not caller.sees(session):
        raise NotFound("There is no session with this id. GET /v1/sessions lists yours.")
    return session


def _cache_key(session: Session) -> int:
    """Not the row's key, which a restored database may give to another session."""
    return int(session.id, 16)


def _snapshot(session: Session) -> dict[str, Any]:
    return vars(session) | {"open_flags": session.open_flags.tobytes(), "stragglers": session.stragglers.tobytes()}
