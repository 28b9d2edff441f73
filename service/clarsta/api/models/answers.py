"""The shapes of answers. `rendering` builds them as plain dictionaries, which is many times quicker."""

from typing import Annotated, Any, Literal, NotRequired

from pydantic import ConfigDict, Field, with_config
from typing_extensions import TypedDict

from clarsta.api.models.constraints import Constraint
from clarsta.api.models.spec import Direction, Method, Output, Parameters, Status
from clarsta.api.models.variables import Variable

StopReason = Literal["converged", "budget", "target", "stopped", "unbounded", "evaluations_failing", "limits_unmet"]
Time = Annotated[str, Field(json_schema_extra={"format": "date-time"})]
Next = Annotated[str | None, Field(description="Give this as `after` for the next page. Null on the last.")]

described = with_config(ConfigDict(use_attribute_docstrings=True))


@described
class Summary(TypedDict):
    id: str
    name: str | None
    dimension: int
    fit_size: int | None
    """For a fit, how many predictions an evaluation gives. Null if it gives a value."""
    output_count: int
    direction: Direction
    method: Method
    status: Status
    stop_reason: StopReason | None
    evaluations: int
    """All that were reported, the failed ones and your own points too."""
    failed_evaluations: int
    own_evaluations: int
    """Those of your own points, which cost none of the budget."""
    max_evaluations: int
    iterations: int
    best_value: float | None
    only_misses: bool
    """There are feasible points with values, but each breaks a limit on an output. So there is no best value."""
    created_at: Time
    updated_at: Time


@described
class Best(TypedDict):
    """The feasible point with the best value that was reported, of those that met every limit on the outputs."""

    id: int
    value: float
    x: list[float]
    predictions: NotRequired[list[float | None]]
    """For a fit. One that was not finite, where a measurement is missing, is null."""
    outputs: NotRequired[dict[str, float | None]]
    """If the session has any. One with no limit that was not finite is null."""


@described
class Miss(TypedDict):
    """A limit that an output breaks."""

    name: str
    value: float
    side: Literal["lower", "upper"]
    limit: float
    excess: float
    """How far `value` lies beyond the limit and its tolerance."""


@described
class Closest(Best):
    """The feasible point that came nearest to meeting the limits on the outputs."""

    misses: list[Miss]
    """The worst first, by its share of the limit."""


class Recommended(TypedDict):
    """The point that the method believes best, with its estimate of the value. Under noise, prefer this one."""

    value: float
    x: list[float]


@described
class Session(Summary):
    variable_names: list[str] | None
    """From either form of the spec. Null if the variables have no names."""
    variables: list[Variable] | None
    """As in the spec, with every field. Null if it has no `variables`."""
    outputs: list[Output]
    """As in the spec."""
    best: Best | None
    closest: Closest | None
    """Null once there is a `best`."""
    recommended: Recommended | None
    """Null with no `best`, and while the method knows no point to be safely inside the limits on the outputs."""
    parameters: Parameters
    warnings: list[str]
    open_points: int
    """How many points await a value."""
    last_error: str | None
    """The text of the newest failed evaluation."""


class SessionPage(TypedDict):
    items: list[Summary]
    next: Next


class Constraints(TypedDict):
    """As in the spec."""

    constraints: list[Constraint]


class FullPoint(TypedDict):
    id: int
    x: list[float]


class DeltaPoint(TypedDict):
    """`base`, with the entries at `indices` replaced by `values`."""

    id: int
    indices: list[int]
    values: list[float]


@described
class Points(TypedDict):
    """`running` with no points means that other workers hold them all, or the rest of the budget: ask again."""

    status: Status
    base: NotRequired[list[float]]
    """With `encoding=delta`. Empty if there are no points."""
    points: list[FullPoint | DeltaPoint]


@described
class Receipt(TypedDict):
    accepted: int
    duplicates: int
    """Entries for points that had a value already. The first value stands."""
    conflicts: list[int]
    """The ids of the duplicates that differ from the first value, predictions or outputs."""
    own_ids: NotRequired[list[int]]
    """The ids that your own points were given, if there were any."""
    status: Status
    evaluations: int
    best_value: float | None
    next: NotRequired[Points]


@described
class Evaluation(TypedDict):
    number: int
    """Its place in the order of arrival, from 1."""
    id: int
    value: float | None
    error: str | None
    feasible: bool
    """Whether the point meets the `constraints`."""
    worker: str | None
    iteration: int | None
    """The one that was under way when the value came. Null for a point of your own."""
    withdrawn: bool
    metadata: dict[str, Any] | None
    time: Time
    x: NotRequired[list[float]]
    """With `include_x`, the point. With `x_indices`, those entries of it."""
    predictions: NotRequired[list[float | None] | None]
    """With `include_predictions`. Null if the evaluation failed, or the session has no fit."""
    limits_met: NotRequired[bool | None]
    """In a session with outputs: whether they met their limits. Null if the evaluation failed."""
    outputs: NotRequired[dict[str, float | None] | None]
    """In a session with outputs. Null if the evaluation failed, and gave none."""


class EvaluationPage(TypedDict):
    items: list[Evaluation]
    next: Next


@described
class Iteration(TypedDict):
    iteration: int
    evaluations: int
    """How much of the budget was spent by its end."""
    value: float | None
    radius: float | None
    ratio: float | None
    """The step's gain over the gain that the model promised. Null if no step was tried."""
    criticality: float | None
    subspace_dimension: int
    outcome: str


class IterationPage(TypedDict):
    items: list[Iteration]
    next: Next


@described
class Optimum(TypedDict):
    value: float
    """Under noise it may be the method's estimate."""
    converged: bool
    """A local search converged here. If not, the place has not been checked, and may be rough."""
    visits: int
    """How many local searches led here."""
    outputs: NotRequired[dict[str, float | None] | None]
    """In a session with outputs. Null if they are not known for this very point."""
    x: list[float]


@described
class OptimumPage(TypedDict):
    items: list[Optimum]
    """At most 100 in all. With thousands of variables, a page holds fewer than `limit`."""
    next: Next


class Progress(TypedDict):
    """Three columns of equal length: after so many evaluations, the best value and the time."""

    evaluations: list[int]
    best_value: list[float]
    time: list[Time]


@described
class Residuals(TypedDict):
    """The lists are columns of equal length, with null for each missing measurement. They are empty with no point."""

    id: int | None
    """That of the `best` point, or else of the `closest`. Null if there is neither."""
    measured: int
    """How many of all the predictions have a measurement."""
    root_mean_square: float | None
    """Of all the residuals."""
    indices: list[int]
    """Of the predictions that are given. Of more than `points`: evenly spaced ones, and the worst few."""
    observed: list[float | None] | None
    """Null if the fit has a `size` in its place."""
    sigma: list[float | None] | None
    """Null if the fit has none."""
    predictions: list[float | None]
    residuals: list[float | None]
    """(prediction − observed) / sigma, before any `loss`."""


@described
class Worker(TypedDict):
    worker: str
    points: int
    """How many it holds now."""
    expires_at: Time | None
    recent_evaluations: int
    """How many of the session's last 1,000 evaluations it reported."""
    last_value_at: Time | None


class WorkerPage(TypedDict):
    items: list[Worker]
    next: Next


@described
class Key(TypedDict):
    name: str | None
    """Null if no keys are in force."""
    read_only: bool


class Health(TypedDict):
    status: Literal["ok"]


@described
class Fault(TypedDict):
    pointer: str
    """Where in the body (a JSON pointer), or which parameter."""
    detail: str


class Problem(TypedDict):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    errors: NotRequired[list[Fault]]
