"""What storage takes and gives."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

NO_OWNER = ""  # of a session that was made without a key
STRAGGLER = np.dtype([("id", "<i8"), ("round_id", "<i8"), ("feasible", "?")])  # part of the stored format
NO_STRAGGLERS = np.empty(0, STRAGGLER)


class Want(NamedTuple):
    """A worker's place in the queue for new points."""

    worker: str
    points: int
    lease: float  # seconds
    time: float  # when it asked


@dataclass(kw_only=True)
class Session:
    """All that a request in the middle of a round needs to know."""

    key: int = 0  # for other tables to refer to; users see only `id`
    id: str
    owner: str
    name: str | None
    dimension: int
    direction: str
    method: str
    target_value: float | None
    max_evaluations: int
    fit_size: int | None = None  # how many predictions an evaluation gives; None if it gives a value
    output_count: int | None = None  # None if it gives no outputs
    has_steps: bool = False  # whether a variable does
    parallelism: int | None = None  # kept here only if the session is asynchronous
    is_global: bool = False  # the search. The optimizer hears of a change at its next step.

    # `status` and `stop_reason` follow from the rest, and are stored so that lists can filter on them.
    status: str = "running"
    stop_reason: str | None = None
    hold: str | None = None  # the user's wish: "paused" or "stopped"
    verdict: str | None = None  # the optimizer's reason for giving no more points
    past_target: bool = False

    # Outside acts that wait for the end of the round.
    must_restart: bool = False
    must_offer_best: bool = False
    must_resume: bool = False
    first_unheard: int | None = None  # the optimizer has had the user's own points up to before this evaluation

    evaluations: int = 0
    failed_evaluations: int = 0
    own_evaluations: int = 0
    iterations: int = 0
    best_id: int | None = None  # it meets every limit on the outputs
    closest_id: int | None = None  # the nearest miss, while there is no best
    best_value: float | None = None
    block_best: float | None = None  # that of the newest evaluation

    last_point_id: int = 0
    round_id: int = 0  # the newest round's first point
    round_size: int = 0  # 0 once the optimizer has taken that round's values
    open_flags: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))  # which have no value yet
    has_leases: bool = False
    unseen: bool = False  # no point was ever handed out or reported on, so the first round may still change

    # Of an asynchronous session. `sessions/untold.py` and `sessions/demand.py` explain them.
    stragglers: NDArray[np.void] = field(default_factory=lambda: NO_STRAGGLERS)
    stalled: bool = False  # the optimizer gives no more points until it has news
    queue: tuple[Want, ...] = ()
    claimed_at: float | None = None

    version: int = 0  # counts the changes that matter to a waiting worker, or to a step under way
    state_token: int = 0  # drawn anew with each saved state, so that no cache can mistake one state for another
    step_seconds: float = 0.0  # a running mean of the processor time of a step

    created_at: float = 0.0
    updated_at: float = 0.0
    now: float = 0.0  # the database's clock when this was read

    @property
    def is_asynchronous(self) -> bool:
        return self.parallelism is not None

    @property
    def search(self) -> Literal["local", "global"]:
        return "global" if self.is_global else "local"


class Spec(NamedTuple):
    """What is kept of a session's creation, but for the body, which may be large."""

    fingerprint: str
    parameters: dict[str, Any]
    warnings: list[str]


@dataclass(slots=True)
class Evaluation:
    number: int
    point_id: int
    round_id: int
    iteration: int | None  # None for the user's own point
    value: float | None  # None if it failed
    block_best: float | None  # the best value in its block of evaluations, up to here
    time: float
    feasible: bool
    withdrawn: bool
    given_up: bool  # failed by the server, after too many expired leases
    worker: str | None
    error: str | None
    metadata: str | None  # JSON


class Judged(NamedTuple):
    """An evaluation's outputs, and how they stand to their limits."""

    point_id: int
    outputs: Vector
    violation: float | None  # 0 if all limits are met; None if the evaluation failed
    cost: float | None  # breaks ties. Only a feasible miss that was not withdrawn has one, and is in the queue.


class Iteration(NamedTuple):
    iteration: int
    evaluations: int
    value: float | None
    radius: float | None
    ratio: float | None
    criticality: float | None
    subspace_dimension: int
    outcome: str


class Lease(NamedTuple):
    point_id: int
    worker: str | None
    expires_at: float
    expiries: int


class Key(NamedTuple):
    id: str
    name: str
    read_only: bool
    created_at: float
    revoked_at: float | None


class Window(NamedTuple):
    """Which part of a numbered history to read: up to `limit` multiples of `every`, from beyond `after`."""

    after: int | None = None
    limit: int = 1000
    every: int = 1
    newest_first: bool = False

    def numbers(self, last: int) -> range:
        """Those that fall in the window, of a history that runs from 1 to `last`."""
        if self.newest_first:
            top = last if self.after is None else min(last, self.after - 1)
            return range(top - top % self.every, 0, -self.every)[: self.limit]
        after = self.after or 0
        return range(after - after % self.every + self.every, last + 1, self.every)[: self.limit]
