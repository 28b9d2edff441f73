"""From the body of a spec to the core's problem, once it is known to fit the limits."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from clarsta.sessions import columns
from clarsta.sessions.errors import InvalidInput, Issue
from clarsta.settings import Settings
from clarsta_core import Ball, Box, Fit, Halfspace, Linear, Output, Problem

Json = dict[str, Any]

LIGHT_ENTRIES = 20_000  # a set described by no more numbers than this is analysed in a moment
ENTRY_VALUES = 10  # in a report of one evaluation, beside its predictions and outputs
NUMBER_BYTES = 26  # the most that a float64 takes in a JSON list, with a comma and a space
_SIMPLE_SETS: dict[str, type[Box | Ball | Halfspace]] = {"box": Box, "ball": Ball, "halfspace": Halfspace}


def problem_of(body: Json, settings: Settings) -> Problem:
    """Takes the body as `named_form.in_vectors` gives it."""
    dimension, constraints = body["dimension"], body.get("constraints") or []
    if dimension > settings.max_dimension:
        raise InvalidInput.at(("dimension",), f"makes {dimension} variables, {past_limit(settings, 'max_dimension')}")
    if len(constraints) > settings.max_constraints:
        raise InvalidInput.at(("constraints",), f"are {len(constraints)}, {past_limit(settings, 'max_constraints')}")
    if (entries := _entries(body)) > settings.max_constraint_entries:
        detail = f"take {entries:,} numbers written out, {past_limit(settings, 'max_constraint_entries')}"
        raise InvalidInput.at(("constraints",), f"{detail}. A sparse matrix takes only its entries")
    problem = replace(without_fit(body), fit=_fit_of(body, settings) if "fit" in body else None)
    if outputs := problem.checked_outputs():
        _check_output_names(outputs.names, body)
        _require_reportable("outputs", f"are {len(outputs.names):,}", fit_size(body) or 0, outputs.names, settings)
    return problem


def without_fit(body: Json) -> Problem:
    """It does not look at the server's limits, which may have been lowered since the session was made."""
    dimension, constraints = body["dimension"], body.get("constraints") or []
    sets = [_set_of(constraint, dimension, position) for position, constraint in enumerate(constraints)]
    if "box" in body:
        sets.append(Box(**body["box"]))  # last, so that the user's constraints keep their numbers
    given = {name: body[name] for name in ("x0", "scale", "direction", "log", "step") if name in body}
    return Problem(dimension, sets, outputs=outputs_of(body), **given)


def outputs_of(body: Json) -> list[Output]:
    return [Output(**output) for output in body.get("outputs", ())]


def fit_size(body: Json) -> int | None:
    fit = body.get("fit", {})
    return len(fit["observed"]) if "observed" in fit else fit.get("size")


def evaluations_in_a_report(fit_size: int, output_names: Sequence[str], settings: Settings) -> dict[str, int]:
    """How many evaluations are sure to pass each of the limits on a body, by the limit's name."""
    values = fit_size + len(output_names) + ENTRY_VALUES
    name_bytes = len(json.dumps(output_names)) if output_names else 0
    return {
        "max_json_values": settings.max_json_values // values,
        "max_body_bytes": settings.max_body_bytes // (values * NUMBER_BYTES + name_bytes),
    }


def is_heavy(body: Json) -> bool:
    """Whether setting this problem up may take long. Bounds alone never do; steps with anything more take a MILP."""
    coupled = any(each["type"] != "box" for each in body.get("constraints") or [])
    return coupled and ("step" in body or _entries(body) > LIGHT_ENTRIES)


def past_limit(settings: Settings, name: str) -> str:
    return f"past this server's limit of {getattr(settings, name):,} (CLARSTA_{name.upper()})"


def _fit_of(body: Json, settings: Settings) -> Fit:
    lists = {name: np.array(given, float) for name, given in body["fit"].items() if isinstance(given, list)}
    fit = Fit(**body["fit"] | lists)
    size = fit.checked().size
    _require_reportable("fit", f"has {size:,} predictions", size, (), settings)
    return fit


def _require_reportable(field: str, size: str, fit_size: int, output_names: Sequence[str], settings: Settings) -> None:
    """An evaluation that this server could never take is refused now, before any work goes into one."""
    for limit, evaluations in evaluations_in_a_report(fit_size, output_names, settings).items():
        if not evaluations:
            detail = f"{size}, so a report of one evaluation could be {past_limit(settings, limit)}"
            raise InvalidInput.at((field,), detail)


def _check_output_names(names: list[str], body: Json) -> None:
    may_clash = any(name.startswith("prediction[") for name in names + body.get("variable_names", []))
    predictions = columns.of_predictions(fit_size(body) or 0) if may_clash else []  # there may be millions
    others = [*columns.COLUMNS, columns.LIMITS_MET, *predictions]
    variables = columns.of_variables(body.get("variable_names"), body["dimension"], others)
    holders = dict.fromkeys(others, "a column of the export") | dict.fromkeys(variables, "a variable")
    issues = [
        Issue(("outputs", position, "name"), f"is {name!r}, which is the name of {holders[name]}; choose another")
        for position, name in enumerate(names)
        if name in holders
    ]
    if issues:
        raise InvalidInput(issues)


def _entries(body: Json) -> int:
    """One number may stand for a whole vector, so a short body can describe a huge set."""
    dimension = body["dimension"]
    total = 2 * dimension * ("box" in body)
    for constraint in body.get("constraints") or []:
        if constraint["type"] != "linear":
            total += dimension * (2 if constraint["type"] == "box" else 1)
        elif isinstance(matrix := constraint["matrix"], dict):
            total += len(matrix["values"]) + _row_count(constraint)
        else:
            total += len(matrix) * dimension
    return total


def _row_count(constraint: Json) -> int:
    """A sparse matrix has as many rows as a side that is a list, or else as its entries reach."""
    for side in (constraint.get("lower"), constraint.get("upper")):
        if isinstance(side, list):
            return len(side)
    return max(constraint["matrix"]["rows"], default=-1) + 1


def _set_of(constraint: Json, dimension: int, position: int) -> Box | Ball | Halfspace | Linear:
    fields = {name: value for name, value in constraint.items() if name != "type"}
    if constraint["type"] != "linear":
        return _SIMPLE_SETS[constraint["type"]](**fields)
    if isinstance(matrix := fields["matrix"], dict):
        fields["matrix"] = _sparse(matrix, (_row_count(constraint), dimension), ("constraints", position, "matrix"))
    return Linear(**fields)


def _sparse(matrix: Json, shape: tuple[int, int], path: tuple[str | int, ...]) -> sparse.csr_array:
    count = len(matrix["values"])
    for name, size, bound in (("rows", shape[0], "the sides have length"), ("columns", shape[1], "the dimension is")):
        indices = matrix[name]
        if len(indices) != count:
            raise InvalidInput.at((*path, name), f"has {len(indices)} numbers, but values has {count}")
        if (largest := max(indices, default=-1)) >= size:
            detail = f"is {largest}, but {name} are counted from 0 and {bound} {size}"
            raise InvalidInput.at((*path, name, indices.index(largest)), detail)
    places = np.array(matrix["rows"], np.int64), np.array(matrix["columns"], np.int64)
    return sparse.csr_array((np.array(matrix["values"], float), places), shape=shape)
