"""Parts a tree into its arrays and the rest, which fits JSON, and joins them again.

Each array is named by its path in the tree, so a store can write only those that changed.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from clarsta_core.state.records import KIND, RECORD_OF_CLASS

SPARSE_PARTS = ("data", "indices", "indptr")

Arrays = dict[str, np.ndarray]


def flatten(root: object) -> tuple[Any, Arrays]:
    arrays: Arrays = {}
    return _save(root, "", arrays, {}), arrays


def read_tree(root: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    """The tree with its arrays in place. A record is a dict of stored names, without those whose value is None.

    A shared record is one dict throughout.
    """
    return _load(root, "", arrays, {})


def _save(value: Any, path: str, arrays: Arrays, shared: dict[int, str]) -> Any:
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, np.ndarray):
        # BLAS rounds differently by memory order, so the order is part of the state.
        by_column = value.flags.f_contiguous and not value.flags.c_contiguous
        arrays[path] = (value.T if by_column else value).copy()
        return {KIND: "columns" if by_column else "array"}
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, list):
        return [_save(item, f"{path}.{position}", arrays, shared) for position, item in enumerate(value)]
    if isinstance(value, sparse.csr_array):
        arrays.update({f"{path}.{part}": getattr(value, part).copy() for part in SPARSE_PARTS})
        return {KIND: "sparse", "shape": [int(size) for size in value.shape]}
    if isinstance(value, np.random.Generator):
        return {KIND: "generator", "state": value.bit_generator.state}
    record, prefix = RECORD_OF_CLASS[type(value)], f"{path}." if path else ""
    if record.shared and shared.setdefault(id(value), path) != path:
        return {KIND: "same", "as": shared[id(value)]}
    node = {KIND: record.name}
    for attribute, name in record.fields.items():
        if (item := getattr(value, attribute)) is not None:  # so a feature that is not in use takes no room
            node[name] = _save(item, prefix + name, arrays, shared)
    return node


def _load(node: Any, path: str, arrays: Mapping[str, np.ndarray], records: dict[str, dict[str, Any]]) -> Any:
    if isinstance(node, list):
        return [_load(item, f"{path}.{position}", arrays, records) for position, item in enumerate(node)]
    if not isinstance(node, dict):
        return node
    match node[KIND]:
        case "array":
            return np.array(arrays[path], order="C")
        case "columns":
            return np.array(arrays[path], order="C").T
        case "sparse":
            parts = tuple(np.array(arrays[f"{path}.{part}"]) for part in SPARSE_PARTS)
            return sparse.csr_array(parts, shape=tuple(node["shape"]))
        case "generator":
            bits = np.random.PCG64(0)
            bits.state = node["state"]
            return np.random.Generator(bits)
        case "same":
            return records[node["as"]]
    prefix = f"{path}." if path else ""
    records[path] = {name: _load(item, prefix + name, arrays, records) for name, item in node.items()}
    return records[path]
