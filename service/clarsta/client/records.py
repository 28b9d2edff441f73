"""The service's answers as Python objects."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]
Status = Literal["running", "paused", "finished"]
Search = Literal["local", "global"]
Json = Mapping[str, Any]
GivenOutputs = Mapping[str, float | None] | Sequence[float | None] | Vector  # by name, or in order


class Point:
    """A point that waits for its value."""

    __slots__ = ("_base", "_indices", "_values", "id")

    def __init__(self, id: int, base: Vector, indices: Iterable[int] = (), values: Iterable[float] = ()) -> None:
        self.id = id
        self._base = base
        self._indices = list(indices)
        self._values = list(values)

    @property
    def x(self) -> Vector:
        """A new array each time. Points share a base, as thousands of full vectors might not fit in memory."""
        x = self._base.copy()
        x[self._indices] = self._values
        return x

    def __repr__(self) -> str:
        return f"Point(id={self.id}, x={self.x!r})"


class Batch(list[Point]):
    """The points of one `ask`, with the session's status: an empty batch may still be "running"."""

    def __init__(self, points: Iterable[Point], status: Status) -> None:
        super().__init__(points)
        self.status = status

    @classmethod
    def from_json(cls, answer: Json) -> Self:
        base = _vector(answer.get("base") or ())
        points = (
            Point(point["id"], _vector(point["x"]))
            if point.get("x") is not None
            else Point(point["id"], base, point["indices"], point["values"])
            for point in answer["points"]
        )
        return cls(points, answer["status"])


@dataclass(frozen=True)
class Evaluation:
    """What came of one point. A value of None, NaN or an infinity means that the evaluation failed.

    For a fit, give `predictions` and no value. If the spec has `outputs`, give them too, unless it failed.
    """

    id: int
    value: float | None = None
    error: str | None = None
    metadata: Json | None = None
    predictions: ArrayLike | None = None
    outputs: GivenOutputs | None = None

    def to_json(self) -> dict[str, Any]:
        optional = {
            "error": self.error,
            "metadata": self.metadata,
            "predictions": self.predictions,
            "outputs": self.outputs,
        }
        value = {"value": self.value} if self.predictions is None or self.value is not None else {}
        return {"id": self.id} | value | {name: v for name, v in optional.items() if v is not None}


@dataclass(frozen=True)
class Receipt:
    """The answer to a `tell`: the values are stored, and this is how the session stands."""

    accepted: int
    duplicates: int
    conflicts: list[int]  # the ids of duplicates that differ from the first value, which stands
    status: Status
    evaluations: int
    best_value: float | None
    own_ids: list[int] = field(default_factory=list)  # those that your own points were given

    @classmethod
    def from_json(cls, answer: Json) -> Self:
        return cls(**{name: answer[name] for name in cls.__dataclass_fields__ if name in answer})

    def after(self, earlier: "Receipt") -> Self:
        """The receipt for two requests together."""
        return replace(
            self,
            accepted=earlier.accepted + self.accepted,
            duplicates=earlier.duplicates + self.duplicates,
            conflicts=sorted({*earlier.conflicts, *self.conflicts}),
            own_ids=earlier.own_ids + self.own_ids,
        )


@dataclass(frozen=True)
class Miss:
    """A limit that an output breaks. `excess` is how far `value` lies beyond the limit and its tolerance."""

    name: str
    value: float
    side: Literal["lower", "upper"]
    limit: float
    excess: float

    def __str__(self) -> str:
        beyond = "above its upper" if self.side == "upper" else "under its lower"
        distance = abs(self.value - self.limit)
        return f"{self.name} is {self.value:.6g}, which is {distance:.3g} {beyond} limit of {self.limit:.6g}"


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point and its value. The best and the closest point have their `predictions` and `outputs` too."""

    x: Vector
    value: float
    predictions: Vector | None = None
    outputs: dict[str, float] | None = None
    misses: list[Miss] = field(default_factory=list)  # of the closest point, the worst first


@dataclass(frozen=True, eq=False)
class Optimum:
    """One that a search has found. `json` is the service's whole entry."""

    x: Vector
    value: float
    outputs: dict[str, float] | None
    converged: bool  # a local search ended here with a verdict; or else its place may be rough
    visits: int  # how many searches led here
    json: Json = field(repr=False)

    @classmethod
    def from_json(cls, entry: Json) -> Self:
        return cls(_vector(entry["x"]), entry["value"], _outputs(entry), entry["converged"], entry["visits"], entry)


@dataclass(frozen=True, eq=False)
class SessionInfo:
    """How a session stood when it was read. `json` is the service's whole answer."""

    id: str
    name: str | None
    dimension: int
    direction: Literal["minimize", "maximize"]
    status: Status
    stop_reason: str | None  # such as "converged" or "budget"; None until it has finished
    evaluations: int
    failed_evaluations: int
    own_evaluations: int
    max_evaluations: int
    iterations: int
    best: Solution | None
    recommended: Solution | None  # use it under noise, where `best` is only the luckiest reading
    parameters: dict[str, Any]
    warnings: list[str]
    last_error: str | None
    created_at: datetime
    updated_at: datetime
    json: Json = field(repr=False)
    fit_size: int | None = None  # how many predictions an evaluation gives, if it is a fit
    outputs: list[Json] = field(default_factory=list)  # the name and the limits of each
    closest: Solution | None = None  # the nearest miss, until a point meets the limits on the outputs
    variable_names: list[str] = field(default_factory=list)  # empty if they have none
    variables: list[Json] = field(default_factory=list)  # the spec's entries with every field, if it has any

    @classmethod
    def from_json(cls, answer: Json) -> Self:
        converted = {
            "best": _solution(answer["best"]),
            "recommended": _solution(answer["recommended"]),
            "created_at": datetime.fromisoformat(answer["created_at"]),
            "updated_at": datetime.fromisoformat(answer["updated_at"]),
            "json": answer,
            "fit_size": answer.get("fit_size"),
            "outputs": answer.get("outputs", []),
            "closest": _solution(answer.get("closest")),
            "variable_names": answer.get("variable_names") or [],
            "variables": answer.get("variables") or [],
        }
        fields = {**answer, **converted}
        return cls(**{name: fields[name] for name in cls.__dataclass_fields__})


def names_in(spec: Json) -> list[str]:
    """The names of a spec's variables, in whichever form it has them."""
    return [entry["name"] for entry in spec.get("variables") or ()] or spec.get("variable_names") or []


def _vector(numbers: Iterable[float]) -> Vector:
    return np.array(numbers, dtype=np.float64)


def _outputs(point: Json) -> dict[str, float] | None:
    return {
        name: math.nan if number is None else number for name, number in (point.get("outputs") or {}).items()
    } or None


def _solution(point: Json | None) -> Solution | None:
    if point is None:
        return None
    return Solution(
        _vector(point["x"]),
        point["value"],
        _vector(point["predictions"]) if "predictions" in point else None,
        _outputs(point),
        [Miss(*(miss[name] for name in Miss.__dataclass_fields__)) for miss in point.get("misses", ())],
    )
