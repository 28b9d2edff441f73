"""The bodies that make and change a session. Their meaning is checked by the core; here only their form is."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from clarsta.api.models.constraints import Constraint
from clarsta.api.models.fields import (
    Body,
    Count,
    Gappy,
    GappyVector,
    Name,
    Number,
    OneOf,
    Vector,
    Whole,
    refusal,
    refusal_at,
)
from clarsta.api.models.variables import Variable, Variables

Status = OneOf[Literal["running", "paused", "finished"]]
Direction = OneOf[Literal["minimize", "maximize"]]
Method = OneOf[Literal["adaptive", "classic"]]
Search = OneOf[Literal["local", "global"]]


class Fit(Body):
    """Makes the value Σ ((prediction − observed) / sigma)², from the `predictions` that each evaluation gives."""

    observed: Gappy | None = None
    """The measurements: at most 2,000,000. A null is a missing one, whose prediction is left out."""
    size: Count | None = None
    """In place of `observed`, if the predictions are residuals already: how many there are."""
    sigma: GappyVector | None = None
    """The uncertainty of the measurements: one positive number, or one for each. By default 1."""
    loss: OneOf[Literal["linear", "soft_l1", "huber", "cauchy", "arctan"]] | None = None
    """As in SciPy's `least_squares`. All but `linear`, the default, give outliers less weight."""
    f_scale: Number | None = None
    """The size of a residual, in sigmas, from which the loss takes it for an outlier. By default 1."""

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Spec.known:
            return "is not a known field here; it belongs outside 'fit'"
        return super().advice_on(unknown)


class Output(Body):
    """A further number that each evaluation gives. With `lower` or `upper`, the best point must keep it within them."""

    name: Annotated[Name, Field(min_length=1)]
    """Not that of a variable, or of a column of the export."""
    lower: Number | None = None
    """The least that the best point may give."""
    upper: Number | None = None
    """The most that the best point may give."""
    tolerance: Number | None = None
    """How far the best point may pass a limit: by default not at all. Equal sides need one."""

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Spec.known:
            return "is not a known field here; it belongs outside 'outputs'"
        if unknown.lower().startswith(("min", "max", "limit")):
            return "is not a known field; a limit is 'lower' or 'upper'"
        return super().advice_on(unknown)


class Parameters(Body):
    """How to optimize. Those from `subspace_dimension` on belong to `classic` alone."""

    method: Method | None = None
    """`adaptive`, the default, needs the fewest evaluations. `classic` is the published iteration."""
    max_evaluations: Count | None = None
    """The budget. Your own points cost none. By default it is 100 (dimension + 1), or 60 `parallelism` if that is more;
    if `asynchronous`, 100 (dimension + `parallelism`)."""
    target_value: Number | None = None
    """Finish as soon as the best point is this good."""
    seed: Whole | None = None
    """The same spec, seed and values give the same points, unless it is `asynchronous`. Drawn if absent."""
    parallelism: Count | None = None
    """How many evaluations you can run at once: the number of workers, or the size of a batch. By default 1."""
    asynchronous: bool | None = None
    """A worker that asks gets a point without waiting for slower ones. Points then depend on the order of arrival."""
    search: Search | None = None
    """`local`, the default, stops at the first optimum. `global` spends the whole budget on looking for better ones."""
    feasible_samples: bool | None = None
    """Hand out feasible points only. The default is true for `adaptive` and false for `classic`."""
    initial_radius: Number | None = None
    """The length of the first steps, in units of `scale`."""
    min_radius: Number | None = None
    """The run has converged when steps would be shorter than this."""
    max_radius: Number | None = None
    """No step is longer than this."""
    subspace_dimension: Count | None = None
    """The dimension of the subspace in which each model is built."""
    random_directions: Count | None = None
    """How many of the subspace's directions are drawn anew in each iteration, at the least."""
    refresh_period: Count | None = None
    """All directions are drawn anew after this many iterations."""
    subproblem: OneOf[Literal["slice", "shadow"]] | None = None
    """Seek the step in the set's intersection with the subspace, or in its projection on the subspace."""
    shrink_factor: Number | None = None
    """Multiplies the radius after a poor step."""
    growth_factor: Number | None = None
    """Multiplies the radius after a very good step."""
    growth_until: Whole | None = None
    """The radius does not grow after this iteration."""
    shrink_below: Number | None = None
    """A step is poor if it achieves less than this share of the decrease that the model promised."""
    grow_above: Number | None = None
    """A step is very good if it achieves more than this share."""
    criticality_factor: Number | None = None
    """No step is tried while the radius is above this many times the model's measure of criticality."""
    reuse_radius: Number | None = None
    """Earlier points are used again if they lie within this many radii."""
    reuse_conditioning: Number | None = None
    """The least singular value that the directions used again must keep."""

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Spec.known:
            return "is not a known field here; it belongs outside 'parameters'"
        return super().advice_on(unknown)


SPEC_EXAMPLES: dict[str, Any] = {
    "value": {
        "summary": "One value, over a blend that adds up to 1",
        "value": {
            "name": "blend",
            "dimension": 3,
            "variable_names": ["resin", "filler", "solvent"],
            "constraints": [
                {"type": "box", "lower": 0, "upper": [0.8, 0.5, None]},
                {"type": "linear", "matrix": [[1, 1, 1]], "lower": 1, "upper": 1},
            ],
            "parameters": {"max_evaluations": 200, "seed": 1},
        },
    },
    "variables": {
        "summary": "Named variables, with a log scale, steps and a row by name",
        "value": {
            "variables": [
                {"name": "R1", "lower": 100, "upper": 1e6, "start": 4700, "log": True},
                {"name": "primary", "lower": 1, "upper": 40, "start": 10, "step": 1},
                {"name": "secondary", "lower": 1, "upper": 40, "start": 20, "step": 1},
            ],
            "constraints": [{"type": "linear", "terms": {"primary": 1, "secondary": 2}, "upper": 60}],
        },
    },
    "fit": {
        "summary": "A fit to measurements, one of them missing",
        "value": {
            "variables": [{"name": "offset", "start": 0}, {"name": "slope", "start": 2}],
            "fit": {"observed": [2.1, 3.9, None, 8.2], "sigma": 0.1},
        },
    },
    "outputs": {
        "summary": "Outputs, one of them with a limit",
        "value": {"dimension": 8, "outputs": [{"name": "current", "upper": 1.5e-4}, {"name": "gain"}]},
    },
    "search": {
        "summary": "A global search, for 16 workers that do not wait for one another",
        "value": {
            "dimension": 5,
            "constraints": [{"type": "box", "lower": -5, "upper": 5}],
            "parameters": {"search": "global", "asynchronous": True, "parallelism": 16, "max_evaluations": 2000},
        },
    },
    "table": {
        "summary": "A lab's batches of eight, to be reported as text/csv",
        "value": {
            "direction": "maximize",
            "variables": [
                {"name": "temperature", "lower": 40, "upper": 100, "start": 70, "step": 1},
                {"name": "minutes", "lower": 10, "upper": 120, "start": 60, "step": 5},
            ],
            "parameters": {"parallelism": 8},
        },
    },
}
CHANGES_EXAMPLES: dict[str, Any] = {
    "budget": {"summary": "Raise the budget", "value": {"max_evaluations": 1000}},
    "search": {"summary": "Look for better optima", "value": {"search": "global"}},
    "pause": {"summary": "Pause", "value": {"status": "paused"}},
}
_SAID_BY_VARIABLES = {
    "dimension": "leave it out, as they are counted",
    "variable_names": "leave it out, as each has its 'name'",
    "x0": "give each its 'start'",
    "scale": "give each its 'scale'",
}


class Spec(Body):
    """A problem, and how to solve it. In any vector, one number stands for a vector of that number."""

    model_config = ConfigDict(json_schema_extra={"examples": [SPEC_EXAMPLES["value"]["value"]]})

    name: Name | None = None
    variables: Variables | None = None
    """An entry for each variable. They stand in for `dimension`, `variable_names`, `x0`, `scale` and a box."""
    dimension: Count | None = Field(default=None, validate_default=True)
    """The number of variables. Required, unless `variables` are given."""
    direction: Direction = "minimize"
    variable_names: Annotated[list[Annotated[Name, Field(min_length=1)]], Field(fail_fast=True)] | None = None
    x0: Vector | None = None
    """Where to start. By default a point well inside the set; one outside it is moved to the nearest inside."""
    scale: Vector | None = None
    """For each variable, the size of a change that matters. By default it is learned from the values."""
    constraints: Annotated[list[Constraint], Field(fail_fast=True)] | None = None
    """The feasible set is where all of these hold. For a limit that only an evaluation can check, use `outputs`."""
    fit: Fit | None = None
    """To fit a model to measurements. Evaluations then give `predictions` in place of a `value`."""
    outputs: Annotated[list[Output], Field(fail_fast=True)] | None = None
    """At most 1,000. Unlike `constraints`, their limits may be broken on the way."""
    parameters: Parameters | None = None

    @field_validator("dimension")
    @classmethod
    def _require_a_size(cls, dimension: int | None, info: ValidationInfo) -> int | None:
        if dimension is None and info.data.get("variables", "refused") is None:
            raise refusal("is required, or else 'variables'")
        return dimension

    @model_validator(mode="after")
    def _require_one_form(self) -> Self:
        if self.variables is None:
            return self
        twice: dict[tuple[str | int, ...], str] = {
            (name,): f"cannot stand beside 'variables'; {advice}"
            for name, advice in _SAID_BY_VARIABLES.items()
            if getattr(self, name) is not None
        }
        if boxes := [position for position, each in enumerate(self.constraints or ()) if each.type == "box"]:
            detail = "is a box, which cannot stand beside 'variables'; give each its 'lower' and 'upper'"
            twice["constraints", boxes[0]] = detail
        if twice:
            raise refusal_at(twice)
        return self

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Parameters.known:
            return "is not a known field here; it belongs inside 'parameters'"
        if unknown in Fit.known:
            return "is not a known field here; it belongs inside 'fit'"
        if unknown in ("bounds", "lower", "upper"):
            return "is not a known field; bounds go in 'variables', or in 'constraints' with the type 'box'"
        if unknown in Variable.known:
            return "is not a known field here; it belongs inside an entry of 'variables'"
        return super().advice_on(unknown)


def _absent() -> Any:
    """The default of a field that may be left out, but for which null would mean nothing."""


class Changes(Body):
    """What is absent stays as it is."""

    model_config = ConfigDict(json_schema_extra={"examples": [CHANGES_EXAMPLES["budget"]["value"]]})

    name: Name | None = None
    status: Status = Field(default_factory=_absent)
    """`running` carries on a paused or finished session that has budget left."""
    max_evaluations: Count = Field(default_factory=_absent)
    """The whole budget, with what is spent. Raising it carries on a session that ran out."""
    search: Search = Field(default_factory=_absent)
    """A switch to `global` carries on a session that has converged. It needs budget left."""

    @classmethod
    def advice_on(cls, unknown: str) -> str:
        if unknown in Spec.known | Parameters.known:
            return f"cannot be changed; only these can: {', '.join(cls.model_fields)}"
        return super().advice_on(unknown)
