"""Requests that wait for points. They sleep on the event loop, holding neither a thread nor a connection."""

import asyncio
import itertools
import logging
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass, field

from clarsta.sessions.errors import Overloaded
from clarsta.sessions.handout import Handout
from clarsta.sessions.problems import past_limit
from clarsta.sessions.service import Service
from clarsta.storage import sessions
from clarsta.storage.notices import Listener

logger = logging.getLogger("clarsta.sessions")

LONGEST_WAIT = 60.0
POLL_SECONDS = 0.04
POLLS_SKIPPED_WHILE_LISTENING = 25
CLOCK_TICK_SECONDS = 0.002  # SQLite's clock counts milliseconds
STEP_CHECK_SECONDS = 1.0  # the request that is taking a step may fail, and then nobody announces anything
# News wakes only this many workers. Each that leaves wakes another, so a round of one point does not rouse a thousand.
WOKEN_AT_ONCE = 4


@dataclass(eq=False)
class _Waiter:
    competes: bool = False  # for the points that news may bring
    has_news: bool = False  # to pass on, if it leaves now
    woken: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class _Queue:
    version: int  # of the session, when its waiters were last woken
    waiters: dict[_Waiter, None] = field(default_factory=dict)  # in order of arrival

    def wake(self, workers: int) -> None:
        for waiter in self.waiters:
            if workers and not waiter.woken.is_set():
                waiter.woken.set()
                workers -= 1

    def tell_news(self) -> None:
        self.wake(WOKEN_AT_ONCE)
        for waiter in self.waiters:
            if not waiter.competes:
                waiter.woken.set()


class WaitingRoom:
    """Hears of changes from this process at once, and from others by notices or by polling."""

    def __init__(self, service: Service, on_count: Callable[[int], None]) -> None:
        self._service = service
        self._on_count = on_count
        self._queues: dict[str, _Queue] = {}
        self._count = 0
        self._occupied = asyncio.Event()
        self._unchecked: set[str] = set()
        self._draining = False
        self._loop: asyncio.AbstractEventLoop | None = None

    @asynccontextmanager
    async def open(self) -> AsyncIterator[None]:
        self._loop = asyncio.get_running_loop()
        self._service.on_change = self._heard
        listener = Listener(self._service.database, self._heard)
        listener.start()
        poller = asyncio.create_task(self._poll(listener))
        try:
            yield
        finally:
            poller.cancel()
            listener.close()

    def drain(self) -> None:
        """Answers all waiting requests now, and holds no more. Safe to call from a signal handler or any thread."""
        self._draining = True
        self._call_soon(self._wake_all)

    async def wait(
        self,
        session_id: str,
        first: Handout,
        ask: Callable[[Handout], Awaitable[Handout | None]],
        *,
        seconds: float,
        leasing: bool,
    ) -> Handout:
        """Asks again whenever there may be points, for up to `seconds`, or for as long as a step must be awaited.

        `ask` takes the last answer, and gives None if the client has left.
        """
        is_answer = first.ids or first.status == "finished" or not seconds
        if (is_answer and not first.awaits_step) or self._draining:
            return first
        clock, handout = asyncio.get_running_loop().time, first
        began = clock()
        with self._queued(session_id, first.version) as waiter:
            while (left := began + (LONGEST_WAIT if handout.awaits_step else seconds) - clock()) > 0:
                waiter.competes = leasing and not handout.awaits_step
                pause = STEP_CHECK_SECONDS if handout.step_pending else handout.next_expiry or left
                with suppress(TimeoutError):
                    async with asyncio.timeout(min(left, pause + CLOCK_TICK_SECONDS)):
                        await waiter.woken.wait()
                if self._draining or (pause >= left and not waiter.woken.is_set()):
                    break
                waiter.woken.clear()
                waiter.has_news = True
                if (latest := await ask(handout)) is None:
                    break
                ended = latest.status == "finished" or (latest.status == "paused" and handout.status != "paused")
                handout = latest
                if not handout.awaits_step and (handout.ids or ended or clock() >= began + seconds):
                    break
                waiter.has_news = False
        return handout

    @contextmanager
    def _queued(self, session_id: str, version: int) -> Iterator[_Waiter]:
        settings = self._service.settings
        if self._count >= settings.max_waiting_requests:
            raise Overloaded(f"One more waiting request would be {past_limit(settings, 'max_waiting_requests')}.")
        if session_id not in self._queues:
            self._unchecked.add(session_id)  # a notice may have come and gone since the first try
        queue, waiter = self._queues.setdefault(session_id, _Queue(version)), _Waiter()
        queue.waiters[waiter] = None
        self._counted(+1)
        try:
            yield waiter
        finally:
            del queue.waiters[waiter]
            self._counted(-1)
            if waiter.has_news or waiter.woken.is_set():
                queue.wake(1)
            if not queue.waiters:
                del self._queues[session_id]

    def _wake_all(self) -> None:
        for queue in self._queues.values():
            queue.wake(len(queue.waiters))

    def _counted(self, change: int) -> None:
        self._count += change
        self._on_count(self._count)
        (self._occupied.set if self._count else self._occupied.clear)()

    def _heard(self, session_id: str) -> None:
        if queue := self._queues.get(session_id):
            self._call_soon(queue.tell_news)

    def _call_soon(self, function: Callable[[], object]) -> None:
        if self._loop:
            with suppress(RuntimeError):  # the loop has closed, so nobody waits
                self._loop.call_soon_threadsafe(function)

    async def _poll(self, listener: Listener) -> None:
        """One query for all waiting requests. With notices at work, it is only a safety net."""
        for turn in itertools.count():
            await self._occupied.wait()
            await asyncio.sleep(POLL_SECONDS)
            due = self._unchecked if listener.working and turn % POLLS_SKIPPED_WHILE_LISTENING else self._queues
            queues = {session_id: self._queues[session_id] for session_id in due if session_id in self._queues}
            self._unchecked.clear()
            if not queues:
                continue
            try:
                versions = await self._service.in_thread(self._versions, list(queues))
            except Exception as error:  # the poller must outlive any trouble with the database
                logger.warning("Cannot look for new points: %s", error)
                await asyncio.sleep(STEP_CHECK_SECONDS)
                continue
            for session_id, queue in queues.items():
                if (version := versions.get(session_id, -1)) != queue.version:
                    queue.version = version
                    queue.tell_news()

    def _versions(self, session_ids: list[str]) -> dict[str, int]:
        with self._service.database.read() as transaction:
            return sessions.versions(transaction, session_ids)
