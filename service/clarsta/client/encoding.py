"""Python and NumPy values as the JSON that the service reads."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

NO_BOUND = {"lower": -math.inf, "upper": math.inf}


def to_json(body: object) -> bytes:
    # Not orjson: it writes NaN as null, which in a bound would silently mean "unbounded".
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def spec_body(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The spec with its infinite bounds as null. Whatever is wrong in it is left for the server to name."""
    body = dict(spec)
    if isinstance(constraints := body.get("constraints"), list | tuple):
        body["constraints"] = [_constraint_body(each) if isinstance(each, Mapping) else each for each in constraints]
    return body


def _constraint_body(constraint: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _side(value, NO_BOUND[name]) if name in NO_BOUND else value for name, value in constraint.items()}


def _side(side: object, no_bound: float) -> object:
    if isinstance(side, np.ndarray | np.generic):
        side = side.tolist()
    if isinstance(side, list | tuple):
        return [_side(entry, no_bound) for entry in side]
    return None if isinstance(side, float) and side == no_bound else side


def _plain(value: Any) -> object:
    if hasattr(value, "tocoo"):  # a SciPy sparse matrix, recognised without importing SciPy
        matrix = value.tocoo()
        return {"rows": matrix.row, "columns": matrix.col, "values": matrix.data}
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"Cannot send a {type(value).__name__}: use numbers, text, lists, dicts or arrays.")
