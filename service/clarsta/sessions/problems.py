"""From the body of a spec to the core's problem, once it is known to fit the limits."""

from typing import Any

import numpy as np
from scipy import sparse

from clarsta.sessions.errors import InvalidInput
from clarsta.settings import Settings
from clarsta_core import Ball, Box, Fit, Halfspace, Linear, Problem

Json = dict[str, Any]

LIGHT_ENTRIES = 20_000  # a set described by no more numbers than this is analysed in a moment
ENTRY_VALUES = 10  # in a report of one evaluation, beside its predictions
PREDICTION_BYTES = 26  # the most that a float64 takes in a JSON list, with a comma and a space
_SIMPLE_SETS: dict[str, type[Box | Ball | Halfspace]] = {"box": Box, "ball": Ball, "halfspace": Halfspace}


def problem_of(body: Json, settings: Settings) -> Problem:
    dimension, constraints = body["dimension"], body.get("constraints") or []
    if dimension > settings.max_dimension:
        raise InvalidInput.at(("dimension",), f"is {dimension}, {past_limit(settings, 'max_dimension')}")
    if len(constraints) > settings.max_constraints:
        raise InvalidInput.at(("constraints",), f"are {len(constraints)}, {past_limit(settings, 'max_constraints')}")
    if (entries := _entries(body)) > settings.max_constraint_entries:
        detail = f"take {entries:,} numbers written out, {past_limit(settings, 'max_constraint_entries')}"
        raise InvalidInput.at(("constraints",), f"{detail}. A sparse matrix takes only its entries")
    if (names := body.get("variable_names")) is not None:
        _check_names(names, dimension)
    sets = [_set_of(constraint, dimension, position) for position, constraint in enumerate(constraints)]
    fit = _fit_of(body, settings) if "fit" in body else None
    return Problem(dimension, sets, body.get("x0"), body.get("scale"), body.get("direction", "minimize"), fit=fit)


def fit_size(body: Json) -> int | None:
    fit = body.get("fit", {})
    return len(fit["observed"]) if "observed" in fit else fit.get("size")


def evaluations_in_a_report(fit_size: int, settings: Settings) -> dict[str, int]:
    """How many of a fit's evaluations are sure to pass each of the limits on a body, by the limit's name."""
    values = fit_size + ENTRY_VALUES
    return {
        "max_json_values": settings.max_json_values // values,
        "max_body_bytes": settings.max_body_bytes // (values * PREDICTION_BYTES),
    }


def is_heavy(body: Json) -> bool:
    """Whether setting this problem up may take long. Bounds alone never do."""
    return any(each["type"] != "box" for each in body.get("constraints") or []) and _entries(body) > LIGHT_ENTRIES


def past_limit(settings: Settings, name: str) -> str:
    return f"past this server's limit of {getattr(settings, name):,} (CLARSTA_{name.upper()})"


def _fit_of(body: Json, settings: Settings) -> Fit:
    """A fit whose predictions this server could never take is refused now, before any work goes into one."""
    lists = {name: np.array(given, float) for name, given in body["fit"].items() if isinstance(given, list)}
    fit = Fit(**body["fit"] | lists)
    size = fit.checked().size
    for limit, evaluations in evaluations_in_a_report(size, settings).items():
        if not evaluations:
            detail = f"has {size:,} predictions, so a report of one evaluation could be {past_limit(settings, limit)}"
            raise InvalidInput.at(("fit",), detail)
    return fit


def _entries(body: Json) -> int:
    """One number may stand for a whole vector, so a short body can describe a huge set."""
    dimension, total = body["dimension"], 0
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


def _check_names(names: list[str], dimension: int) -> None:
    if len(names) != dimension:
        raise InvalidInput.at(("variable_names",), f"has {len(names)} names, but the dimension is {dimension}")
    first: dict[str, int] = {}
    for position, name in enumerate(names):
        if first.setdefault(name, position) != position:
            raise InvalidInput.at(("variable_names", position), f"repeats name number {first[name]}")
