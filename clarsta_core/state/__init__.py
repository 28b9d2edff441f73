"""Saves a tree of dataclasses as named arrays, and loads what this or any earlier release saved.

objects → `arrays.flatten` → named arrays → `arrays.read_tree` → `formats.upgraded` → `records.build` → objects
"""

import json
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from clarsta_core.errors import InvalidInput, NewerFormat
from clarsta_core.state.arrays import Arrays, flatten, read_tree
from clarsta_core.state.formats import FORMAT, upgraded
from clarsta_core.state.records import UNSAVED, build, layout, stored

__all__ = ["FORMAT", "UNSAVED", "from_arrays", "layout", "stored", "to_arrays"]

MANIFEST = "manifest"  # the array that holds, as JSON, the format, the shape of the tree and its scalars

Root = TypeVar("Root")


def to_arrays(root: object) -> Arrays:
    """The arrays are copies: later steps leave them as they are."""
    tree, arrays = flatten(root)
    manifest = json.dumps({"format": FORMAT, "root": tree}, separators=(",", ":"))
    arrays[MANIFEST] = np.frombuffer(manifest.encode(), np.uint8)
    return arrays


def from_arrays(kind: type[Root], arrays: Mapping[str, np.ndarray]) -> Root:
    if MANIFEST not in arrays:
        raise InvalidInput.at((MANIFEST,), "is missing, so these arrays are not a saved optimizer")
    manifest = json.loads(arrays[MANIFEST].tobytes())
    if manifest["format"] > FORMAT:
        detail = f"has format {manifest['format']}, but this version reads up to {FORMAT}; upgrade clarsta"
        raise NewerFormat.at((MANIFEST,), detail)
    root = build(upgraded(read_tree(manifest["root"], arrays), manifest["format"]))
    assert isinstance(root, kind)
    return root
