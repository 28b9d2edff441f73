"""The numerical work, as jobs that need no database and can therefore run in any process.

A job finds its optimizer in the cache of the process that runs it, under the token of the saved state. It takes the
optimizer out, and puts it back under a new token. If that state is never committed, nobody asks for that token again.
"""

import math
import secrets
import time
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from clarsta.sessions import optima_arrays
from clarsta.sessions.cache import Cache
from clarsta.sessions.errors import CannotCompute, InvalidInput, SavedByNewerRelease
from clarsta.storage.records import Iteration, Vector
from clarsta.storage.states import PackedArray, PackedState
from clarsta_core import Finding, Optimizer, Parameters, Point, Problem, Round
from clarsta_core.errors import NewerFormat
from clarsta_core.parameters import Search

Result = TypeVar("Result", covariant=True)

CACHE_BYTES = 256 * 2**20
# Kept beside the state so that reading a session loads no optimizer: x, then the value. Absent if it is the best point.
# Empty if the method vouches for no point, as it may under limits on outputs.
RECOMMENDED = "service.recommended"


class Loaded(NamedTuple):
    optimizer: Optimizer
    saved: PackedState


Optimizers = Cache[Loaded]


class StateNeeded(Exception):
    """The optimizer is not in this process's cache. Run the job again with its saved state."""


class MethodError(Exception):
    """A fault in the numerical code, which the same job would meet again. The message is its traceback."""


class Job(Protocol[Result]):
    def run(self, optimizers: Optimizers, state: PackedState | None) -> Result: ...


def attempt(job: Job[Result], optimizers: Optimizers, state: PackedState | None) -> Result:
    """Runs the job, and raises only errors that callers expect and that can cross a pipe."""
    try:
        return job.run(optimizers, state)
    except MemoryError:
        raise CannotCompute("The server ran out of memory while working out points.") from None
    except NewerFormat:
        raise SavedByNewerRelease(
            "A newer release of CLARSTA saved this session, so this server cannot work out its points."
            " The session is left as it is. Upgrade the server to carry on."
        ) from None
    except Exception as error:
        # Only a set-up reads the user's input. Any other job that is refused was made wrongly.
        if isinstance(error, StateNeeded) or (isinstance(error, InvalidInput) and isinstance(job, Setup)):
            raise
        raise MethodError(traceback.format_exc()) from None


@dataclass
class Advance:
    """All that must be stored after the optimizer has moved on."""

    token: int
    changed: PackedState
    removed: list[str]
    points: Round | None
    verdict: str | None
    iterations: list[Iteration]
    earlier_findings: list[Finding]
    findings: list[Finding]  # they replace the earlier ones
    seconds: float

    def applied_to(self, state: PackedState) -> PackedState:
        return {name: array for name, array in state.items() if name not in self.removed} | self.changed

    def then(self, later: "Advance") -> "Advance":
        """Both as one."""
        return replace(
            later,
            changed=later.applied_to(self.changed),
            removed=[name for name in self.removed if name not in later.changed] + later.removed,
            iterations=self.iterations + later.iterations,
            earlier_findings=self.earlier_findings,
            seconds=self.seconds + later.seconds,
        )


class OwnPoints(NamedTuple):
    xs: list[Vector]
    values: Sequence[Any]  # for a fit, the predictions
    outputs: list[Vector] | None


class Beginning(NamedTuple):
    advance: Advance
    parameters: dict[str, Any]
    warnings: list[str]


@dataclass
class Setup:
    """Analyses the problem, and plans the first round."""

    problem: Problem
    parameters: Parameters
    seconds: float

    def run(self, optimizers: Optimizers, state: PackedState | None) -> Beginning:
        began = time.thread_time()
        optimizer = Optimizer(self.problem, self.parameters, setup_seconds=self.seconds)
        advance = _advance(optimizers, Loaded(optimizer, {}), began, [], self.parameters.search)
        warnings = optimizer.warnings[: -len(advance.findings) or None]  # those are stored with the advance
        return Beginning(advance, optimizer.parameters.as_dict(), warnings)


@dataclass
class Step:
    """Tells the values that have come, applies the outside acts, and plans the next round."""

    token: int
    values: Sequence[Any]  # for a fit, the predictions; None for a failure
    max_evaluations: int
    best: Point | None  # or else the nearest miss
    restart: bool
    offer_best: bool
    resume: bool
    search: Search
    outputs: Sequence[Vector | None] | None = None  # for each value, if the session has any
    own: OwnPoints | None = None
    replan: bool = False  # the open round, which nobody has seen
    is_last: bool = True  # or else more of the user's own points follow, and nothing is planned yet
    # In an asynchronous session: whose the values are, among the open points, and how many new points are wanted.
    positions: Sequence[int] | None = None
    count: int | None = None

    def sequel(self, token: int) -> "Step":
        """What is left to do after a step that was not the last."""
        return replace(self, token=token, values=(), outputs=None, restart=False, offer_best=False)

    def run(self, optimizers: Optimizers, state: PackedState | None) -> Advance:
        loaded = _take(optimizers, self.token, state)
        optimizer, findings, began = loaded.optimizer, loaded.optimizer.findings, time.thread_time()
        optimizer.finished_iterations.clear()  # those of the last step are stored already
        if self.values and self.positions:
            optimizer.tell_some(optimizer.open_numbers[list(self.positions)], self.values, self.outputs)
        elif self.outputs:
            optimizer.tell(self.values, self.outputs)
        elif self.values:
            optimizer.tell(self.values)
        optimizer.set_budget(self.max_evaluations)
        optimizer.set_search(self.search)
        if self.restart:
            optimizer.restart(self.best)
        elif self.offer_best and self.best:
            best = self.best
            optimizer.add_point(best.x, best.value if best.predictions is None else best.predictions, best.outputs)
        if self.own and self.own.xs:
            optimizer.add_points(*self.own)
        if self.is_last and self.resume:
            optimizer.resume()
        if self.is_last and self.replan:
            optimizer.replan()
        return _advance(optimizers, loaded, began, findings, self.search, plans=self.is_last, count=self.count)


@dataclass
class FeasibilityCheck:
    token: int
    points: list[Vector]

    def run(self, optimizers: Optimizers, state: PackedState | None) -> list[bool]:
        loaded = _take(optimizers, self.token, state)
        feasible = loaded.optimizer.are_feasible(self.points).tolist()
        _keep(optimizers, self.token, loaded)
        return feasible


class Greeting:
    """Is answered as soon as a new process is ready for work."""

    def run(self, optimizers: Optimizers, state: PackedState | None) -> None:
        return None


def optimizer_of(state: PackedState) -> Optimizer:
    return Optimizer.from_arrays({name: array.unpacked() for name, array in state.items()})


def _take(optimizers: Optimizers, token: int, state: PackedState | None) -> Loaded:
    if loaded := optimizers.take(token):
        return loaded
    if state is None:
        raise StateNeeded
    return Loaded(optimizer_of(state), state)


def _keep(optimizers: Optimizers, token: int, loaded: Loaded) -> None:
    optimizers.put(token, loaded, 2 * sum(len(array.data) for array in loaded.saved.values()))


def _advance(
    optimizers: Optimizers,
    loaded: Loaded,
    began: float,
    earlier_findings: list[Finding],
    search: Search | None,
    *,
    plans: bool = True,
    count: int | None = None,
) -> Advance:
    optimizer, before = loaded
    points, verdict = None, None
    if plans:
        points, verdict = optimizer.ask() if count is None else optimizer.ask_more(count), optimizer.stop_reason
    arrays = optimizer.to_arrays()
    best, believed = optimizer.best, optimizer.recommended
    if best and believed and not (believed.value == best.value and np.array_equal(believed.x, best.x)):
        arrays[RECOMMENDED] = np.append(believed.x, believed.value)
    elif not believed and optimizer.is_unsure:
        arrays[RECOMMENDED] = np.empty(0)
    if search == "global":
        arrays |= optima_arrays.packed(optimizer.optima)
    state = {name: PackedArray.of(array) for name, array in arrays.items()}
    advance = Advance(
        token=secrets.randbits(63),
        changed={name: array for name, array in state.items() if before.get(name) != array},
        removed=[name for name in before if name not in state],
        points=points,
        verdict=verdict,
        iterations=[Iteration(*map(_finite, line)) for line in optimizer.finished_iterations],
        earlier_findings=earlier_findings,
        findings=optimizer.findings,
        seconds=time.thread_time() - began,
    )
    _keep(optimizers, advance.token, Loaded(optimizer, state))
    return advance


def _finite(entry: Any) -> Any:
    return None if isinstance(entry, float) and not math.isfinite(entry) else entry
