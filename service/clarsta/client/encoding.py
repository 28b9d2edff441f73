"""Python and NumPy values as the JSON that the service reads."""

import json
import math
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import orjson

NO_BOUND = {"lower": -math.inf, "upper": math.inf}


def to_json(body: object) -> bytes:
    # Not orjson: it writes NaN as null, which in a bound would silently mean "unbounded".
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def report_body(entries: Sequence[Mapping[str, Any]]) -> bytes:
    """Predictions must be flat arrays. They go through orjson, which is many times quicker; for them null means NaN."""
    if not any("predictions" in entry for entry in entries):
        return to_json({"evaluations": entries})
    written = [
        {name: field if name == "predictions" else orjson.Fragment(to_json(field)) for name, field in entry.items()}
        for entry in entries
    ]
    return orjson.dumps({"evaluations": written}, option=orjson.OPT_SERIALIZE_NUMPY)


def spec_body(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The spec with its infinite bounds as null. Whatever the server can see to be wrong is left for it to name."""
    body = dict(spec)
    for field in ("variables", "outputs"):
        if isinstance(entries := body.get(field), list | tuple):
            body[field] = [_with_open_sides(each) if isinstance(each, Mapping) else each for each in entries]
    dimension = len(body["variables"]) if isinstance(body.get("variables"), list) else body.get("dimension")
    if isinstance(constraints := body.get("constraints"), list | tuple):
        body["constraints"] = [
            _constraint_body(each, dimension) if isinstance(each, Mapping) else each for each in constraints
        ]
    return body


def _with_open_sides(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _side(value, NO_BOUND[name]) if name in NO_BOUND else value for name, value in fields.items()}


def _constraint_body(constraint: Mapping[str, Any], dimension: object) -> dict[str, Any]:
    body = _with_open_sides(constraint)
    matrix: Any = constraint.get("matrix")
    if hasattr(matrix, "tocoo"):  # a SciPy sparse matrix, recognised without importing SciPy
        body["matrix"] = _sparse_body(matrix.tocoo(), dimension)
    return body


def _sparse_body(matrix: Any, dimension: object) -> dict[str, Any]:
    """Only the entries travel, so the shape has to be looked after here."""
    height, width = matrix.shape if matrix.ndim == 2 else (1, *matrix.shape)
    if isinstance(dimension, Integral) and width != dimension:
        raise ValueError(f"A sparse matrix has {width} columns, but the dimension is {dimension}.")
    rows, columns, values = matrix.row.tolist(), matrix.col.tolist(), matrix.data.tolist()
    if height and height - 1 not in rows:  # empty rows at the end still have limits to meet
        rows, columns, values = [*rows, height - 1], [*columns, 0], [*values, 0]
    return {"rows": rows, "columns": columns, "values": values}


def _side(side: Any, no_bound: float) -> object:
    if hasattr(side, "tolist"):
        side = side.tolist()
    if isinstance(side, list | tuple):
        return [_side(entry, no_bound) for entry in side]
    return None if isinstance(side, float) and side == no_bound else side


def _plain(value: Any) -> object:
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"Cannot send a {type(value).__name__}: use numbers, text, lists, dicts or arrays.")
