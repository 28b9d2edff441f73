"""Turns a tree of dataclasses into named arrays, and back.

Each array keeps its path in the tree as its name, so a store can write only those that changed. The shape of the tree
and its scalars go, as JSON, into the array named "manifest". Loading builds only classes that the type hints name.
"""

import dataclasses
import json
import typing
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

from clarsta_core.errors import InvalidInput

FORMAT = 1
MANIFEST = "manifest"

Arrays = dict[str, np.ndarray]
Root = TypeVar("Root")


def to_arrays(root: object) -> Arrays:
    """The arrays are copies: later steps leave them as they are."""
    arrays: Arrays = {}
    manifest = json.dumps({"format": FORMAT, "root": _save(root, "", arrays)}, separators=(",", ":"))
    arrays[MANIFEST] = np.frombuffer(manifest.encode(), np.uint8)
    return arrays


def from_arrays(kind: type[Root], arrays: Mapping[str, np.ndarray]) -> Root:
    if MANIFEST not in arrays:
        raise InvalidInput.at((MANIFEST,), "is missing, so these arrays are not a saved optimizer")
    manifest = json.loads(arrays[MANIFEST].tobytes())
    if manifest["format"] > FORMAT:
        detail = f"has format {manifest['format']}, but this version reads up to {FORMAT}; upgrade clarsta"
        raise InvalidInput.at((MANIFEST,), detail)
    return _load(manifest["root"], "", arrays, _classes_within(typing.cast(Any, kind)))


def _save(value: Any, path: str, arrays: Arrays) -> Any:
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, np.ndarray):
        # BLAS rounds differently by memory order, so the order is part of the state.
        by_column = value.flags.f_contiguous and not value.flags.c_contiguous
        arrays[path] = (value.T if by_column else value).copy()
        return {"@": "columns" if by_column else "array"}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [_save(item, f"{path}.{position}", arrays) for position, item in enumerate(value)]
    if isinstance(value, sparse.csr_array):
        arrays.update({f"{path}.{part}": getattr(value, part).copy() for part in ("data", "indices", "indptr")})
        return {"@": "sparse", "shape": [int(size) for size in value.shape]}
    if isinstance(value, np.random.Generator):
        return {"@": "generator", "state": value.bit_generator.state}
    prefix = f"{path}." if path else ""
    saved = {name: _save(getattr(value, name), prefix + name, arrays) for name in _saved_fields(value.__class__)}
    return {"@": type(value).__name__, **saved}


def _load(node: Any, path: str, arrays: Mapping[str, np.ndarray], classes: Mapping[str, type]) -> Any:
    if isinstance(node, list):
        return [_load(item, f"{path}.{position}", arrays, classes) for position, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    match node["@"]:
        case "array":
            return np.array(arrays[path], order="C")
        case "columns":
            return np.array(arrays[path], order="C").T
        case "sparse":
            parts = tuple(np.array(arrays[f"{path}.{part}"]) for part in ("data", "indices", "indptr"))
            return sparse.csr_array(parts, shape=tuple(node["shape"]))
        case "generator":
            bits = np.random.PCG64(0)
            bits.state = node["state"]
            return np.random.Generator(bits)
    prefix = f"{path}." if path else ""
    fields = {name: _load(item, prefix + name, arrays, classes) for name, item in node.items() if name != "@"}
    return classes[node["@"]](**fields)


@cache
def _saved_fields(kind: type) -> tuple[str, ...]:
    return tuple(field.name for field in dataclasses.fields(kind) if field.metadata.get("saved", True))


@cache
def _classes_within(root: type) -> dict[str, type]:
    """The dataclasses that the type hints reach from `root`, by name."""
    classes: dict[str, type] = {}
    hints: list[Any] = [root]
    while hints:
        hint = hints.pop()
        if not (isinstance(hint, type) and dataclasses.is_dataclass(hint)):
            hints.extend(typing.get_args(hint))
        elif hint.__name__ not in classes:
            classes[hint.__name__] = hint
            hints.extend(typing.get_type_hints(hint).values())
        elif classes[hint.__name__] is not hint:
            raise TypeError(f"two classes in the state are named {hint.__name__}")
    return classes
