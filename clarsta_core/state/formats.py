"""The format's number, and the way to it from each earlier one.

A converter rewrites a tree of stored names as the next format's. It knows no class, so it outlives any refactoring.
"""

from collections.abc import Callable
from typing import Any

from clarsta_core.state import format_1

FORMAT = 2
CONVERTERS: dict[int, Callable[[Any], Any]] = {1: format_1.to_format_2}


def upgraded(tree: Any, saved_format: int) -> Any:
    for number in range(saved_format, FORMAT):
        tree = CONVERTERS[number](tree)
    return tree
