"""Query strings, and the parameters of paths and headers."""

from typing import Annotated, Literal

from fastapi import Header, Path
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from clarsta.api.models.fields import LARGEST_WHOLE, OneOf, without_nul
from clarsta.api.models.spec import Status
from clarsta.sessions.handout import DEFAULT_LEASE_SECONDS
from clarsta.sessions.monitoring import Included
from clarsta.sessions.waiting import LONGEST_WAIT
from clarsta.storage.records import Window

IDEMPOTENCY_KEY = "Idempotency-Key"
LONGEST_LEASE = 7 * 86_400

SessionId = Annotated[str, Path(description="The session's `id`.")]
PointId = Annotated[int, Path(ge=1, le=LARGEST_WHOLE)]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias=IDEMPOTENCY_KEY,
        min_length=1,
        max_length=255,
        description="Makes the request safe to repeat: a second one with this key and the same body has no effect.",
    ),
]

Text = Annotated[str, AfterValidator(without_nul)]
WorkerName = Annotated[str, Field(min_length=1), AfterValidator(without_nul)]
Count = Annotated[int, Field(ge=1, le=LARGEST_WHOLE)]
Limit = Annotated[int, Field(ge=1, le=10_000, description="At most this many items.")]
Cursor = Annotated[str | None, Field(pattern=r"^[0-9]{1,18}$", description="The `next` of the page before.")]


class QueryModel(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class SessionsQuery(QueryModel):
    status: Status | None = None
    name: Annotated[str, Field(max_length=1000), AfterValidator(without_nul)] | None = None
    """Only sessions whose name holds this text, in any case."""
    after: Cursor = None
    limit: Limit = 100


class SessionQuery(QueryModel):
    include_predictions: bool = True
    """Give a fit's `best` or `closest` its predictions. Say false when polling a large one."""


class PointsTableQuery(QueryModel):
    count: Count | None = None
    """At most this many points. The default is as many as suit an answer and a report."""


class PointsQuery(QueryModel):
    count: Count | None = None
    """At most this many points. The default is 1 for a worker, and else as many as suit an answer and a report."""
    worker: WorkerName | None = None
    """Lease the points to this name. Asking again gives the worker its open points back, and renews its leases."""
    lease: Annotated[float, Field(gt=0, le=LONGEST_LEASE)] | None = None
    """Seconds until the points may go to another worker: 600 by default."""
    wait: Annotated[float, Field(ge=0, le=LONGEST_WAIT)] | None = None
    """If there is no point, hold the request for up to this many seconds."""
    encoding: OneOf[Literal["full", "delta"]] | None = None
    """With `delta`, a point may come as changes to one `base` vector."""

    @property
    def lease_seconds(self) -> float:
        return self.lease or DEFAULT_LEASE_SECONDS


class ValuesQuery(PointsQuery):
    next: bool = False
    """Also give what `next-points` would, with the same query. Without it, `worker` only names the reporter."""
    earlier: bool = False
    """For a table: every row is a point of your own, whatever its id."""


class ReleaseQuery(QueryModel):
    worker: WorkerName


class WorkersQuery(QueryModel):
    after: Text | None = None
    """The `next` of the page before."""
    limit: Limit = 1000


class OptimaQuery(QueryModel):
    after: Cursor = None
    limit: Limit = 100


class ProgressQuery(QueryModel):
    points: Annotated[int, Field(ge=2, le=2000)] = 500
    """At most this many places on the curve."""


class ResidualsQuery(QueryModel):
    points: Annotated[int, Field(ge=2, le=10_000)] = 2000
    """At most this many of the predictions."""


class ExportQuery(QueryModel):
    include_x: bool = False
    """Give each evaluation's point too."""
    include_predictions: bool = False
    """Give each evaluation's predictions too. Only a fit's successful evaluations have any."""
    include_outputs: bool = True
    """Give each evaluation's outputs, if the session has any."""

    def included(self) -> Included:
        return Included(self.include_x, self.include_predictions, self.include_outputs)


class HistoryQuery(QueryModel):
    after: Cursor = None
    limit: Limit = 1000
    every: Count = 1
    """Only those whose number is a multiple of this: a quick overview of a long run."""
    order: OneOf[Literal["oldest", "newest"]] = "oldest"
    """Which come first."""

    def window(self) -> Window:
        return Window(None if self.after is None else int(self.after), self.limit, self.every, self.order == "newest")


class EvaluationsQuery(HistoryQuery, ExportQuery):
    failed: bool = False
    """Only failed evaluations. Not together with `every`."""
    x_indices: Annotated[str, Field(pattern=r"^[0-9]{1,9}(,[0-9]{1,9}){0,99}$", examples=["0,1"])] | None = None
    """Give each evaluation an `x` with only these entries of its point: up to 100 indices from 0, between commas."""

    def included(self) -> Included:
        if self.x_indices is None:
            return super().included()
        return super().included()._replace(x=True, x_indices=[int(index) for index in self.x_indices.split(",")])
