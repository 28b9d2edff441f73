"""A session's variables as the user knows them: by name, and in whole numbers where they move in steps."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from clarsta.storage.records import Vector

LARGEST_WHOLE = 2**53 - 1  # every JSON reader holds whole numbers up to this exactly
NAME_BYTES = 60  # beside its characters
_UNSAID = {"name": None, "lower": None, "upper": None, "start": None, "scale": None, "log": False, "step": None}


@dataclass(frozen=True)
class Variables:
    names: list[str] | None = None
    entries: bytes = b"null"  # the spec's `variables` with every field, as JSON: each look at the session sends them
    stepped: NDArray[np.bool_] | None = None  # None if none is

    @classmethod
    def of(cls, body: dict[str, Any]) -> Self:
        if "variables" not in body:
            return cls(names_in(body))
        stepped = np.array(["step" in entry for entry in body["variables"]])
        entries = orjson.dumps([_UNSAID | entry for entry in body["variables"]])
        return cls(names_in(body), entries, stepped if stepped.any() else None)

    @property
    def nbytes(self) -> int:
        return len(self.entries) + sum(NAME_BYTES + len(name) for name in self.names or ())

    def written(self, numbers: Vector, indices: NDArray[np.integer[Any]] | None = None) -> NDArray[Any]:
        """A point, or its entries at `indices`, with an int for each whole value of a stepped variable.

        A shell or a typed language that expects 7 may not take 7.0.
        """
        if self.stepped is None:
            return numbers
        stepped = self.stepped if indices is None else self.stepped[indices]
        whole = stepped & (numbers == np.rint(numbers)) & (np.abs(numbers) <= LARGEST_WHOLE)
        mixed = numbers.astype(object)
        mixed[whole] = numbers[whole].astype(np.int64)
        return mixed


def names_in(body: dict[str, Any]) -> list[str] | None:
    return [entry["name"] for entry in body["variables"]] if "variables" in body else body.get("variable_names")
