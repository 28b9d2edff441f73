"""Who evaluates the points: the calling thread, the caller's executor or `map`, or processes of our own."""

from collections.abc import Iterator, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from numbers import Integral
from os import cpu_count
from typing import Any

from clarsta_core.errors import InvalidInput
from clarsta_core.scipy_interface.loop import Loop, Mapper, Rounds
from clarsta_core.scipy_interface.program import Program
from clarsta_core.scipy_interface.stream import Stream


class Workers:
    """`given` holds the options, and `workers` is that of `least_squares`."""

    def __init__(self, executor: Any, given: Mapping[str, Any], workers: Any = None) -> None:
        self._executor, self._processes = executor, _processes(workers, executor)
        self._mapper = workers if callable(workers) else _mapper_of(executor)
        self._is_asynchronous = given.get("asynchronous") is True
        if self._is_asynchronous and self._mapper and not _submits(executor):
            detail = "needs an executor that has `submit`, as `map` waits for the slowest point of each round"
            raise InvalidInput.at(("asynchronous",), detail)
        # Python's own pools know their size, though they have no public name for it.
        pool_size = getattr(executor, "_max_workers", None) if self._is_asynchronous else None
        count = given.get("parallelism", self._processes if self._processes > 1 else pool_size)
        self.warnings = []
        if count is None and self._mapper:
            self.warnings.append("the executor's workers may stand idle: set parallelism to their number")
            count = cpu_count() if self._is_asynchronous else None
        self.parameters = {} if count is None else {"parallelism": count}

    @contextmanager
    def loop(self, program: Program) -> Iterator[Loop]:
        """However it ends, it cancels what has not begun, and waits for no evaluation of an asynchronous run."""
        with self._own_pool() as pool:
            if not self._is_asynchronous:
                yield Rounds(program, pool.map if pool else self._mapper)
                return
            executor = pool or self._executor
            count = 1 if executor is None else self.parameters.get("parallelism", 1)
            with closing(Stream(program, executor, count)) as stream:
                yield stream

    @contextmanager
    def _own_pool(self) -> Iterator[Executor | None]:
        if self._processes == 1:
            yield None
            return
        with ProcessPoolExecutor(self._processes) as pool:
            try:
                yield pool
            finally:
                # Before Python 3.14, a pool has no way of its own to end a process that hangs.
                for process in list(pool._processes.values()) if self._is_asynchronous else ():
                    process.kill()


def _processes(workers: Any, executor: Any) -> int:
    if workers is not None and executor is not None:
        raise InvalidInput.at(("workers",), "cannot be given with an executor; leave one of them out")
    if workers is None or callable(workers):
        return 1
    if isinstance(workers, bool) or not isinstance(workers, Integral) or not (workers == -1 or int(workers) > 0):
        raise InvalidInput.at(("workers",), "must be a function like map, a number of processes, or -1 for all cores")
    return (cpu_count() or 1) if workers == -1 else int(workers)


def _mapper_of(executor: Any) -> Mapper | None:
    if executor is None:
        return None
    # A Dask client has a `map` too, but it gives futures.
    if not hasattr(executor, "map") or hasattr(executor, "get_executor"):
        raise InvalidInput.at(
            ("executor",), "must be a concurrent.futures executor; for Dask, give client.get_executor(pure=False)"
        )
    return executor.map


def _submits(executor: Any) -> bool:
    return hasattr(executor, "submit") and getattr(type(executor), "submit", None) is not Executor.submit
